"""Writing outputs so that a killed run never looks finished, and reading them back."""

"""The method of moments: fitting a model to targets, and saying what the targets identify."""

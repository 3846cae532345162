"""The evidence of Ottonello and Winberry (2023)."""

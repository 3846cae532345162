"""The evidence of Hu (2019)."""

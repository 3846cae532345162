"""Experiments: a paper's model tables and figures, as its model declares them."""

"""The appendix's model tables and figures, from our reconstruction."""

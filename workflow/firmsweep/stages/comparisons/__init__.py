"""Comparisons: one policy, put through several models by way of their common levers and outcomes."""

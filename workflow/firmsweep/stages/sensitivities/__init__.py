"""Sobol indices: how much of a result's variance over ranges of parameters each one explains."""

"""Firm data: panels, formulas, Compustat, patents, side inputs, the simulated export and the estimators."""

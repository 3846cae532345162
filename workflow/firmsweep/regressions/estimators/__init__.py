"""Estimators, one package each and found by name.

Its `__init__.py` defines `Options` and imports nothing heavy. Its `fit.py` defines
`fit(sample, options) -> Estimate` and, if it has tasks of its own, `distribute(sample, options, pool)`.
"""

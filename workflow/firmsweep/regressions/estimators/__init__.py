"""Estimators, one package each and found by name.

Its `__init__.py` defines `Options` and imports nothing heavy. Its `fit.py` defines
`fit(sample, options) -> Estimate`, which a study runs as one task. An estimator with tasks of its own sets
`DISTRIBUTES = True` beside `Options` and adds `distribute(sample, options, pool)`, which runs in the driver.
"""

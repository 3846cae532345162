"""Estimators. `options` lists each one's keys and module, and imports nothing heavy. `fitting` runs one by name.

A module defines `fit(sample, options) -> Estimate`, which a study runs as one task. One with tasks of its own
adds `distribute(sample, options, pool)`, which runs in the driver.
"""

"""Analyses: a package for each recipe and a module for each table or figure, all found by name.

A module has `NEEDS`, the columns without which it cannot run, optionally `WANTS`, those without which some
cells stay blank, and `run(data) -> Exhibit`, which runs as one task. With `DISTRIBUTES = True`, `run` is
called in the driver instead, and may submit tasks of its own to `data.pool`.
"""

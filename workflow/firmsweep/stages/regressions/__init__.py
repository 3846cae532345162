"""Regressions on a panel, stored as Zarr."""

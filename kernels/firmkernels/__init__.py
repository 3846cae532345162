"""The mathematics of firmsweep: arrays in, arrays out. Importing this package loads no numba."""

__all__: list[str] = []

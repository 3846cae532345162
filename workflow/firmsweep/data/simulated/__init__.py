"""A simulated export in Compustat's layout, with its side files, real-world quirks and planted effects.

No number here describes a real firm or a real year's prices. It exists to exercise the readers and recipes.
"""

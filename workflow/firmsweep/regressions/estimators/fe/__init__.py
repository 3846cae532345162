"""Least squares with any number of absorbed effects."""

from firmsweep.regressions.options import LinearOptions


class Options(LinearOptions):
    pass

"""Two-stage least squares, known to studies as `2sls`."""

from firmsweep.regressions.options import InstrumentedOptions, LinearOptions


class Options(InstrumentedOptions, LinearOptions):
    pass

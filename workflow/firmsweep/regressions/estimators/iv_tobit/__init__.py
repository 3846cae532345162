"""The Tobit with endogenous regressors, by Newey's (1987) two-step estimator."""

from firmsweep.regressions.options import CensoredOptions, InstrumentedOptions


class Options(CensoredOptions, InstrumentedOptions):
    pass

"""The Tobit with a normal firm effect."""

from firmsweep.regressions.options import CensoredOptions


class Options(CensoredOptions):
    pass

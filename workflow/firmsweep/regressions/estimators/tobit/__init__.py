"""The pooled Tobit, with one or two limits."""

from pydantic import Field

from firmsweep.config.spec import Names
from firmsweep.regressions.options import CensoredOptions


class Options(CensoredOptions):
    cluster: Names = Field([], max_length=1)

"""Means of y in equally full bins of x, within firms or other groups."""

from pydantic import Field

from firmsweep.config.spec import Names
from firmsweep.regressions.options import EstimatorOptions


class Options(EstimatorOptions):
    x: Names = Field(min_length=1, max_length=1)
    bins: int = Field(20, ge=2, le=1000)
    min_years: int = Field(1, ge=1)  # firms with fewer rows are left out
    absorb: Names | None = Field(None, max_length=1)  # the firm if omitted; [] uses all variation

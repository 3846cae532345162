"""Heckman's (1979) two-step correction for selection."""

from pydantic import Field

from firmsweep.config.spec import Names
from firmsweep.regressions.options import EquationOptions


class Options(EquationOptions):
    selected: str  # 1 where y is observed and 0 where it is not
    selection_x: Names = Field(min_length=1)
    absorb: Names = []  # in the equation of y
    cluster: Names = Field([], max_length=1)

    def columns(self) -> list[str]:
        return [*super().columns(), self.selected, *self.selection_x]

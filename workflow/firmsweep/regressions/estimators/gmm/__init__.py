"""Two-step difference and system GMM for dynamic panels."""

from typing import Self

from pydantic import Field, model_validator

from firmkernels.errors import InputError
from firmsweep.config.spec import Names
from firmsweep.regressions.options import EquationOptions


class Options(EquationOptions):
    gmm: dict[str, tuple[int, int | None]] = {}  # the first and last lag that are instruments; null: all
    iv: Names = []
    system: bool = False
    collapse: bool = False
    year_dummies: bool = False
    ar: int = Field(0, ge=0)  # x opens with this many lags of y, which is checked

    def columns(self) -> list[str]:
        return [*super().columns(), *self.gmm, *self.iv]

    @model_validator(mode="after")
    def _has_instruments(self) -> Self:
        if not self.gmm and not self.iv:
            raise InputError("name the instruments in gmm or iv")
        for name, (first, last) in self.gmm.items():
            if first < 0 or (last is not None and last < first):
                raise InputError(f"gmm.{name}: give the first and the last lag, as in [2, 4] or [2, null]")
        if self.ar > len(self.x):
            raise InputError(f"ar is {self.ar}, so x must open with that many lags of {self.y}")
        return self

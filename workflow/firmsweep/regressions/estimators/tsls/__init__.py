"""Two-stage least squares, known to studies as `2sls`."""

from typing import Self

from pydantic import Field, model_validator

from firmkernels.errors import InputError
from firmsweep.config.spec import Names
from firmsweep.regressions.options import LinearOptions


class Options(LinearOptions):
    endog: Names = Field(min_length=1)
    instruments: Names

    @property
    def regressors(self) -> list[str]:
        return [*self.x, *self.endog]

    @model_validator(mode="after")
    def _is_identified(self) -> Self:
        if both := set(self.instruments) & {self.y, *self.regressors}:
            raise InputError(f"'{min(both)}' is in the equation: list only excluded instruments")
        if len(self.instruments) < len(self.endog):
            raise InputError("2sls needs at least as many instruments as endog has columns")
        return self

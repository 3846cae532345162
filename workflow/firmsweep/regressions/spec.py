"""An entry of `regressions`. Keys other than those below belong to the estimator."""

from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import ConfigDict, Field

from firmkernels.errors import unknown
from firmsweep.config.spec import Entry, Name, Spec, Strict
from firmsweep.panels.formula import Formula, NewColumn, columns_in
from firmsweep.panels.plugins import source_files
from firmsweep.regressions.options import EstimatorOptions, estimator_options, estimator_package

if TYPE_CHECKING:
    from firmsweep.config.study import Study


class PublishedCoefficient(Strict):
    value: float
    rounding: float = Field(ge=0)  # half a unit of the last printed digit
    reason: str = ""  # the known cause of a gap


class RegressionSpec(Spec):
    model_config = ConfigDict(extra="allow")

    panel: Name
    estimator: str = "fe"
    derive: dict[NewColumn, Formula] = {}
    keep: Formula | None = None
    published: dict[str, PublishedCoefficient] = {}  # by term

    def options(self) -> EstimatorOptions:
        keys = self.model_extra or {}
        valid = [*estimator_package(self.estimator).Options.model_fields, *RegressionSpec.model_fields]
        for key in keys:
            if key not in valid:
                raise unknown(f"{self.estimator} key", key, valid)
        return estimator_options(self.estimator, keys)

    def named_columns(self) -> list[str]:
        """Those of the panel's columns that the formulas and the usual keys name."""
        formulas = (*self.derive.values(), self.keep or "1")
        named = [*(name for formula in formulas for name in columns_in(formula)), *self.options().columns()]
        return [name for name in named if name not in self.derive]

    def check(self, study: "Study") -> None:
        self.options()

    def needs(self, study: "Study") -> list[Entry]:
        return [("panels", self.panel)]

    def code_files(self) -> list[Path]:
        """Code that is found by name, and that a hash would therefore not reach through imports."""
        return source_files(estimator_package(self.estimator))

"""An entry of `regressions`."""

from pathlib import Path

from pydantic import ConfigDict, Field

from firmkernels.exhibits import Cause
from firmsweep.core.spec import Entry, Name, Spec, Strict, Study
from firmsweep.data.estimators.options import DISTRIBUTED, Regression, estimator_file


class PublishedCoefficient(Strict):
    value: float
    """The printed coefficient."""
    rounding: float = Field(ge=0)
    """Half a unit of its last printed digit."""
    reason: str = ""
    """The known cause of a gap."""
    cause: Cause = "unexplained"
    """The kind of gap, as the scoreboard counts it."""


class RegressionSpec(Spec, Regression):
    model_config = ConfigDict(extra="allow")

    panel: Name
    """The entry of `panels`."""
    published: dict[str, PublishedCoefficient] = {}
    """A paper's coefficients by term, to show beside ours."""

    def check(self, study: Study) -> None:
        self.options()

    def needs(self, study: Study) -> list[Entry]:
        return [("panels", self.panel)]

    def is_one_task(self) -> bool:
        return self.estimator not in DISTRIBUTED

    def code_files(self) -> list[Path]:
        return [estimator_file(self.estimator)]

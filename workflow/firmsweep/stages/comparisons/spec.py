"""An entry of `comparisons` in a study file."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, FiniteFloat

from firmkernels.errors import InputError, unknown
from firmsweep.core.economy import EconomySpec, as_economies
from firmsweep.core.policy import MAX_YEARS
from firmsweep.core.registry import built_in_models
from firmsweep.core.spec import Entry, Spec, Study, at

COST = "fiscal_cost"


def _several(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, list | tuple | range) else [value]


class Compared(EconomySpec):
    draws: int | None = Field(default=None, ge=0, le=10_000)
    """Draws for this model's bands. If omitted, the comparison's."""
    years: int | None = Field(default=None, ge=2, le=MAX_YEARS)
    """The horizon of its paths. If omitted, the model's own."""


class ComparisonSpec(Spec):
    lever: str
    """The policy, such as `rd_subsidy` or `credit`."""
    values: Annotated[list[FiniteFloat], BeforeValidator(_several)] = Field([], max_length=1000)
    """The sizes of the lever to try. Give these or `budgets`."""
    budgets: Annotated[list[FiniteFloat], BeforeValidator(_several)] = Field([], max_length=1000)
    """The shares of output that the policy is to cost, such as 0.005."""
    economies: Annotated[dict[str, Compared], BeforeValidator(as_economies)] = Field(
        alias="models", default_factory=built_in_models, validate_default=True, min_length=1
    )
    """A list of models, or labels with an economy each. A label that is a model's name needs no `model`. If
    omitted, the five papers' models at their defaults."""
    draws: int = Field(default=20, ge=0, le=10_000)
    """Draws for the bands; 0 gives none."""
    level: float = Field(default=0.9, gt=0, le=1)
    """The share of the draws that a band holds."""
    seed: int = Field(default=0, ge=0)
    """The seed of the draws."""

    @property
    def sizes(self) -> list[float]:
        return self.budgets or self.values

    def draws_of(self, economy: Compared) -> int:
        return self.draws if economy.draws is None else economy.draws

    def files(self) -> list[Path]:
        return [file for economy in self.economies.values() for file in economy.files()]

    def check(self, study: Study) -> None:
        if bool(self.values) == bool(self.budgets):
            raise InputError("give exactly one of `values` and `budgets`, and do not leave it empty")
        if 1 in map(self.draws_of, self.economies.values()) or len(set(self.sizes)) < len(self.sizes):
            raise InputError("`values` and `budgets` must not repeat, and `draws` must be 0, or 2 or more")
        if any(not 0 < abs(budget) < 1 for budget in self.budgets):
            raise InputError("budgets: give shares of output other than 0, such as 0.005 for half a per cent")
        levers: list[str] = []
        for label, economy in self.economies.items():
            with at("models", label):
                economy.check(study)
                model = economy.declaration()
                levers += model.levers
                if self.budgets and self.lever in model.levers and COST not in model.outputs:
                    raise InputError(f"`budgets` needs the result {COST}, which {model.name} lacks")
                if self.budgets and self.lever in model.levers and not model.levers[self.lever].spends:
                    raise InputError(f"{self.lever} spends nothing, so give `values` in place of `budgets`")
                if self.lever in model.levers and not economy.needs(study):
                    for value in self.values:
                        with at(f"{self.lever} = {value}"):
                            model.checked(model.levers[self.lever].apply(economy.point(study), value))
        if self.lever not in levers:
            raise unknown("lever", self.lever, dict.fromkeys(levers))

    def needs(self, study: Study) -> list[Entry]:
        return list(
            dict.fromkeys(entry for economy in self.economies.values() for entry in economy.needs(study))
        )

    def models(self) -> list[str]:
        return [economy.model for economy in self.economies.values()]

"""An entry of `comparisons` in a study file."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, FiniteFloat

from firmkernels.errors import InputError, unknown
from firmsweep.core.economy import EconomySpec
from firmsweep.core.registry import built_in_models
from firmsweep.core.spec import Entry, Spec, Study, at


def _economies(value: Any) -> Any:
    """A list of models, or labels with an economy each; a label that is a model's name needs no `model`."""
    value = [value] if isinstance(value, str) else value
    value = dict.fromkeys(map(str, value)) if isinstance(value, list) else value
    if not isinstance(value, dict):
        return value
    return {k: {"model": k, **(v or {})} if isinstance(v, dict | None) else v for k, v in value.items()}


def _several(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class ComparisonSpec(Spec):
    lever: str
    values: Annotated[list[FiniteFloat], BeforeValidator(_several)] = Field(min_length=1, max_length=1000)
    economies: Annotated[dict[str, EconomySpec], BeforeValidator(_economies)] = Field(
        alias="models", default_factory=built_in_models, validate_default=True, min_length=1
    )
    draws: int = Field(default=20, ge=0, le=10_000)  # for the bands; 0 gives none
    level: float = Field(default=0.9, gt=0, le=1)
    seed: int = Field(default=0, ge=0)

    def check(self, study: Study) -> None:
        if self.draws == 1 or len(set(self.values)) < len(self.values):
            raise InputError("`values` must not repeat, and `draws` must be 0, or 2 or more")
        levers: list[str] = []
        for label, economy in self.economies.items():
            with at("models", label):
                economy.check(study)
                model = economy.declaration()
                levers += model.levers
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

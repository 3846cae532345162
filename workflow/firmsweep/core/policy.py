"""What a study asks of an economy: a policy, the path on which it comes, and the results that are wanted."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from pydantic import Field, FiniteFloat

from firmkernels.errors import InputError, unknown
from firmkernels.protocol import Change, Model, Parameter, Point
from firmsweep.core.spec import Strict, at

MAX_YEARS = 1_000


def as_switch(value: Any) -> Any:
    """A key with nothing after it asks for the defaults, as `true` does."""
    return {} if value is True or value is None else None if value is False else value


class Transition(Strict):
    years: int | None = Field(default=None, ge=2, le=MAX_YEARS)
    persistence: float = Field(default=1.0, ge=0, le=1)
    path: list[FiniteFloat] = []
    delay: int = Field(default=0, ge=0)
    prices: Literal["equilibrium", "fixed"] = "equilibrium"

    def change(self, model: Model) -> Change:
        if model.transition is None:
            raise InputError(f"{model.name} has steady states only, and no transition")
        if self.prices == "fixed" and not model.fixed_prices:
            raise InputError(
                f"{model.name} does not declare that it can hold prices. If its transition reads "
                "`change.prices`, give its Model `fixed_prices=True`"
            )
        if self.path and self.persistence != 1:
            raise InputError("give either `path` or `persistence`, not both")
        years = self.years or model.years
        if self.delay + len(self.path) >= years:
            raise InputError(f"the change is still moving at the horizon of {years} years: raise `years`")
        return Change(years, self.persistence, tuple(self.path), self.delay, self.prices)


def check_scalar_result(model: Model, name: str, paths: bool = False) -> None:
    results = (*model.results, *model.path_results) if paths else model.results
    scalars = [result.name for result in results if not result.dims]
    if name not in scalars:
        raise unknown(f"scalar result of {model.name}", name, scalars)


def needed_settings(model: Model, names: Iterable[str]) -> dict[str, bool]:
    asked = (model.outputs[name] for name in map(model.spelled, names) if name in model.outputs)
    return {result.needs: True for result in asked if result.needs}


def needed_change(model: Model, names: Iterable[str], transition: Transition | None) -> Change | None:
    """The given transition, or else the default one if a result comes from it."""
    if transition is None and {result.name for result in model.path_results}.isdisjoint(names):
        return None
    return (transition or Transition()).change(model)


def check_keep(model: Model, keep: Sequence[str], paths: bool) -> None:
    for group in keep:
        if group not in groups(model.outputs.values()):
            raise unknown(f"group of {model.name} arrays", group, groups(model.outputs.values()))
        if not paths and group not in groups(model.results):
            raise InputError(f"'{group}' needs a transition")


def groups(results: Iterable[Any]) -> list[str]:
    return sorted({item.group for item in results} - {""})


def applied(model: Model, base: Point, changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` after each change in turn, of a parameter or else of a lever."""
    point = dict(base)
    for name, value in changes.items():
        if model.spelled(name) in model.inputs:
            point |= model.checked({name: value})
        elif name in model.levers:
            size = float(Parameter(name, 0.0, "a lever").check(value))
            with at(f"{name} = {size:g}"):
                point |= model.checked(model.levers[name].apply(point, size))
        else:
            raise unknown(f"{model.name} parameter or lever", name, [*model.inputs, *model.levers])
    return point

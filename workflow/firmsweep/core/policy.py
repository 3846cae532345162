"""What a study asks of an economy: a policy, the path on which it comes, and the results that are wanted."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, FiniteFloat

from firmkernels.errors import InputError, respelled, unknown
from firmkernels.protocol import Change, Model, Outcome, Result
from firmsweep.core.spec import Number, Strict, at

MAX_YEARS = 1_000
TWO_GRIDS = "it was solved on another grid, so effects can be off by 1% of the level: give both a finer one"


def as_switch(value: Any) -> Any:
    """A key with nothing after it asks for the defaults, as `true` does."""
    return {} if value is True or value is None else None if value is False else value


def _as_list(values: Any) -> Any:
    values = values.tolist() if hasattr(values, "tolist") else values
    return [values] if isinstance(values, int | float) else values


class Transition(Strict):
    years: int | None = Field(default=None, ge=2, le=MAX_YEARS)
    """The horizon. If omitted, the model's own."""
    persistence: float = Field(default=1.0, ge=0, le=1)
    """The share of the change that survives from one year to the next; 1 is permanent."""
    path: Annotated[list[FiniteFloat], BeforeValidator(_as_list)] = []
    """The weight of the change in each year, such as `[0.5, 1, 1, 0]`. The last holds for ever."""
    delay: int = Field(default=0, ge=0)
    """Years between the news and the change."""
    prices: Literal["equilibrium", "fixed"] = "equilibrium"
    """`fixed` holds prices at the base's, so markets need not clear."""
    schedule: dict[str, Annotated[list[Number], BeforeValidator(_as_list), Field(min_length=1)]] = {}
    """Parameters' own values by year, in place of weights. The last holds for ever."""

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
        if self.schedule and (self.path or self.persistence != 1):
            raise InputError(
                "a `schedule` gives each year's value itself, so it takes no `path` or `persistence`"
            )
        with at("schedule"):
            schedule = _checked_schedule(model, self.schedule)
        change = Change(
            self.years or model.years, self.persistence, tuple(self.path), self.delay, self.prices, schedule
        )
        if change.years_moving >= change.years:
            raise InputError(
                f"the change is still moving at the horizon of {change.years} years: raise `years`"
            )
        return change


def _checked_schedule(
    model: Model, schedule: Mapping[str, list[float]]
) -> tuple[tuple[str, tuple[Any, ...]], ...]:
    if len(schedule) > 1 and not model.schedules:
        raise InputError(
            f"{model.name} can follow one schedule only. If its transition reads `change.values`, "
            "give its Model `schedules=True`"
        )
    named = model.respelled(schedule)
    for name in named:
        if name in model.levers and name not in model.inputs:
            raise InputError(f"{name} is a lever: schedule the parameters that it moves")
        if model.parameter(name) not in model.parameters or not isinstance(
            model.parameter(name).default, float
        ):
            raise InputError(f"{name} is not a real-valued parameter, so it cannot move from year to year")
    return tuple((name, tuple(map(model.parameter(name).check, named[name]))) for name in sorted(named))


def change_warnings(change: Change | None) -> list[str]:
    if change is None or change.final_weight in (0, 1):
        return []
    return [
        f"`path` holds weights, and ends at {change.final_weight:g}: each parameter ends that share of the way to "
        "the value that it is labelled with. To give the values themselves, use `schedule`."
    ]


def rescaling_warning(model: Model, point: Mapping[str, Any], varied: Sequence[str] = ()) -> str:
    """Under the settings of a fit, a model derives some parameters anew in every economy."""
    fit = model.fit
    if not (fit and fit.derived and fit.settings):
        return ""
    if any(point[name] != on and name not in varied for name, on in fit.settings.items()):
        return ""
    return (
        f"{' and '.join(fit.settings)} derives {', '.join(fit.derived)} anew after the change, which hides much of its "
        "effect: turn it off"
    )


def policy_parameters(model: Model) -> set[str]:
    """Those that it declares, and those that its levers move."""
    moved = (name for lever in model.levers.values() for name in lever.apply(model.point(), 0.01))
    return {*model.policies, *moved}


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
    if transition and transition.schedule:
        raise InputError("`schedule` is for sweeps: here the values to be tried make the change")
    return (transition or Transition()).change(model)


def check_keep(model: Model, keep: Sequence[str], paths: bool) -> None:
    for group in keep:
        if group not in groups(model.outputs.values()):
            raise unknown(f"group of {model.name} arrays", group, groups(model.outputs.values()))
        if not paths and group not in groups(model.results):
            raise InputError(f"'{group}' needs a transition")


def groups(results: Iterable[Any]) -> list[str]:
    return sorted({item.group for item in results} - {""})


def named_measure(model: Model, name: str, common_first: bool = False) -> Outcome:
    """What a name measures: a scalar result, that result's `_effect` against the base, or a common outcome."""
    scalars = [item.name for item in model.outputs.values() if not item.dims]
    results = {result: Outcome(result, "level") for result in scalars}
    effects = {f"{result}_effect": Outcome(result, "difference") for result in scalars}
    known = (
        {**effects, **results, **model.outcomes} if common_first else {**effects, **model.outcomes, **results}
    )
    if (name := respelled(name, known)) not in known:
        raise unknown(f"scalar result of {model.name}", name, dict.fromkeys([*results, *model.outcomes]))
    return known[name]


def effect_of(outcome: Outcome, after: Any, before: Any) -> Any:
    if outcome.effect == "level":
        return after
    return after - before if outcome.effect == "difference" else after / before - 1


def against_base(item: Result, kind: str) -> Result:
    """`kind` is base or effect."""
    meaning = "without the reform" if kind == "base" else "with the reform less without it"
    return replace(item, name=f"{item.name}_{kind}", meaning=f"{item.meaning}, {meaning}")


def yearly_result(model: Model, name: str) -> Result:
    suffix = "schedule" if f"{name}_path" in model.outputs else "path"
    return Result(f"{name}_{suffix}", f"the parameter {name} in each year", dims=("year",))

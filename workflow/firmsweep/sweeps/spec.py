"""A sweep in a study file."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, FiniteFloat, ValidationError

from firmkernels.errors import InputError, unknown
from firmkernels.protocol import Change, Model, Parameter, Value
from firmsweep.config.economy import Economy
from firmsweep.config.spec import Entry, Names, Strict, at

if TYPE_CHECKING:
    from firmsweep.config.study import Study

MAX_POINTS = 20_000_000
MAX_YEARS = 1_000
_DIGITS = 12  # axes are rounded to this many, so that sel(theta=0.3) works
_TYPICAL_ARRAY_LENGTH = 300


class Range(Strict):
    start: FiniteFloat
    stop: FiniteFloat
    scale: Literal["linear", "log"] = "linear"

    def at_share(self, share: Any) -> Any:
        """The value this share of the way along; `share` may be an array."""
        if self.scale == "linear":
            return self.start * (1 - share) + self.stop * share
        if min(self.start, self.stop) <= 0:
            raise InputError("a log range needs a positive start and stop")
        return self.start * (self.stop / self.start) ** share


class Steps(Range):
    num: int


class Choices(Strict):
    values: list[Any] = Field(min_length=1)


def _axis(value: Any) -> Any:
    if isinstance(value, dict):
        return Steps.model_validate(value)
    if value is None or isinstance(value, Steps):
        return value or []
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def sampled_range(value: Any) -> Any:
    if isinstance(value, dict):
        return (Choices if "values" in value else Range).model_validate(value)
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError("give [low, high], {start, stop, scale} or {values: [...]}")
    if not any(isinstance(end, bool) for end in value):
        with contextlib.suppress(ValidationError):  # numbers may come as text, from --config or in quotes
            return Range(start=value[0], stop=value[1])
    if any(isinstance(end, float) for end in value):
        raise InputError("a range needs two finite numbers; list single values as {values: [...]}")
    return Choices(values=list(value))


def _table_or_scenarios(value: Any) -> Any:
    if isinstance(value, str | Path):
        return Path(value)
    if not isinstance(value, dict) or not all(isinstance(v, dict | None) for v in value.values()):
        raise InputError("give a table's path, or named scenarios such as {tight: {theta: 0.2}}")
    return {str(name): changes or {} for name, changes in value.items()}


def as_switch(value: Any) -> Any:
    return {} if value is True else None if value is False else value


class Sample(Strict):
    ranges: dict[str, Annotated[Any, BeforeValidator(sampled_range)]] = Field(min_length=1)
    count: int = Field(ge=1)
    seed: int = Field(default=0, ge=0)
    method: Literal["sobol", "latin_hypercube"] = "sobol"

    def check(self, model: Model) -> None:
        for name, span in self.ranges.items():
            parameter = model.parameter(name)
            if isinstance(span, Range) and span.start >= span.stop:
                raise InputError(f"the range of {name} must rise, but goes from {span.start} to {span.stop}")
            with at(name):
                for value in span.values if isinstance(span, Choices) else (span.at_share(0), span.stop):
                    parameter.check(value)


class Transition(Strict):
    years: int | None = Field(default=None, ge=2, le=MAX_YEARS)
    persistence: float = Field(default=1.0, ge=0, le=1)
    path: list[FiniteFloat] = []
    delay: int = Field(default=0, ge=0)
    prices: Literal["equilibrium", "fixed"] = "equilibrium"

    def change(self, model: Model) -> Change:
        if model.transition is None:
            raise InputError(f"{model.name} has steady states only, and no transition")
        if self.path and self.persistence != 1:
            raise InputError("give either `path` or `persistence`, not both")
        years = self.years or model.years
        if self.delay + len(self.path) >= years:
            raise InputError(f"the change is still moving at the horizon of {years} years: raise `years`")
        return Change(years, self.persistence, tuple(self.path), self.delay, self.prices)


class Uncertainty(Strict):
    source: Literal["calibration", "rounding"]
    draws: int = Field(default=100, ge=2, le=100_000)
    seed: int = Field(default=0, ge=0)
    level: float = Field(default=0.9, gt=0, le=1)

    def check(self, economy: Economy, study: "Study") -> None:
        if self.source == "calibration" and economy.base not in study.calibrations:
            raise InputError("`source: calibration` needs a calibration as `base`")
        if self.source == "rounding" and not any(item.rounding for item in economy.declaration().parameters):
            raise InputError(f"{economy.model} declares no rounding of printed parameters")


class SweepSpec(Economy):
    solves_in_children: ClassVar[bool] = True

    grid: dict[str, Annotated[Any, BeforeValidator(_axis)]] | None = None
    sample: Sample | None = None
    points: Annotated[Any, BeforeValidator(_table_or_scenarios)] = None
    keep: Names = []
    transition: Annotated[Transition | None, BeforeValidator(as_switch)] = None
    uncertainty: Uncertainty | None = None
    network: str | None = None  # an entry of `networks`, for a solver that is trained

    def check(self, study: "Study") -> None:
        super().check(study)
        model = self.declaration()
        designs = [key for key in ("grid", "sample", "points") if getattr(self, key) is not None]
        if len(designs) != 1 or not getattr(self, designs[0]):
            raise InputError("give exactly one of `grid`, `sample` and `points`, and do not leave it empty")
        with at("keep"):
            check_keep(model, self.keep, paths=self.transition is not None)
        with at("transition"):
            self.change()
        with at("uncertainty"):
            if self.uncertainty:
                self.uncertainty.check(self, study)
        if self.network and study.networks[self.network].model != self.model:
            raise InputError(f"network: '{self.network}' was trained for another model")
        with at(designs[0]):
            self._check_design(model)

    def needs(self, study: "Study") -> list[Entry]:
        return super().needs(study) + ([("networks", self.network)] if self.network else [])

    def files(self) -> list[Path]:
        return [self.points] if isinstance(self.points, Path) else []

    def change(self) -> Change | None:
        return self.transition.change(self.declaration()) if self.transition else None

    def axes(self) -> dict[str, list[Value]]:
        model = self.declaration()
        return {name: _axis_values(model.parameter(name), axis) for name, axis in (self.grid or {}).items()}

    def _check_design(self, model: Model) -> None:
        if self.grid:
            sizes = [axis.num if isinstance(axis, Steps) else len(axis) for axis in self.grid.values()]
            self._check_size(math.prod(sizes))
            self.axes()
        elif self.sample:
            self._check_size(self.sample.count)
            self.sample.check(model)
        else:
            from firmsweep.sweeps.design import listed_points

            self._check_size(len(listed_points(self.points, model, model.point())[0]))

    def _check_size(self, count: int) -> None:
        count *= 1 + (self.uncertainty.draws if self.uncertainty else 0)
        if count > MAX_POINTS:
            model = self.declaration()
            results = [*model.results, *(model.path_results if self.transition else ())]
            kept = [item for item in results if item.group in ("", *self.keep)]
            numbers = sum(_TYPICAL_ARRAY_LENGTH if item.dims else 1 for item in kept)
            raise InputError(
                f"this design has {count:,} points and needs about {count * numbers * 16e-9:,.0f} GB of disk; "
                f"the limit is {MAX_POINTS:,} points a sweep. Thin an axis, or split the sweep."
            )


def check_keep(model: Model, keep: Sequence[str], paths: bool) -> None:
    for group in keep:
        if group not in groups(model.outputs.values()):
            raise unknown(f"group of {model.name} arrays", group, groups(model.outputs.values()))
        if not paths and group not in groups(model.results):
            raise InputError(f"'{group}' needs a transition")


def groups(results: Iterable[Any]) -> list[str]:
    return sorted({item.group for item in results} - {""})


def _axis_values(parameter: Parameter, axis: Steps | list[Any]) -> list[Value]:
    if isinstance(axis, Steps):
        with at(parameter.name):
            axis = [axis.at_share(step / max(axis.num - 1, 1)) for step in range(axis.num)]
    if not axis:
        raise InputError(f"the axis {parameter.name} is empty")
    numbers = [value for value in axis if isinstance(value, float) and math.isfinite(value)]
    # An axis that crosses zero leaves rounding noise there, which significant digits would keep.
    noise = max(map(abs, numbers)) * 1e-14 if numbers and min(numbers) < 0 < max(numbers) else 0.0
    values = [parameter.check(_tidy(value, noise)) for value in axis]
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise InputError(f"the axis {parameter.name} repeats the value {value}")
    return values


def _tidy(value: Any, noise: float) -> Any:
    if not isinstance(value, float):
        return value
    return 0.0 if abs(value) <= noise else float(f"{value:.{_DIGITS}g}")

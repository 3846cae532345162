"""A sweep in a study file."""

import math
from collections import Counter
from collections.abc import Iterable, Sized
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from firmkernels.errors import InputError
from firmkernels.protocol import Change, Model, Parameter, Value
from firmsweep.core.economy import EconomySpec, Uncertainty
from firmsweep.core.policy import Transition, as_switch, check_keep
from firmsweep.core.ranges import MAX_POINTS, Sampling, Steps
from firmsweep.core.spec import Entry, Names, Study, at

_DIGITS = 12  # axes are rounded to this many, so that sel(theta=0.3) works
_TYPICAL_ARRAY_LENGTH = 300


def _axis(value: Any) -> Any:
    if isinstance(value, dict):
        return Steps.model_validate(value)
    if value is None or isinstance(value, Steps):
        return value or []
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _table_or_scenarios(value: Any) -> Any:
    if isinstance(value, str | PathLike):
        return Path(value)
    if value is None or hasattr(value, "columns"):  # a DataFrame
        return value
    listed = isinstance(value, list | tuple)
    scenarios = dict(enumerate(value)) if listed else value
    if not isinstance(scenarios, dict) or not all(isinstance(v, dict | None) for v in scenarios.values()):
        raise InputError("give a table's path, a list, or named scenarios such as {tight: {theta: 0.2}}")
    return {name if listed else str(name): changes or {} for name, changes in scenarios.items()}


class SweepSpec(EconomySpec):
    naming_keys = ("grid", "sample.ranges", "reform")

    grid: dict[str, Annotated[Any, BeforeValidator(_axis)]] | None = None
    """Every combination of these axes, each a list or `{start, stop, num, scale}`. Give one of `grid`,
    `sample` and `points`."""
    sample: Sampling | None = None
    """Points that are spread over ranges."""
    points: Annotated[Any, BeforeValidator(_table_or_scenarios)] = None
    """Named scenarios, a list of changes, or the path of a CSV or Excel table with a row for each point."""
    reform: Names | None = Field(None, min_length=1)
    """The parameters that are the policy. All else holds both before and after it."""
    keep: Names = []
    """Groups of arrays to store beside the scalars, such as `distribution` or `classes`."""
    transition: Annotated[Transition | None, BeforeValidator(as_switch)] = None
    """Add the path to each point, and its welfare. With nothing after it, it takes the defaults."""
    uncertainty: Annotated[Uncertainty | None, BeforeValidator(as_switch)] = None
    """Solve every point again under draws of the base, for bands."""
    network: str | None = None
    """An entry of `networks`, for a solver that is trained."""

    def check(self, study: Study) -> None:
        super().check(study)
        model = self.declaration()
        designs = [key for key in ("grid", "sample", "points") if getattr(self, key) is not None]
        if len(designs) != 1 or self.grid == {} or (isinstance(self.points, Sized) and not len(self.points)):
            raise InputError("give exactly one of `grid`, `sample` and `points`, and do not leave it empty")
        with at("keep"):
            check_keep(model, self.keep, paths=self.transition is not None)
        with at("transition"):
            self.change()
        with at("uncertainty"):
            if self.uncertainty:
                self.uncertainty.check(self, study)
        if self.network and study.spec("networks", self.network).model != self.model:
            raise InputError(f"network: '{self.network}' was trained for another model")
        with at(designs[0]):
            self._check_design(model)
        self._check_reform(model)

    def needs(self, study: Study) -> list[Entry]:
        return super().needs(study) + ([("networks", self.network)] if self.network else [])

    def files(self) -> list[Path]:
        return [*super().files(), *([self.points] if isinstance(self.points, Path) else [])]

    def change(self) -> Change | None:
        return self.transition.change(self.declaration()) if self.transition else None

    def axes(self) -> dict[str, list[Value]]:
        model = self.declaration()
        return {name: _axis_values(model.parameter(name), axis) for name, axis in (self.grid or {}).items()}

    def scheduled(self) -> dict[str, float]:
        """Where each scheduled parameter ends."""
        return change.final_values if (change := self.change()) else {}

    def varied(self) -> list[str]:
        if self.points is None:
            return list(self.sample.ranges if self.sample else self.grid or ())
        if isinstance(self.points, dict):
            return [self.declaration().spelled(name) for changes in self.points.values() for name in changes]
        from firmsweep.stages.sweeps.design import listed_points

        return list(listed_points(self.points, self.declaration(), self.declaration().point())[1])

    def _check_reform(self, model: Model) -> None:
        varied = self.varied() if self.reform or self.scheduled() else []
        for name in self.scheduled().keys() & varied:
            raise InputError(f"{name} has a schedule, so the points cannot vary it too")
        for name in self.reform or ():
            with at("reform"):
                if model.parameter(name) not in model.parameters:
                    raise InputError(f"{name} is a setting, which holds both before and after a reform")
                if name not in (*varied, *self.set, *self.scheduled()):
                    raise InputError(f"nothing changes {name}: vary it, `set` it or give it a schedule")

    def _check_design(self, model: Model) -> None:
        if self.grid:
            sizes = [axis.num if isinstance(axis, Steps) else len(axis) for axis in self.grid.values()]
            for name, size in zip(self.grid, sizes, strict=True):
                if size < 1:
                    raise InputError(f"the axis {name} is empty")
            self._check_size(math.prod(sizes))
            self.axes()
        elif self.sample:
            self._check_size(self.sample.count)
            self.sample.check(model)
        else:
            from firmsweep.stages.sweeps.design import listed_points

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


def _axis_values(parameter: Parameter, axis: Steps | list[Any]) -> list[Value]:
    if isinstance(axis, Steps):
        with at(parameter.name):
            axis = [axis.at_share(step / max(axis.num - 1, 1)) for step in range(axis.num)]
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

"""A sweep's points against the economies that they are a change from."""

from functools import partial

import numpy as np

from firmkernels.policies import REFINEMENTS
from firmkernels.protocol import Change, Model
from firmsweep.core.policy import TWO_GRIDS, against_base, change_warnings, policy_parameters, yearly_result
from firmsweep.core.spec import Study
from firmsweep.engine.points import Points
from firmsweep.engine.solved import RESIDUAL, Solved
from firmsweep.stages.sweeps.spec import SweepSpec
from firmsweep.stages.sweeps.variables import Variable


def starts_of(spec: SweepSpec, study: Study, points: Points) -> Points:
    """For each point, the economy before the change. Without `reform`, all that the design varies is the change."""
    base = spec.point(study)
    if spec.reform is None:
        return points.holding(base)
    changed, unset = [*spec.varied(), *spec.scheduled()], spec.base_point(study)
    # If only `set` changes a part of the reform, the economy without the reform lacks that too.
    return points.holding(
        {name: (base if name in changed else unset)[name] for name in (*spec.reform, *spec.scheduled())}
    )


def moved_parameters(model: Model, change: Change, points: Points, starts: Points) -> list[str]:
    def values(design: Points, name: str) -> object:
        return next(
            (columns[name] for columns in design.factors.values() if name in columns), design.constants[name]
        )

    return [
        item.name
        for item in model.parameters
        if item.name in change.final_values or np.any(values(points, item.name) != values(starts, item.name))
    ]


def path_warnings(spec: SweepSpec, change: Change, moved: list[str]) -> list[str]:
    policies = policy_parameters(spec.declaration())
    others = [name for name in moved if name not in policies and name not in change.final_values]
    if spec.reform or not policies or not others:
        return change_warnings(change)
    return [
        f"Each path also changes {', '.join(others)}, which no policy sets, so its welfare is not that of a policy "
        "alone. List under `reform` just what is to change: the other axes then hold both before and after it.",
        *change_warnings(change),
    ]


def yearly_variables(
    model: Model, change: Change, moved: list[str], points: Points, starts: Points
) -> list[Variable]:
    """The value of each parameter that moves, in each year."""
    weights = np.array(change.weights(change.years))

    def take(name: str, positions: np.ndarray) -> np.ndarray:
        old, new = (
            np.zeros((positions.size, 1))
            + np.reshape(design.rows(positions).get(name, design.constants[name]), (-1, 1))
            for design in (starts, points)
        )
        if name in change.final_values:
            return np.tile(change.values(name, starts.constants, points.constants), (positions.size, 1))
        with np.errstate(invalid="ignore"):  # a parameter may be infinite at both ends
            return np.where(
                (old == new) | (weights == 0), old, np.where(weights == 1, new, old + weights * (new - old))
            )

    numeric = (name for name in moved if not isinstance(model.inputs[name].default, str))
    return [Variable(yearly_result(model, name), (change.years,), partial(take, name)) for name in numeric]


class Reformed:
    """Reads as a `Solved` does, with `NAME_base` and `NAME_effect` beside each result that can be differenced."""

    def __init__(self, model: Model, after: Solved, before: Solved) -> None:
        self.after, self.before, self.shape = after, before, after.shape
        self.results = dict(after.results)
        self._sources: dict[str, str] = {}
        for name, item in after.results.items():
            # Arrays over a grid are left out, since a reform may move the grid.
            if item is RESIDUAL or not {*item.dims} <= {"year", *model.labels}:
                continue
            for kind in ("base", "effect"):
                if name in before.results and f"{name}_{kind}" not in after.results:
                    self.results[f"{name}_{kind}"] = against_base(item, kind)
                    self._sources[f"{name}_{kind}"] = name

    def row_shape(self, name: str) -> tuple[int, ...]:
        return self.after.row_shape(self._sources.get(name, name))

    def take(self, name: str, positions: np.ndarray) -> np.ndarray:
        if name == "warning":
            return self._warnings(positions)
        if name not in self._sources:
            return self.after.take(name, positions)
        before = self.before.take(self._sources[name], positions)
        if name.endswith("_base"):
            before[~self.after.ok(positions)] = np.nan
            return before
        with np.errstate(invalid="ignore"):
            return np.asarray(self.after.take(self._sources[name], positions) - before)

    def ok(self, positions: np.ndarray) -> np.ndarray:
        return np.asarray(self.after.ok(positions) & self.before.ok(positions))

    def _warnings(self, positions: np.ndarray) -> np.ndarray:
        """An effect is in doubt, or missing, if the economy without the reform is."""
        own = self.after.take("warning", positions)
        status, message, warning = (
            self.before.take(text, positions) for text in ("status", "message", "warning")
        )
        other = np.where(status == "ok", warning, status + ": " + message)
        if REFINEMENTS.name in self.after.results:
            apart = np.abs(self.take(f"{REFINEMENTS.name}_effect", positions)) > 0
            other = np.where(apart & ((other == "") | (other == own)), TWO_GRIDS, other)
        joined = np.where(own == "", own, own + "; ") + "without the reform, " + other
        return np.where(self.after.ok(positions) & (other != "") & (other != own), joined, own)

"""The global search: a Sobol scan, descents from its best points, and loss profiles around the winner."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from firmkernels.errors import InputError
from firmsweep.engine.tasks import Tasks
from firmsweep.stages.calibrations.descent import (
    Descent,
    MomentCache,
    descend,
    meets_targets,
    polish,
    run_start,
)
from firmsweep.stages.calibrations.objective import Objective

_SCAN_TASKS = 64
_SMALLEST_BATCH = 16
_SCAN_GROWTH = (1, 4, 16)  # the scan grows while fewer of its points solve than there are starts
_PROFILE_REACH = 0.3  # of a parameter's size, on each side
_PROFILE_ITERATIONS = 12


@dataclass(frozen=True)
class Trials:
    """Points and their moments, a row each."""

    x: np.ndarray
    moments: np.ndarray
    causes: np.ndarray  # of failure; empty where the point solved

    def failures(self) -> dict[str, int]:
        return dict(Counter(str(cause) for cause in self.causes if cause).most_common())


@dataclass(frozen=True)
class Search:
    scan: Trials
    starts: np.ndarray
    ends: list[Descent]
    best: Descent
    profiles: list[Trials]  # one a parameter, in rising order of that parameter


def search(
    objective: Objective, tasks: Tasks, scan: Trials, starts: int, iterations: int, profile: int
) -> Search:
    losses = np.array([objective.loss(moments) for moments in scan.moments])
    chosen = scan.x[np.argsort(losses, kind="stable")[: min(starts, np.isfinite(losses).sum())]]
    calls = {f"start{n}": (objective, x, iterations, scan.x, scan.moments) for n, x in enumerate(chosen)}
    ends = tasks.kept(Descent, run_start, calls, "starts")
    best = _polished(
        objective, tasks, min(ends, key=lambda end: np.nan_to_num(end.loss, nan=np.inf)), iterations
    )
    profiles = _profiles(objective, tasks, best, profile)
    traced = [
        (objective.loss(m), x) for trials in profiles for x, m in zip(trials.x, trials.moments, strict=True)
    ]
    loss, x = min((pair for pair in traced if np.isfinite(pair[0])), key=lambda pair: pair[0])
    if loss < 0.99 * best.loss and not meets_targets(objective, best):  # a profile fell into a deeper valley
        (best,) = tasks.kept(Descent, polish, {"polish": (objective, x, iterations)})
        profiles = _profiles(objective, tasks, best, profile)
    return Search(scan, chosen, ends, best, profiles)


def scan_box(objective: Objective, tasks: Tasks, size: int, starts: int, seed: int) -> Trials:
    """Evaluate the base, if it lies within the bounds, and a scrambled Sobol sample of them."""
    base = np.array([[objective.point[name] for name in objective.parameters]], dtype=float)
    x = base[((objective.lower <= base) & (base <= objective.upper)).all(axis=1)]
    batches: list[Trials] = []
    drawn = 0
    for growth in _SCAN_GROWTH:
        x = np.vstack([x, sobol_points(objective.lower, objective.upper, growth * size, seed)[drawn:]])
        pieces = np.array_split(x, np.clip(len(x) // _SMALLEST_BATCH, 1, _SCAN_TASKS))
        calls = {f"scan{n}": (objective, piece) for n, piece in enumerate(pieces)}
        batches += tasks.kept(Trials, evaluate_all, calls, "scan")
        scan = _joined(batches)
        if (scan.causes == "").sum() >= min(starts, size):
            break
        x, drawn = x[:0], growth * size
    if (scan.causes != "").all():
        causes = "; ".join(f"{cause} ({count})" for cause, count in list(scan.failures().items())[:3])
        raise InputError(
            f"none of {len(scan.x)} points within the bounds of `fit` gave the moments: {causes}"
        )
    return scan


def sobol_points(lower: np.ndarray, upper: np.ndarray, count: int, seed: int) -> np.ndarray:
    """A longer sample begins with the shorter one."""
    from scipy.stats import qmc  # slow to import, and workers load this file too

    unit = qmc.Sobol(len(lower), rng=seed).random_base2((count - 1).bit_length())[:count]
    return lower + unit * (upper - lower)


def evaluate_all(objective: Objective, points: np.ndarray) -> Trials:
    found = [objective.evaluate(x) for x in points]
    return Trials(points, np.array([one.moments for one in found]), np.array([one.cause for one in found]))


def trace(objective: Objective, x: np.ndarray, held: int, values: np.ndarray) -> Trials:
    """Move one parameter through `values`, refitting the others from where they last were."""
    cached = MomentCache(objective)
    ends = []
    for value in values:
        start = _carried(cached, x, held, value)
        ends.append(descend(cached, start, _PROFILE_ITERATIONS, objective.step, held=held, precision=1e-4))
        x = x if ends[-1].outcome == "failed" else ends[-1].x
    causes = np.array(["failed" if end.outcome == "failed" else "" for end in ends])
    return Trials(np.array([end.x for end in ends]), np.array([end.moments for end in ends]), causes)


def _carried(cached: MomentCache, x: np.ndarray, held: int, value: float) -> np.ndarray:
    """x with one parameter moved, and the others following along the valley's tangent where that helps."""
    objective, free = cached.objective, np.arange(len(x)) != held
    slopes = objective.root @ np.nan_to_num(cached.jacobian(x, objective.step, central=False))
    alone = np.where(free, x, value)
    followed = alone.copy()
    followed[free] -= np.linalg.pinv(slopes[:, free]) @ slopes[:, held] * (value - x[held])
    candidates = (alone, np.clip(followed, objective.lower, objective.upper))
    return min(candidates, key=lambda start: np.nan_to_num(objective.loss(cached(start)), nan=np.inf))


def _polished(objective: Objective, tasks: Tasks, best: Descent, iterations: int) -> Descent:
    if meets_targets(objective, best):
        return replace(best, outcome="converged")
    return tasks.kept(Descent, polish, {"polish": (objective, best.x, iterations)})[0]


def _profiles(objective: Objective, tasks: Tasks, best: Descent, points: int) -> list[Trials]:
    centre = Trials(best.x[None], best.moments[None], np.array([""]))
    if not points:
        return [centre] * len(best.x)
    reach = _PROFILE_REACH * objective.size(best.x)
    edges = np.clip([best.x - reach, best.x + reach], objective.lower, objective.upper)
    calls = {
        f"profile{column}-{side}": (objective, best.x, column, np.linspace(value, edge, points + 1)[1:])
        for column, value in enumerate(best.x)
        for side, edge in enumerate(edges[:, column])
    }
    sides = tasks.kept(Trials, trace, calls, "profiles")
    return [
        _joined([Trials(below.x[::-1], below.moments[::-1], below.causes[::-1]), centre, above])
        for below, above in zip(sides[::2], sides[1::2], strict=True)
    ]


def _joined(batches: list[Trials]) -> Trials:
    columns = zip(*((batch.x, batch.moments, batch.causes) for batch in batches), strict=True)
    return Trials(*map(np.concatenate, columns))

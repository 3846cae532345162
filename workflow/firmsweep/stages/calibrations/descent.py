"""Bounded least squares from one start, and the finite differences that guide it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from firmsweep.stages.calibrations.objective import Evaluation, Objective, magnitude

_EXACT = 1e-8  # a relative gap at which no descent need go on
_MET = 1e-5  # a relative gap that no second attempt would usefully narrow
_FLAT = 1e-6  # a singular value of the elasticities, against the largest, that counts as zero
_WIDER = 10.0
_BISECTIONS = 10


@dataclass(frozen=True)
class Descent:
    x: np.ndarray
    moments: np.ndarray
    loss: float  # NaN if the start itself failed
    outcome: str  # converged, out_of_iterations, flat or failed
    evaluations: int


class _Finished(Exception):
    pass


class MomentCache:
    """The moments and their slopes, solving no point twice.

    Slopes that only steer are taken on the point's own grid, with no check of it. That saves most of their cost,
    and a difference then never spans two grids.
    """

    def __init__(self, objective: Objective, only_steers: bool = True) -> None:
        self.objective, self._skips_checks = objective, only_steers and objective.checks_its_grid
        self.solved: dict[tuple[bytes, bool], Evaluation] = {}

    def __call__(self, x: np.ndarray, unchecked: bool = False) -> np.ndarray:
        key = x.tobytes()
        if (checked := self.solved.get((key, False))) and not checked.is_refined:
            return checked.moments
        if (key, unchecked) not in self.solved:
            self.solved[key, unchecked] = self.objective.evaluate(x, unchecked)
        return self.solved[key, unchecked].moments

    def slope(self, x: np.ndarray, column: int, step: float, central: bool) -> np.ndarray:
        """dm/dx for one parameter; one-sided beside a bound or a failed point, and NaN between two."""
        objective = self.objective
        distance = min(step * objective.size(x)[column], (objective.upper - objective.lower)[column] / 2)
        slopes = []
        for shift in (distance, -distance):
            moved = x.copy()
            moved[column] += shift
            if objective.lower[column] <= moved[column] <= objective.upper[column]:
                slope = (self(moved, self._skips_checks) - self(x, self._skips_checks)) / shift
                if np.isfinite(slope).all():
                    slopes.append(slope)
                    if not central:
                        break
        return np.mean(slopes, axis=0) if slopes else np.full(len(objective.target), np.nan)

    def jacobian(self, x: np.ndarray, step: float, central: bool = True) -> np.ndarray:
        return np.column_stack([self.slope(x, column, step, central) for column in range(len(x))])


def descend(
    cached: MomentCache,
    start: np.ndarray,
    iterations: int,
    step: float,
    *,
    central: bool = False,
    held: int | None = None,
    precision: float = 1e-7,
) -> Descent:
    """One trust-region descent. A failed trial point shrinks the region. Parameter `held` stays put."""
    objective = cached.objective
    free = np.array([column for column in range(len(start)) if column != held], dtype=int)
    lower, width = objective.lower[free], (objective.upper - objective.lower)[free]
    # The box is [1, 2], because scipy takes its first radius from the start's distance to zero. It also
    # refuses a start on the edge, and would move it to a point that may not solve.
    origin = np.clip(1 + (start[free] - lower) / width, 1 + 1e-9, 2 - 1e-9)
    best, best_loss = start, objective.loss(cached(start))

    def point(u: np.ndarray) -> np.ndarray:
        x = start.copy()
        x[free] += (u - origin) * width
        return np.clip(x, objective.lower, objective.upper)

    def residuals(u: np.ndarray) -> np.ndarray:
        nonlocal best, best_loss
        moments = cached(point(u))
        if objective.loss(moments) < best_loss:
            best, best_loss = point(u), objective.loss(moments)
        if np.abs(objective.gaps(moments)).max() < _EXACT:
            raise _Finished
        return objective.residuals(moments)

    def jacobian(u: np.ndarray) -> np.ndarray:
        slopes = np.column_stack([cached.slope(point(u), column, step, central) for column in free])
        slopes = objective.root @ np.nan_to_num(slopes) * width
        if not (slopes.T @ residuals(u)).any():
            raise _Finished  # no direction helps, and scipy would divide by the gradient
        return slopes

    outcome = "converged" if np.isfinite(best_loss) else "failed"
    if len(free) and outcome != "failed":
        with suppress(_Finished), np.errstate(all="ignore"):
            # No test on the gradient, whose size depends on the units of the weights.
            tolerances = {"xtol": precision, "ftol": 10 * precision, "gtol": None}
            if not least_squares(
                residuals, origin, jacobian, (1, 2), max_nfev=iterations, **tolerances
            ).success:
                outcome = "out_of_iterations"
    return Descent(best, cached(best), best_loss, outcome, len(cached.solved))


def run_start(
    objective: Objective, start: np.ndarray, iterations: int, scan: np.ndarray, scan_moments: np.ndarray
) -> Descent:
    """Descend, and try the two remedies for ending short of the targets: leaving a flat, and wider steps."""
    cached = MomentCache(objective)
    end = descend(cached, start, iterations, objective.step)
    if _is_flat(cached, end):
        beyond = _leave_flat(cached, end, scan, scan_moments)
        end = _better(end, descend(cached, beyond, iterations, objective.step))
    if end.outcome != "failed" and not meets_targets(objective, end):
        # Differences over a short step are mostly noise if the moments are rough.
        wide = descend(cached, end.x, iterations, _WIDER * objective.step, precision=1e-5)
        end = _better(end, wide)
    outcome = "flat" if _is_flat(cached, end) else end.outcome
    return replace(end, outcome=outcome, evaluations=len(cached.solved))


def polish(objective: Objective, x: np.ndarray, iterations: int) -> Descent:
    """Central differences remove the bias that forward ones leave in a fit that is not exact."""
    return descend(MomentCache(objective), x, iterations, objective.step, central=True, precision=1e-9)


def meets_targets(objective: Objective, end: Descent) -> bool:
    return bool(np.abs(objective.gaps(end.moments)).max() < _MET)


def _better(first: Descent, second: Descent) -> Descent:
    return second if second.loss <= first.loss else first


def _is_flat(cached: MomentCache, end: Descent) -> bool:
    """Whether the targets are missed at a point where the moments have stopped responding."""
    objective = cached.objective
    if end.outcome == "failed" or meets_targets(objective, end):
        return False
    slopes = np.nan_to_num(cached.jacobian(end.x, objective.step, central=False))
    elasticities = slopes * objective.size(end.x) / magnitude(objective.target)[:, None]
    singular = np.linalg.svd(elasticities, compute_uv=False)
    worst = np.abs(elasticities[_worst(objective, end)]).max()
    return bool(min(singular[-1], worst) <= _FLAT * singular[0])


def _worst(objective: Objective, end: Descent) -> int:
    return int(np.argmax(np.abs(end.moments - objective.target) * np.linalg.norm(objective.root, axis=0)))


def _leave_flat(cached: MomentCache, end: Descent, scan: np.ndarray, scan_moments: np.ndarray) -> np.ndarray:
    """Bisect towards the nearest scanned point that overshoots the worst-missed target, or that failed."""
    objective = cached.objective
    worst = _worst(objective, end)
    gap = end.moments[worst] - objective.target[worst]
    remaining = (scan_moments[:, worst] - objective.target[worst]) / gap
    across = scan[remaining <= 0] if (remaining <= 0).any() else scan[~(remaining > 0.99)]
    if not len(across):
        return end.x
    distances = np.linalg.norm((across - end.x) / (objective.upper - objective.lower), axis=1)
    near, far = end.x, across[np.argmin(distances)]
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        share = (cached(middle)[worst] - objective.target[worst]) / gap
        if abs(share) < 0.5:
            return middle
        near, far = (middle, far) if share > 0 else (near, middle)
    return far if np.isfinite(cached(far)).all() else near

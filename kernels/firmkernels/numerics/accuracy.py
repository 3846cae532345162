"""Whether an answer depends on its grid, or on which equilibrium was found.

Each model has a cheap sign of its own error, which clears most economies. Where it does not, `GridCheck` solves
the point again on a finer grid, and keeps the answer, replaces it or warns.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from firmkernels.protocol import Change, Parameter, Point, Solution, Unsolved, between

SMALL = 1e-3  # the error in a smaller result counts as a share of this: 1% of it is 0.1 basis points
_COUNT = "refinements"  # the result that counts them, if the model has it
UNCHECKED = (
    "unchecked"  # a point with this key is solved on its own grid alone: for slopes that only steer a search
)
SEVERAL = "there are several equilibria, and this is the stable one with the least R&D"


def joined(*warnings: str) -> str:
    """One text, with each warning once."""
    return "; ".join(dict.fromkeys(part for text in warnings for part in text.split("; ") if part))


def warned(solution: Solution, *warnings: str) -> Solution:
    return replace(solution, warning=joined(solution.warning, *warnings))


def relative_gaps(
    values: Mapping[str, Any], finer: Mapping[str, Any], floors: Mapping[str, float]
) -> dict[str, float]:
    """For each scalar and each path of one. A result's size counts as at least its floor, or else SMALL."""
    gaps = {}
    for name, value in values.items():
        if isinstance(value, float) and math.isfinite(value + finer[name]):  # far quicker than NumPy
            gaps[name] = abs(value - finer[name]) / max(abs(finer[name]), floors.get(name, SMALL))
        elif name != _COUNT and np.ndim(value) == int(name.endswith("_path")):
            ours, theirs = np.atleast_1d(value), np.atleast_1d(finer[name])[: np.size(value)]
            if not (np.isnan(ours).all() and np.isnan(theirs).all()):
                gap = np.abs(ours - theirs).max() / max(np.abs(theirs).max(), floors.get(name, SMALL))
                gaps[name] = math.inf if math.isnan(gap) else float(gap)
    return gaps


@dataclass(frozen=True)
class GridCheck:
    finer: Callable[[Point], Mapping[str, Any]]  # the settings of the next finer grid
    advice: str  # what a user can do about a warning
    floors: Mapping[str, float] = field(default_factory=dict)  # inf for results that describe the grid itself
    agreement: float = 0.005  # halving the spacing removes half of the error or more, which leaves under 1%

    @property
    def warning(self) -> str:
        return f"results may be more than 1% off on this grid: {self.advice}"

    def confirmed(
        self, found: Solution, point: Point, solve: Callable[[Point], Solution], refinements: int
    ) -> tuple[Solution, Point]:
        """The first answer that the next finer grid agrees with, and the point with that answer's settings.

        After so many refinements, the last answer with a warning. `solve` reports failure in its status.
        """
        if UNCHECKED in point:
            return found, point
        for left in range(refinements, -1, -1):
            refined = {**point, **self.finer(point)}
            finer = solve(refined)
            if finer.status != "ok":
                break
            if max(relative_gaps(found.values, finer.values, self.floors).values()) <= self.agreement:
                return found, point
            if left:
                found, point = finer, refined
                found.values |= {_COUNT: refinements - left + 1} if _COUNT in found.values else {}
        return warned(found, self.warning), point


def on_final_grid(
    parameters: Sequence[Parameter],
    base: Point,
    target: Point,
    change: Change,
    settled: Callable[[Point], Point],
) -> Point:
    """The target, on the grid that its final steady state needs: the two are stored side by side, node by node."""
    weight, end = change.final_weight, dict(target)
    for name in (item.name for item in parameters):
        if weight != 1 and base[name] != target[name]:
            end[name] = between(base[name], target[name], weight)
    if change.out_of_range(parameters, base, target):
        return target
    with suppress(Unsolved):  # at fixed prices a path can do without that steady state
        return {**settled(end), **{item.name: target[item.name] for item in parameters}}
    return target

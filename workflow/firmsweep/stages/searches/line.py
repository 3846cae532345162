"""Maxima and roots of a function of one variable that is NaN wherever the model fails."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

_EDGE = 1e-3  # of the range: solvers are slow beside a failure, so its edge is not located more closely
_PEAKS = 3
_TIE = 1e-10
_JUMP = 1e-3  # of the bracket's own gap
_MOST_ROOTS = 10


class _Hole(Exception):
    """The function is undefined inside a bracket."""


class Line:
    """A scan of [lower, upper], which the searches refine. `evaluate` takes several points at once."""

    def __init__(
        self,
        evaluate: Callable[[Sequence[float]], Iterable[float]],
        bounds: tuple[float, float],
        count: int,
        precision: float,
    ) -> None:
        self._evaluate, self.bounds = evaluate, bounds
        self.width = bounds[1] - bounds[0]
        self.tolerance = precision * self.width
        # Rounded as a sweep's axes are, so that the two share points.
        scan = [bounds[0], *(float(f"{x:.12g}") for x in np.linspace(*bounds, count)[1:-1]), bounds[1]]
        self.tried = dict(zip(scan, evaluate(scan), strict=True))

    def __call__(self, x: float) -> float:
        if x not in self.tried:
            (self.tried[float(x)],) = self._evaluate([float(x)])
        return self.tried[x]

    def solved(self) -> list[float]:
        return [x for x in sorted(self.tried) if math.isfinite(self.tried[x])]

    def maximum(self) -> tuple[float, str]:
        """The best point and the outcome: found, on_bound, at_edge, flat or failed."""
        if not self.solved():
            return math.nan, "failed"
        peaks = [x for x in self.solved() if not any(self(other) > self(x) for other in self._beside(x))]
        for peak in sorted(peaks, key=self, reverse=True)[:_PEAKS]:
            self._climb(peak)
        best = max(self.solved(), key=self)
        ties = [x for x in self.solved() if self(best) - self(x) <= _TIE * abs(self(best))]
        if ties[-1] - ties[0] > 0.01 * self.width:
            return ties[0], "flat"
        if any(not math.isfinite(self(other)) for other in self._beside(best)):
            return best, "at_edge"
        return best, "on_bound" if best in self.bounds else "found"

    def roots(self) -> tuple[list[float], str]:
        """The zeros that sign changes reveal, and the outcome: found, several, jump, not_reached or failed."""
        if not self.solved():
            return [], "failed"
        for x in self.solved():
            self._approach_failures(x)
        roots = [x for x in self.solved() if self(x) == 0]
        brackets = [pair for pair in pairwise(self.solved()) if self(pair[0]) * self(pair[1]) < 0]
        for left, right in brackets[:_MOST_ROOTS]:
            with suppress(_Hole):
                roots += self._root(left, right)
        if roots:
            return sorted(roots), "found" if len(roots) == 1 else "several"
        return [], "jump" if brackets else "not_reached"

    def _root(self, left: float, right: float) -> list[float]:
        allowed = _JUMP * abs(self(left) - self(right))
        # A second, much closer look tells a steep crossing from a jump.
        for tolerance in (self.tolerance, 1e-4 * self.tolerance):
            root = brentq(self._defined, left, right, xtol=tolerance, disp=False)
            if abs(self(root)) <= allowed:
                return [root]
        return []

    def _climb(self, peak: float) -> None:
        nearby = [peak, *self._beside(peak)]
        self._approach_failures(peak)
        peak = max((x for x in self.solved() if min(nearby) <= x <= max(nearby)), key=self)
        ends = [x for x in self._beside(peak) if math.isfinite(self(x))]
        if peak in self.bounds and ends:  # one step inwards tells whether the bound itself is the top
            inward = peak + math.copysign(_EDGE, ends[0] - peak) * self.width
            ends = [peak, ends[0]] if self(inward) > self(peak) else []
        if len(ends) == 2:
            with suppress(_Hole):
                options = {"xatol": self.tolerance}
                minimize_scalar(lambda x: -self._defined(x), bounds=sorted(ends), options=options)

    def _approach_failures(self, start: float) -> None:
        for failed in [x for x in self._beside(start) if not math.isfinite(self(x))]:
            inside = start
            while abs(failed - inside) > _EDGE * self.width:
                middle = (inside + failed) / 2
                inside, failed = (middle, failed) if math.isfinite(self(middle)) else (inside, middle)

    def _beside(self, x: float) -> list[float]:
        order = sorted(self.tried)
        place = order.index(x)
        return order[max(place - 1, 0) : place] + order[place + 1 : place + 2]

    def _defined(self, x: float) -> float:
        if not math.isfinite(self(x)):
            raise _Hole
        return self(x)

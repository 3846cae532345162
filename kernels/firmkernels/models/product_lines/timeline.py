"""Steps of continuous time: short around each jump in a parameter, and ever longer away from one."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

TAIL = 500.0  # years that are solved beyond the horizon, since productivities spread out very slowly
_DOUBLING = 2.0  # years from a jump at which steps are twice as long as beside it
_FAR = 14.0  # years beyond which little still moves, and steps lengthen faster
_LEAST_JUMP = 0.003  # of a parameter's largest; lesser ones are averaged over a step


class Timeline:
    """`by_year` holds each moving parameter before the news, in each year, and for ever after."""

    def __init__(self, by_year: Mapping[str, np.ndarray], years: int, shortest: float) -> None:
        self._by_year, self.years = by_year, years
        jumps = np.eye(1, years + 1)[0]
        for path in by_year.values():
            sizes = np.abs(np.diff(np.arctan(path)))  # a parameter may be infinite
            jumps = np.maximum(jumps, sizes / (sizes.max() or 1.0))
        dates = np.flatnonzero(jumps >= _LEAST_JUMP)
        times = np.append(np.arange(0, years, 1 / 8), np.geomspace(years, years + TAIL, 50))
        distance = np.abs(times[:, None] - dates)
        lengths = (
            shortest * (1 + distance / _DOUBLING + (distance / _FAR) ** 2) / np.sqrt(jumps[dates])
        ).min(axis=1)
        count = np.append(0, np.cumsum(np.diff(times) * 2 / (lengths[1:] + lengths[:-1])))
        self._breaks = [*dates.tolist(), float(times[-1])]
        nodes = [0.0]
        for start, end in pairwise(self._breaks):
            first, last = np.interp([start, end], times, count)
            nodes += [
                *np.interp(np.linspace(first, last, int(last - first + 0.75) + 1)[1:-1], count, times),
                end,
            ]
        self.nodes = np.array(nodes)
        self.steps = np.diff(self.nodes)

    def means(self, step: int) -> dict[str, float]:
        """Each moving parameter over one step."""
        starts = np.append(np.arange(self.years + 1), np.inf)
        overlap = np.diff(np.clip(starts, *self.nodes[step : step + 2]))
        within = overlap > 0
        return {
            name: float(np.average(path[1:][within], weights=overlap[within]))
            for name, path in self._by_year.items()
        }

    def yearly(self, at_nodes: np.ndarray) -> np.ndarray:
        """At the start of each year, and at the end of the last. No curve is fitted across a jump."""
        years, weights = np.arange(self.years + 1), np.zeros((self.years + 1, len(self.nodes)))
        for start, end in pairwise(self._breaks):
            used, inside = (start <= self.nodes) & (self.nodes <= end), (start <= years) & (years < end)
            # Nodes are nearly even in this clock.
            clock, asked = (
                np.log1p((times - start) / _DOUBLING) for times in (self.nodes[used], years[inside])
            )
            weights[np.ix_(inside, used)] = CubicSpline(clock, np.eye(len(clock)))(asked)
        return np.tensordot(weights, at_nodes, 1)

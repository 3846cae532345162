"""The path from one balanced growth path to another, as one fixed point in all its values and masses.

Values are in utility, W = u V with u = c^-theta, so they never jump after the news, though consumption c does. The
unknowns of a step are W and m at its middle, and the midpoint rule carries both to its ends.
"""

import copy
import math
from collections.abc import Mapping

import numpy as np

from firmkernels.models.product_lines.equilibrium import Economy
from firmkernels.models.product_lines.timeline import Timeline
from firmkernels.numerics.paths import Problem, Trajectory
from firmkernels.numerics.roots import falling_root
from firmkernels.protocol import Point

_SLOW_RATE = 0.03  # a year: long steps lean on their far end just enough to be exact for a decay at this rate


class Moment(Economy):
    """One instant of a path. Marginal utility is 1 at the consumption in which the path ends."""

    def __init__(self, point: Point, final_consumption: float, held: Economy | None) -> None:
        super().__init__(point, held=held)
        self._final_consumption, self._slope = final_consumption, -1 / point["risk_aversion"]

    @property
    def output(self) -> float:
        return float(self.point["demand"] * (self.mean_size if self.held else 1.0))

    def choose(self) -> None:
        """Also finds the marginal utility at which R&D leaves just the consumption that has it."""
        if self.held:
            return super().choose()
        tried: list[tuple[float, float]] = []

        def shortfall(log_utility: float) -> float:
            self.marginal_utility = math.exp(log_utility)
            Economy.choose(self)
            left = self.consumption / self._final_consumption
            tried.append((log_utility, math.exp(-log_utility / self.point["risk_aversion"]) - left))
            return tried[-1][1]

        start = math.log(self.marginal_utility)
        if falling_root(shortfall, start, self._slope, -50.0, 50.0, self.point["tolerance"]) is None:
            self.entry, self.marginal_utility = math.nan, 1.0
        elif len(tried) > 1:
            self._slope = (tried[-1][1] - tried[0][1]) / (tried[-1][0] - start)


class Episode:
    """From `old` to `new`, with the parameters in `moving` given year by year."""

    def __init__(
        self, old: Economy, new: Economy, years: int, moving: Mapping[str, np.ndarray], fixed_prices: bool
    ) -> None:
        self.old, self.new, self._held = old, new, old if fixed_prices else None
        self._by_year = {
            name: np.array([old.point[name], *path, new.point[name]]) for name, path in moving.items()
        }
        self.timeline = Timeline(self._by_year, years, new.point["time_step"])
        steps, self._scale = self.timeline.steps, new.like_scales()
        self._leans = 1 / -np.expm1(-_SLOW_RATE * steps) - 1 / (_SLOW_RATE * steps)  # a half for a short step
        self._built: dict[tuple[float, ...], Moment] = {}
        self._middles = [self._moment(self.timeline.means(step)) for step in range(len(steps))]

    def problem(self) -> Problem:
        count, steady = len(self._middles), (np.array([self.new.values, self.new.mass]) * self._scale).ravel()
        return Problem(
            count,
            steady,
            self.new.values,
            lambda *_: self.old.mass,
            lambda unknowns: np.column_stack([np.arange(count), unknowns]),
            self._backward,
            self._forward,
            lambda unknowns, better: better - unknowns,
        )

    def years_of(self, path: Trajectory) -> list[Moment]:
        """The economy at the start of each year, and at the end of the last."""
        states = zip(
            *(self.timeline.yearly(np.array(each)) for each in (path.values, path.masses)), strict=True
        )
        moments: list[Moment] = []
        for year, (values, mass) in enumerate(states):
            moments.append(self._moment({name: path[1 + year] for name, path in self._by_year.items()}))
            moments[-1].marginal_utility = moments[year - 1].marginal_utility
            moments[-1].respond(values, mass)
        return moments

    def _moment(self, moved: Mapping[str, float]) -> Moment:
        if (key := tuple(moved.values())) not in self._built:
            self._built[key] = Moment({**self.new.point, **moved}, self.new.consumption, self._held)
        return copy.copy(self._built[key])

    def _backward(self, later: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, tuple[Moment, np.ndarray]]:
        step = int(row[0])
        moment, lean = self._middles[step], self._leans[step]
        moment.respond(*(row[1:].reshape(self._scale.shape) / self._scale))
        middle = moment.implicit_values(1 / (lean * self.timeline.steps[step]), later)
        return later + (middle - later) / lean, (moment, middle)

    def _forward(
        self, mass: np.ndarray, policy: tuple[Moment, np.ndarray], row: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        (moment, values), step = policy, int(row[0])
        lean = self._leans[step]
        middle = moment.implicit_masses(1 / (lean * self.timeline.steps[step]), mass)
        return mass + (middle - mass) / lean, (np.array([values, middle]) * self._scale).ravel()

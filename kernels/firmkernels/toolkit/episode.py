"""The equations of a transition.

A step's inputs are its prices, their changes a year, its entrants and the number of its parameters' `Firms`.
In discrete time a step is a year.

Entry cannot be negative, so one unknown u stands for both sides of that limit: entrants are max(u, 0) times
their final number, and the gap between an entrant's value and its cost is min(u, 0).
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from firmkernels.numerics.fake_news import Jacobian, fake_news, finite_differences
from firmkernels.numerics.paths import Problem, Trajectory, lead
from firmkernels.protocol import Unsolved
from firmkernels.toolkit.firms import Firms
from firmkernels.toolkit.guards import JUMP
from firmkernels.toolkit.markets import entry_gap, market_gaps, prices_at, scalars
from firmkernels.toolkit.steady import Steady, firms_at

_MOST_CHEAP_STATES, _FELT = 500, 1e-5


class Plan(NamedTuple):
    """The little from which a year's policy can be rebuilt. Whole policies of a long path would take gigabytes."""

    memo: np.ndarray
    later: np.ndarray  # next year's values
    entrant_value: float


class Episode:
    def __init__(
        self,
        old: Steady,
        new: Steady,
        years: int,
        by_year: dict[str, np.ndarray],
        has_fixed_prices: bool = False,
        steps: int = 1,
    ) -> None:
        self.old, self.new, self.years, self.economy = old, new, years, new.firms.economy
        self.by_year, self.steps = by_year, steps
        final = new.firms
        rows = [tuple(path[t].item() for path in by_year.values()) for t in range(years)]
        numbers = {tuple(final.point[name] for name in by_year): 0}
        self.numbers = np.array([numbers.setdefault(row, len(numbers)) for row in rows]).repeat(steps)
        self.firms = [final]
        for row in list(numbers)[1:]:
            self.firms.append(
                firms_at(self.economy, {**final.point, **dict(zip(by_year, row, strict=True))}, final.loop)
            )
        for other in (old.firms, *self.firms):
            if not (np.array_equal(other.nodes, final.nodes) and np.array_equal(other.shocks, final.shocks)):
                raise Unsolved(
                    "invalid", "a parameter that moves the states' nodes cannot change along a path"
                )
        if steps > 1:
            self.firms = [firms.in_steps(steps) for firms in self.firms]
        self.count = len(new.free)
        self.between_nodes = final.between_nodes
        self.final_sums = new.sums
        self.scale = np.maximum(np.abs(self.final_sums), np.abs(old.sums)) + 1e-12
        self.scale[-1] = self.scale[-2]  # exits count against all firms: where none leaves, they are rounding
        self.is_led_by_entry = final.enters_at_once and self.count == 1 and len(self.firms) == 1
        self.has_fixed_prices = has_fixed_prices
        self.entry_lags = (
            bool(self.economy.entry and self.economy.entry.delay) and not self.economy.is_continuous
        )
        if self.economy.entry and self.economy.is_continuous and years > 1:
            self.entry_lags = not Episode(new, new, 1, {})._entrants_move_their_value()

    def in_steps(self, steps: int) -> "Episode":
        return Episode(self.old, self.new, self.years, self.by_year, self.has_fixed_prices, steps)

    def problem(self) -> Problem:
        new, entry, has_choice = self.new, self.economy.entry, self.economy.has_choice
        opening = self.old.firms.opening(self.old.mass, self.old.policy)
        return Problem(
            self.years * self.steps,
            np.append(new.free, [1.0] if entry else []),
            new.policy.values,
            lambda values, row: opening,
            *(self._inputs, self._backward, self._forward, self._residuals),
            is_costly=has_choice or self.steps > 1 or new.mass.size > _MOST_CHEAP_STATES,
            jump=JUMP if has_choice else 0.0,
        )

    def standing_still(self) -> Trajectory:
        """The path when nothing changes. A search would only chase the small gaps that the steady state leaves."""
        steady, years, unknowns = self.old, self.years, self.problem().at_rest()
        values, mass = steady.policy.values, steady.firms.opening(steady.mass, steady.policy)
        return Trajectory(
            *(
                unknowns,
                self._inputs(unknowns),
                np.tile([*steady.sums, 0.0], (years, 1)),
                np.array([steady.residual]),
            ),
            *([values] * (years + 1), [Plan(steady.policy.memo, values, 0.0)] * years, [mass] * (years + 1)),
        )

    @property
    def is_indeterminate(self) -> bool:
        """Whether many paths of prices satisfy free entry."""
        return self.new.firms.enters_at_once and isinstance(self.jacobian(), _NearestPrices)

    def jacobian(self) -> Jacobian:
        return self._jacobian

    @cached_property
    def _jacobian(self) -> Jacobian:
        steady = self.new.rough or self.new
        rest = Episode(steady, steady, self.years, {}, steps=self.steps)
        firms = rest.firms[0]
        rest.between_nodes = True  # choices on nodes have no derivative
        policy = firms.revisit(steady.policy.values, steady.prices, steady.policy.memo, True)
        weights = np.concatenate([firms.weights(policy), np.zeros((1, *firms.shape))])
        found = fake_news(rest.problem(), weights, lambda later: firms.expected(later, policy))
        if firms.enters_at_once and (nearest := _NearestPrices(found.matrix, self.count)).is_singular:
            return nearest
        return found

    def neighbourhood(self) -> tuple[tuple[Any, ...], np.ndarray]:
        return (self.new.firms.shape, self.entry_lags), self.new.free

    def firms_in(self, row: np.ndarray) -> Firms:
        return self.firms[round(row[-1])]

    def results(self, path: Trajectory) -> tuple[list[dict[str, float]], list[dict[str, float]]]:
        """Of each year, and of each step."""
        sums, steps = path.outputs[:, :-1].copy(), self.steps
        if self.economy.is_continuous:  # exits are the year's newcomers less its gain in firms
            newcomers = sums[:, -1].reshape(-1, steps).mean(axis=1)
            gain = np.diff(sums[steps::steps, -2], prepend=self.old.sums[-2], append=sums[-1, -2])
            sums[:, -1] = (newcomers - gain).repeat(steps)

        def at(step: int, entrants: float) -> dict[str, float]:
            return scalars(self.firms_in(path.inputs[step]), path.inputs[step, :-2], sums[step], entrants)

        by_step = [at(step, entrants) for step, entrants in enumerate(path.inputs[:, -2])]
        if self.entry_lags and steps > 1:  # entrants can come in a burst, which has no rate: give the year's
            return [at(year * steps, entrants) for year, entrants in enumerate(newcomers)], by_step
        return by_step[::steps], by_step

    def _entrants_move_their_value(self) -> bool:
        """Within one instant. If they do not, free entry can hold only from the next one on."""
        slopes = finite_differences(self.problem()).matrix
        prices = np.linalg.lstsq(slopes[:-1, :-1], slopes[:-1, -1], rcond=None)[0]
        return bool(abs(slopes[-1, -1] - slopes[-1, :-1] @ prices) > _FELT)

    def _inputs(self, unknowns: np.ndarray) -> np.ndarray:
        prices = prices_at(self.economy.unknowns, unknowns[:, : self.count])
        entrants = self.new.entrants * np.maximum(unknowns[:, self.count :], 0).sum(axis=1)
        changes = self.steps * (lead(prices, self.new.prices) - prices)
        return np.column_stack([prices, changes, entrants, self.numbers])

    def policy(self, plan: Plan, row: np.ndarray) -> Any:
        return self.firms_in(row).revisit(plan.later, row[:-2], plan.memo, self.between_nodes)

    def _backward(self, later: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, Plan]:
        firms = self.firms_in(row)
        try:
            policy = firms.decide(later, row[:-2])
        except Unsolved:  # a trial has left the model's domain
            return np.full(later.shape, np.nan), Plan(self.new.policy.memo, later, np.nan)
        valued = later if self.entry_lags else policy.values
        return policy.values.copy(), Plan(policy.memo, later, firms.entrant_value(valued, later, row[:-2]))

    def _forward(self, mass: np.ndarray, plan: Plan, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if np.isnan(plan.entrant_value):
            return mass, np.full(len(self.final_sums) + 1, np.nan)
        later, sums = self.firms_in(row).forward(mass, self.policy(plan, row), row[-2])
        return later, np.append(sums, plan.entrant_value)

    def _residuals(self, unknowns: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        gaps = np.empty(unknowns.shape)
        for t, row in enumerate(self._inputs(unknowns)):
            firms = self.firms_in(row)
            gaps[t, : self.count] = [*market_gaps(firms, row[:-2], outputs[t, :-1], row[-2]).values()]
            if self.economy.entry:
                try:
                    gaps[t, -1] = entry_gap(firms, row[:-2], outputs[t, -1]) - min(unknowns[t, -1], 0)
                except Unsolved:  # a trial has left the model's domain
                    gaps[t, -1] = np.nan
        if self.entry_lags:
            gaps[-1, -1] = unknowns[-1, -1] - 1  # the last step's entrants produce beyond the horizon
        return gaps


class _NearestPrices(Jacobian):
    """Where many steps would do, the one that moves prices least."""

    def __init__(self, matrix: np.ndarray, prices: int) -> None:
        weights = np.resize([*[1.0] * prices, 100.0], len(matrix))
        left, sizes, right = np.linalg.svd(matrix * weights)
        kept = sizes > 1e-10 * sizes[0]
        self.matrix, self.is_singular = matrix, not kept.all()
        self._inverse = weights[:, None] * (right[kept].T / sizes[kept]) @ left[:, kept].T

    def step(self, residuals: np.ndarray) -> np.ndarray:
        return -(self._inverse @ residuals.ravel()).reshape(residuals.shape)

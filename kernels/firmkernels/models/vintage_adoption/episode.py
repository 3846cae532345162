"""A perfect-foresight path as a problem for the shared solver."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from firmkernels.models.vintage_adoption import layout
from firmkernels.models.vintage_adoption.distribution import add_up, advance, entry
from firmkernels.models.vintage_adoption.equilibrium import Economy, frontier_law
from firmkernels.models.vintage_adoption.firm import backward
from firmkernels.models.vintage_adoption.layout import LADDER, POLICY, TOTAL, YEAR
from firmkernels.models.vintage_adoption.results import AGGREGATES
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.fake_news import Jacobian, fake_news, finite_differences
from firmkernels.numerics.paths import Problem, Trajectory, lag, lead

# The columns of the unknowns: the logs of the wage, consumption, the rental rate and producers' mean
# productivity; then, only if it is endogenous, the frontier's log growth from this year to the next.
WAGE, CONSUMPTION, RENTAL, MEAN_GAMMA, NEXT_GROWTH = range(5)
MARKETS = TOTAL.capital + 1  # how many of the totals the markets need


@kernel(_nrt=False)
def _step(
    mass: np.ndarray, policy: np.ndarray, row: np.ndarray, later: np.ndarray, totals: np.ndarray
) -> None:
    """This year's entrants stand in `mass` for the length of the call; between years it holds incumbents."""
    kept, mass[0, 0] = mass[0, 0], entry(policy, row)[0]
    advance(mass, policy, row, later)
    add_up(mass, policy, row, totals)
    mass[0, 0] = kept


def _backward(later: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    policy = np.zeros((len(POLICY), *later.shape))
    backward(later, row, policy)
    return policy[POLICY.value], policy


def _forward(
    mass: np.ndarray, policy: np.ndarray, row: np.ndarray, count: int = MARKETS
) -> tuple[np.ndarray, np.ndarray]:
    later, totals = np.zeros(mass.shape), np.empty(len(TOTAL))
    _step(mass, policy, row, later, totals)
    return later, totals[:count]


class Episode:
    """From `old` to `new`, with the parameters in `moving` given year by year."""

    def __init__(
        self,
        old: Economy,
        new: Economy,
        years: int,
        moving: Mapping[str, np.ndarray] | None = None,
        fixed_prices: bool = False,
    ) -> None:
        self.old, self.new, self.years, self.fixed_prices = old, new, years, fixed_prices
        self.now: dict[str, Any] = {**new.point, **(moving or {})}
        self.endogenous = bool(new.point["innovation_step"]) and not fixed_prices
        prices = (new.row[YEAR.wage], new.consumption, new.row[YEAR.rental], new.row[YEAR.mean_gamma])
        self.steady = np.append(np.log(prices), [new.row[YEAR.frontier_growth]] if self.endogenous else [])
        self._capital_share = new.row[YEAR.alpha] * new.row[YEAR.returns_to_scale]
        self._opening = old.mass.copy()  # a sweep's threads share the old economy
        self._rows = np.tile(new.row, (years, 1))
        for name in layout.ROW_PARAMETERS:
            self._rows[:, getattr(YEAR, name)] = self.now[name]
        if new.point["innovation_step"]:
            self._rows[:, YEAR.frontier_growth] = new.row[YEAR.frontier_growth]
        self._set_ladder(self._rows)

    def problem(self) -> Problem:
        values = self.new.values.copy()
        values[0, 1:] = 0.0
        return Problem(
            self.years, self.steady, values, lambda *_: self._opening, self.inputs, _backward, _forward,
            self.residuals,
        )  # fmt: skip

    def jacobian(self, exact: bool = False) -> Jacobian:
        """At the final steady state.

        Endogenous growth shapes the ladder for decades, which is beyond the reach of fake news. Unless `exact`,
        that effect is left out, which is good enough to steer by.
        """
        new, calm = self.new, Episode(self.new, self.new, self.years, fixed_prices=self.fixed_prices)
        if self.endogenous and exact:
            return finite_differences(calm.problem())
        rest = replace(calm.problem(), inputs=calm.priced)
        # The forward step is affine in the mass, so single firms trace its slopes.
        shape, size = new.mass.shape, new.mass.size
        traced = [_forward(one.reshape(shape), new.policy, new.row) for one in np.eye(size + 1, size)]
        moves, totals = (np.array(part).reshape(size + 1, -1) for part in zip(*traced, strict=True))
        chain = sparse.csr_array(moves[:-1] - moves[-1])
        weights = (totals[:-1] - totals[-1]).T.reshape(-1, *shape)
        return fake_news(rest, weights, lambda e: (chain @ e.reshape(len(e), -1).T).T.reshape(e.shape))

    def neighbourhood(self) -> tuple[tuple[Any, ...], np.ndarray]:
        return (self.endogenous, self.now["n_vintages"]), np.arcsinh([*self.steady, *self.new.row[:LADDER]])

    def priced(self, unknowns: np.ndarray) -> np.ndarray:
        rows, consumption = self._rows.copy(), unknowns[:, CONSUMPTION]
        rows[:, [YEAR.wage, YEAR.rental, YEAR.mean_gamma]] = np.exp(unknowns[:, [WAGE, RENTAL, MEAN_GAMMA]])
        if self.fixed_prices:
            gross_rate = layout.gross_rate(self.old.row)
            rows[:, YEAR.rental] = gross_rate - 1 + rows[:, YEAR.delta]
            rows[:, YEAR.discount] = lead(self._trend(unknowns), self.new.row[YEAR.trend]) / gross_rate
        else:
            rows[:, YEAR.discount] = rows[:, YEAR.beta] * np.exp(
                consumption - lead(consumption, self.steady[CONSUMPTION])
            )
        return rows

    def inputs(self, unknowns: np.ndarray) -> np.ndarray:
        rows = self.priced(unknowns)
        if self.endogenous:
            rows[:, YEAR.frontier_growth] = self._growth(unknowns)
            self._set_ladder(rows)
        return rows

    def residuals(self, unknowns: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        now, old, totals = self.now, self.old, outputs.T
        gaps = unknowns - self.steady
        gaps[:, MEAN_GAMMA] = (
            np.log(totals[TOTAL.gamma_sum] / totals[TOTAL.firm_mass]) - unknowns[:, MEAN_GAMMA]
        )
        if self.fixed_prices:
            return gaps
        wage, consumption, rental = unknowns[:, :MEAN_GAMMA].T
        trend, capital = self._trend(unknowns), totals[TOTAL.capital]
        effort = now["inverse_frisch"] * np.log(totals[TOTAL.labour] / now["reference_employment"])
        gaps[:, WAGE] = np.log(now["labor_disutility"]) + consumption + effort - wage
        gaps[:, CONSUMPTION] = (totals[TOTAL.net_output] - self._investment(capital, trend)) / np.exp(
            consumption
        ) - 1
        patience = lag(np.log(self._rows[:, YEAR.beta]) + consumption, 0.0) - consumption
        gaps[:, RENTAL] = patience + np.log((np.exp(rental) + 1 - now["delta"]) / trend)
        # Year 0 has no Euler equation: its rental rate clears the market for inherited capital.
        gaps[0, RENTAL] = np.log(capital[0] * trend[0] / (old.totals[TOTAL.capital] * old.row[YEAR.trend]))
        if self.endogenous:
            gaps[:, NEXT_GROWTH] = frontier_law(now["innovation_step"], totals) - unknowns[:, NEXT_GROWTH]
        return gaps

    def series(self, path: Trajectory) -> dict[str, np.ndarray]:
        """Each aggregate and price by year, and the trend."""
        rows, steps = path.inputs, zip(path.masses, path.policies, path.inputs, strict=False)
        totals = np.array([_forward(*step, len(TOTAL))[1] for step in steps]).T
        invested = self._investment(totals[TOTAL.capital], self._trend(path.unknowns))
        rate = rows[:, YEAR.frontier_growth] + rows[:, YEAR.frontier_shock]
        lead_over_old = np.cumsum(
            rate - self.old.row[YEAR.frontier_growth] - self.old.row[YEAR.frontier_shock]
        )
        return {
            item.name: total for item, total in zip(AGGREGATES, totals[TOTAL.firm_mass :], strict=True)
        } | {
            "wage": rows[:, YEAR.wage],
            "rental_rate": rows[:, YEAR.rental],
            "consumption": totals[TOTAL.net_output] - invested,
            "investment": invested,
            "frontier_rate": rate,
            "trend": np.exp(lead_over_old / (1 - self._capital_share)),
        }

    def _growth(self, unknowns: np.ndarray) -> np.ndarray:
        if self.endogenous:
            return lag(unknowns[:, NEXT_GROWTH], self.old.row[YEAR.frontier_growth])
        return self._rows[:, YEAR.frontier_growth]

    def _trend(self, unknowns: np.ndarray) -> np.ndarray:
        counted = self.now["trend_in_capital"] * self._growth(unknowns) + self._rows[:, YEAR.frontier_shock]
        return np.exp(counted / (1 - self._capital_share))

    def _investment(self, capital: np.ndarray, trend: np.ndarray) -> np.ndarray:
        final = self.new.row[YEAR.trend] * self.new.totals[TOTAL.capital]
        return lead(trend * capital, final) - (1 - self.now["delta"]) * capital

    def _set_ladder(self, rows: np.ndarray) -> None:
        """Rung j lags the frontier by the growth of the last j years."""
        rungs, old = self.new.mass.shape[1], self.old.row
        before = np.full(rungs, old[YEAR.frontier_growth] + old[YEAR.frontier_shock])
        frontier = np.cumsum(
            np.concatenate([before, rows[:, YEAR.frontier_growth] + rows[:, YEAR.frontier_shock]])
        )
        today = rungs + np.arange(self.years)[:, None]
        log_gamma = frontier[today - np.arange(rungs)] - frontier[today]
        rows[:, LADDER:] = np.exp(np.hstack([log_gamma, log_gamma / (1 - old[YEAR.returns_to_scale])]))

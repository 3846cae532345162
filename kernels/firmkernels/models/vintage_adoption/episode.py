"""A perfect-foresight path as a problem for the shared solver."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from firmkernels.models.vintage_adoption import year as y
from firmkernels.models.vintage_adoption.distribution import add_up, advance, entry
from firmkernels.models.vintage_adoption.equilibrium import Economy, frontier_law
from firmkernels.models.vintage_adoption.firm import backward
from firmkernels.models.vintage_adoption.results import AGGREGATES
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.fake_news import Jacobian, fake_news, finite_differences
from firmkernels.numerics.paths import Path, Problem, lag, lead

# The unknowns are four logs and, if it is endogenous, the frontier's growth from this year to the next.
WAGE, CONSUMPTION, RENTAL, MEAN_GAMMA, NEXT_GROWTH = range(5)
MARKETS = y.CAPITAL + 1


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
    policy = np.zeros((y.FIELDS, *later.shape))
    backward(later, row, policy)
    return policy[y.VALUE], policy


def _forward(
    mass: np.ndarray, policy: np.ndarray, row: np.ndarray, count: int = MARKETS
) -> tuple[np.ndarray, np.ndarray]:
    later, totals = np.zeros(mass.shape), np.empty(y.TOTALS)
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
        prices = (new.row[y.WAGE], new.consumption, new.row[y.RENTAL], new.row[y.MEAN_GAMMA])
        self.steady = np.array([*np.log(prices), *[new.row[y.GROWTH]] * self.endogenous])
        self._capital_share = new.row[y.ALPHA] * new.row[y.KAPPA]
        self._opening = old.mass.copy()  # a sweep's threads share the old economy
        self._rows = np.tile(new.row, (years, 1))
        for column, name in enumerate(y.ROW_PARAMETERS, y.BETA):
            self._rows[:, column] = self.now[name]
        if new.point["innovation_step"]:
            self._rows[:, y.GROWTH] = new.row[y.GROWTH]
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

    def priced(self, unknowns: np.ndarray) -> np.ndarray:
        rows, consumption = self._rows.copy(), unknowns[:, CONSUMPTION]
        rows[:, [y.WAGE, y.RENTAL, y.MEAN_GAMMA]] = np.exp(unknowns[:, [WAGE, RENTAL, MEAN_GAMMA]])
        if not self.fixed_prices:
            rows[:, y.DISCOUNT] = rows[:, y.BETA] * np.exp(
                consumption - lead(consumption, self.steady[CONSUMPTION])
            )
        return rows

    def inputs(self, unknowns: np.ndarray) -> np.ndarray:
        rows = self.priced(unknowns)
        if self.endogenous:
            rows[:, y.GROWTH] = self._growth(unknowns)
            self._set_ladder(rows)
        return rows

    def residuals(self, unknowns: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        now, old, totals = self.now, self.old, outputs.T
        gaps = unknowns - self.steady
        gaps[:, MEAN_GAMMA] = np.log(totals[y.GAMMA_SUM] / totals[y.FIRMS]) - unknowns[:, MEAN_GAMMA]
        if self.fixed_prices:
            return gaps
        wage, consumption, rental = unknowns[:, :MEAN_GAMMA].T
        trend, capital = self._trend(unknowns), totals[y.CAPITAL]
        effort = now["inverse_frisch"] * np.log(totals[y.LABOUR] / now["reference_employment"])
        gaps[:, WAGE] = np.log(now["labor_disutility"]) + consumption + effort - wage
        gaps[:, CONSUMPTION] = (totals[y.NET] - self._investment(capital, trend)) / np.exp(consumption) - 1
        patience = lag(np.log(self._rows[:, y.BETA]) + consumption, 0.0) - consumption
        gaps[:, RENTAL] = patience + np.log((np.exp(rental) + 1 - now["delta"]) / trend)
        # Year 0 has no Euler equation: its rental rate clears the market for inherited capital.
        gaps[0, RENTAL] = np.log(capital[0] * trend[0] / (old.totals[y.CAPITAL] * old.row[y.TREND]))
        if self.endogenous:
            gaps[:, NEXT_GROWTH] = frontier_law(now["innovation_step"], totals) - unknowns[:, NEXT_GROWTH]
        return gaps

    def series(self, path: Path) -> dict[str, np.ndarray]:
        """Each aggregate and price by year, and the trend."""
        rows, steps = path.inputs, zip(path.masses, path.policies, path.inputs, strict=False)
        totals = np.array([_forward(*step, y.TOTALS)[1] for step in steps]).T
        invested = self._investment(totals[y.CAPITAL], self._trend(path.unknowns))
        rate = rows[:, y.GROWTH] + rows[:, y.SHOCK]
        lead_over_old = np.cumsum(rate - self.old.row[y.GROWTH] - self.old.row[y.SHOCK])
        return {item.name: total for item, total in zip(AGGREGATES, totals[y.FIRMS :], strict=True)} | {
            "wage": rows[:, y.WAGE],
            "rental_rate": rows[:, y.RENTAL],
            "consumption": totals[y.NET] - invested,
            "investment": invested,
            "frontier_rate": rate,
            "trend": np.exp(lead_over_old / (1 - self._capital_share)),
        }

    def _growth(self, unknowns: np.ndarray) -> np.ndarray:
        if self.endogenous:
            return lag(unknowns[:, NEXT_GROWTH], self.old.row[y.GROWTH])
        return self._rows[:, y.GROWTH]

    def _trend(self, unknowns: np.ndarray) -> np.ndarray:
        counted = self.now["trend_in_capital"] * self._growth(unknowns) + self._rows[:, y.SHOCK]
        return np.exp(counted / (1 - self._capital_share))

    def _investment(self, capital: np.ndarray, trend: np.ndarray) -> np.ndarray:
        final = self.new.row[y.TREND] * self.new.totals[y.CAPITAL]
        return lead(trend * capital, final) - (1 - self.now["delta"]) * capital

    def _set_ladder(self, rows: np.ndarray) -> None:
        """Rung j lags the frontier by the growth of the last j years."""
        rungs, old = self.new.mass.shape[1], self.old.row
        before = np.full(rungs, old[y.GROWTH] + old[y.SHOCK])
        frontier = np.cumsum(np.concatenate([before, rows[:, y.GROWTH] + rows[:, y.SHOCK]]))
        today = rungs + np.arange(self.years)[:, None]
        log_gamma = frontier[today - np.arange(rungs)] - frontier[today]
        rows[:, y.LADDER :] = np.exp(np.hstack([log_gamma, log_gamma / (1 - old[y.KAPPA])]))

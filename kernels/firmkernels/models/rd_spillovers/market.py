"""Firms and their totals at given prices, starting each time from the last solution."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from firmkernels.models.rd_spillovers.choices import entry, incumbent_choices
from firmkernels.models.rd_spillovers.distribution import (
    Measure,
    Moves,
    arrivals,
    rows_reached,
    stationary_measure,
)
from firmkernels.models.rd_spillovers.economy import Economy, Year, year_ahead
from firmkernels.models.rd_spillovers.firm import solve_values, with_exit
from firmkernels.protocol import Point

Totals = dict[str, float]
_ROUGHEST = 1e-5
_FURTHEST_PREDICTION = 1.0  # in lengths of the steps that it rests on
_INNER_SHARE = 1e-2  # of the equilibrium's error: far from the root, rough values will do
_VALUE_SHARE = 0.03  # R&D demand is steep, so values need more digits than the measure


def rd_index_of(point: Point, totals: Mapping[str, Any]) -> Any:
    """Rbar, in one year or in many."""
    if point["aggregate_rd"] == "log_total":
        return np.log1p(totals["rd_stock"])
    return totals["log_rd"] / np.maximum(totals["firm_mass"], 1e-300)


class Market:
    """`prices` are (log wage, Rbar). The attributes describe the last prices evaluated."""

    def __init__(self, economy: Economy, tolerance: float, inner_share: float = _INNER_SHARE) -> None:
        self.economy, self.finest, self.inner_share = economy, tolerance / 10, inner_share
        self.values: np.ndarray = np.zeros(economy.shape)
        self.measure = Measure(self.values, self.values, math.inf)
        self.accuracy = _ROUGHEST
        self.saving_guess: np.ndarray | None = None  # of the producers under the minimum-savings rule
        self._trials: deque[tuple[np.ndarray, np.ndarray, np.ndarray]] = deque(maxlen=3)

    def start_from(self, values: np.ndarray, producers: np.ndarray) -> None:
        self.values, self.measure = values, Measure(producers, producers, math.inf)

    def start_like(self, coarse: "Market") -> None:
        """From the solution on another grid."""
        ours, theirs = self.economy, coarse.economy
        weights = [_between(ours.log_rd, theirs.log_rd), _between(ours.cash, theirs.cash)]
        spread = [each / np.maximum(each.sum(axis=0), 1e-300) for each in weights]
        self.start_from(_regridded(coarse.values, *weights), _regridded(coarse.measure.producers, *spread))

    def with_rows(self, rows: int | None) -> "Market":
        """The same solution on more or fewer R&D nodes, all of which it solves for."""
        economy = self.economy.with_rows(rows)
        other, held = Market(economy, 10 * self.finest), len(self.economy.rd)
        nearest = np.minimum(np.arange(len(economy.rd)), held - 1)
        producers = np.zeros(economy.shape)
        producers[:held] = self.measure.producers[: len(producers)]
        other.start_from(self.values[nearest], producers)
        other.exact_gaps(np.array([math.log(self.wage), self.rd_index]))
        return other

    @property
    def rows_reached(self) -> int:
        return rows_reached(self.economy, self.choices, self.entry)

    @property
    def highest_stock(self) -> float:
        """That any firm can come to hold."""
        rows = self.rows_reached
        chosen = (np.where(choice.share[:rows] > 0, choice.rd[:rows], 0).max() for choice in self.choices)
        return float(max(*chosen, self.economy.rd[max(rows - 2, 0)]))

    def gaps(self, prices: np.ndarray) -> np.ndarray:
        """The errors in wage = psi C and in the definition of Rbar; NaN if the inner problems do not settle."""
        self.set_prices(math.exp(prices[0]), prices[1])
        self._predict(prices)
        while self.settle(self.accuracy):
            gaps = self.errors(prices, self.totals())
            needed = max(self.inner_share * np.abs(gaps).max(), self.finest)
            is_enough = self.accuracy <= needed or np.isnan(needed)
            # The next trial's gaps will be far smaller than these.
            self.accuracy = min(max(needed / (20 if is_enough else 2), self.finest), _ROUGHEST)
            if is_enough:
                self._trials.appendleft((prices.copy(), self.values, self.measure.producers))
                return gaps
        self.start_from(*np.zeros((2, *self.economy.shape)))
        self._trials.clear()
        return np.full(2, np.nan)

    def _predict(self, prices: np.ndarray) -> None:
        """Values and producers are nearly linear in prices, so the last trials tell where they will settle."""
        if len(self._trials) < 2:
            return
        (last, values, producers), *earlier = self._trials
        steps = np.transpose([trial[0] - last for trial in earlier])
        weights = np.linalg.lstsq(steps, prices - last, rcond=1e-3)[0]
        if np.abs(weights).max() < _FURTHEST_PREDICTION:
            self.start_from(
                values
                + sum(weight * (trial[1] - values) for weight, trial in zip(weights, earlier, strict=True)),
                producers
                + sum(
                    weight * (trial[2] - producers) for weight, trial in zip(weights, earlier, strict=True)
                ),
            )

    def exact_gaps(self, prices: np.ndarray) -> np.ndarray:
        self.accuracy = self.finest
        return self.gaps(prices)

    def errors(self, prices: np.ndarray, totals: Totals) -> np.ndarray:
        p = self.economy.point
        # At too high a wage nothing is left to consume; the floor keeps the error finite and falling.
        consumption = max(totals["consumption"], 1e-3 * totals["output"], 1e-12)
        return np.array([math.log(p["psi"] * consumption) - prices[0], rd_index_of(p, totals) - prices[1]])

    def set_prices(self, wage: float, rd_index: float) -> None:
        self.wage, self.rd_index, self.scale = wage, rd_index, self.economy.profit_scale(wage, rd_index)
        self.free = self.economy.free_capital(self.scale)
        self.year = self.balance_sheets(np.full(self.free.shape, np.inf))

    def balance_sheets(self, most_kept: np.ndarray) -> Year:
        """The year ahead of a firm that pays out all net worth above `most_kept`, given by R' and shock."""
        economy = self.economy
        net_worth = np.minimum(economy.cash[:, None], most_kept[:, None])
        capital = economy.capital(net_worth, economy.rd[:, None, None], self.free[:, None])
        return year_ahead(economy, self.scale, capital, (capital - net_worth) / economy.point["beta"])

    def settle(self, accuracy: float) -> bool:
        economy = self.economy
        wanted = _VALUE_SHARE * accuracy * float(self.free[0].mean())
        self.values, error = solve_values(economy, self.year, self.values, wanted)
        if not error <= wanted:
            return False
        self.choices = incumbent_choices(economy, self.year, self.values)[0]
        self.entry = entry(economy, self.scale, self.values)
        self.measure = self.measure_under(self.year, accuracy / 10)
        return self.measure.error <= accuracy / 10

    def decide(self, later: np.ndarray) -> None:
        """One year's choices and values, from next year's values."""
        economy, p = self.economy, self.economy.point
        self.choices, gain = incumbent_choices(economy, self.year, later)
        self.entry = entry(economy, self.scale, later)
        self.values = with_exit(gain.ravel(), p["exit_noise"] * p["fixed_cost"], 1 - p["exit_prob"]).reshape(
            later.shape
        )

    def advance(self, producers: np.ndarray, moves: Moves) -> tuple[np.ndarray, Totals]:
        """Next year's producers, and this year's totals, among which output and capital are next year's."""
        economy, measure = self.economy, Measure(producers, moves.staying(producers), 0.0)
        later = arrivals(economy, measure.stayers, self.year) + arrivals(
            economy, self.entry.mass, self.entry.year
        )
        return later, self.totals(measure)

    def research(self) -> np.ndarray:
        """A producer's expected R&D spending, by state."""
        return np.asarray(sum(self._research_by_range()))

    def _research_by_range(self) -> list[np.ndarray]:
        economy = self.economy
        left = (1 - economy.point["delta_r"]) * economy.rd[:, None, None, None]
        return [choice.share * (choice.rd - left) * economy.unit_cost for choice in self.choices]

    def measure_under(self, year: Year, accuracy: float, guess: np.ndarray | None = None) -> Measure:
        guess = self.measure.producers if guess is None else guess
        return stationary_measure(self.economy, year, self.choices, self.entry, guess, accuracy)

    def totals(self, measure: Measure | None = None) -> Totals:
        """Sums over firms, all linear in the measure."""
        economy, p, (producers, chosen, _) = self.economy, self.economy.point, measure or self.measure
        every_shock = np.ones(
            len(economy.unit_cost)
        )  # a product sums a short last axis far faster than `sum` does
        stayers, entrants = (
            (chosen.reshape(-1, len(every_shock)) @ every_shock).reshape(chosen.shape[:-1]),
            self.entry.mass.sum(axis=3),
        )
        by_rd_and_shock = producers.sum(axis=1) @ every_shock
        by_rd = by_rd_and_shock.sum(axis=1)
        by_range = [np.einsum("jior,jior->j", producers, each) for each in self._research_by_range()]
        by_entrants = economy.rd * (entrants.sum(axis=2) @ economy.unit_cost)
        entrant_spending = by_entrants.sum()
        output = (np.vdot(stayers, self.year.profit) + np.vdot(entrants, self.entry.year.profit)) / (
            1 - p["gamma"]
        )
        capital = np.vdot(stayers, self.year.capital) + np.vdot(entrants, self.entry.year.capital)
        rd_spending, resources = np.sum(by_range) + entrant_spending, self.entry.resources
        totals = {
            "output": output,
            "capital": capital,
            "consumption": output
            - p["delta_k"] * capital
            - p["fixed_cost"] * stayers.sum()
            - rd_spending
            - resources,
            "firm_mass": by_rd.sum(),
            "entrants": entrants.sum(),
            "leavers": by_rd.sum() - stayers.sum(),
            "rd_stock": by_rd @ economy.rd,
            "log_rd": by_rd @ economy.log_rd,
            "without_rd": by_rd @ np.maximum(0, 1 - economy.rd / p["rd_cutoff"]),
            "at_top_rd": by_rd[-1],
            "short_at_top_cash": np.vdot(stayers[:, -1], self.year.capital[:, -1] < self.free),
            "productivity": np.vdot(by_rd_and_shock, economy.productivity(self.rd_index)),
            "rd_spending": rd_spending,
            "entrant_rd": entrant_spending,
            "entry_resources": resources,
            "subsidies": np.vdot(by_range, economy.range_rates)
            + by_entrants @ economy.entrant_rates
            + p["entry_subsidy"] * resources,
        }
        return {name: float(total) for name, total in totals.items()}


def _between(nodes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The weights of linear interpolation, indexed [node, other node]."""
    return np.transpose([np.interp(nodes, others, unit) for unit in np.eye(len(others))])


def _regridded(array: np.ndarray, along_rd: np.ndarray, along_cash: np.ndarray) -> np.ndarray:
    flat = along_cash @ array.reshape(*array.shape[:2], -1)
    return np.asarray(np.tensordot(along_rd, flat, 1).reshape(len(along_rd), -1, *array.shape[2:]))

"""Firms and their totals at given prices, starting each time from the last solution."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from firmkernels.models.rd_spillovers.choices import entry, incumbent_choices
from firmkernels.models.rd_spillovers.distribution import Measure, Moves, arrivals, stationary_measure
from firmkernels.models.rd_spillovers.economy import Economy, Year, year_ahead
from firmkernels.models.rd_spillovers.firm import solve_values, with_exit
from firmkernels.protocol import Point

Totals = dict[str, float]
_ROUGHEST = 1e-5
_INNER_SHARE = 1e-2  # of the equilibrium's error: far from the root, rough values will do
_VALUE_SHARE = 0.03  # R&D demand is steep, so values need more digits than the measure


def rd_index_of(point: Point, totals: Mapping[str, Any]) -> Any:
    """Rbar, in one year or in many."""
    if point["aggregate_rd"] == "log_total":
        return np.log1p(totals["rd_stock"])
    return totals["log_rd"] / np.maximum(totals["firm_mass"], 1e-300)


class Market:
    """`prices` are (log wage, Rbar). The attributes describe the last prices evaluated."""

    def __init__(self, economy: Economy, tolerance: float) -> None:
        self.economy, self.finest = economy, tolerance / 10
        self.values: np.ndarray = np.zeros(economy.shape)
        self.measure = Measure(self.values, self.values, math.inf)
        self.accuracy = _ROUGHEST

    def gaps(self, prices: np.ndarray) -> np.ndarray:
        """The errors in wage = psi C and in the definition of Rbar; NaN if the inner problems do not settle."""
        self.set_prices(math.exp(prices[0]), prices[1])
        while self.settle(self.accuracy):
            gaps = self.errors(prices, self.totals())
            needed = max(_INNER_SHARE * np.abs(gaps).max(), self.finest)
            is_enough, self.accuracy = self.accuracy <= needed, min(max(needed / 10, self.finest), _ROUGHEST)
            if is_enough or np.isnan(needed):
                return gaps
        self.values = np.zeros(self.economy.shape)
        self.measure = Measure(self.values, self.values, math.inf)
        return np.full(2, np.nan)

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

    def measure_under(self, year: Year, accuracy: float) -> Measure:
        return stationary_measure(
            self.economy, year, self.choices, self.entry, self.measure.producers, accuracy
        )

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

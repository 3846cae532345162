"""Firms and their totals at given prices, starting each time from the last solution."""

import math

import numpy as np

from firmkernels.models.rd_spillovers.choices import entry, incumbent_choices
from firmkernels.models.rd_spillovers.distribution import Measure, stationary_measure
from firmkernels.models.rd_spillovers.economy import Economy, Year, year_ahead
from firmkernels.models.rd_spillovers.firm import solve_values

Totals = dict[str, float]
_ROUGHEST = 1e-5
_INNER_SHARE = 1e-2  # of the equilibrium's error: far from the root, rough values will do
_VALUE_SHARE = 0.03  # R&D demand is steep, so values need more digits than the measure


class Market:
    """`prices` are (log wage, Rbar). The attributes describe the last prices evaluated."""

    def __init__(self, economy: Economy, tolerance: float) -> None:
        self.economy, self.finest = economy, tolerance / 10
        self.values = np.zeros(economy.shape)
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
        mean_log = totals["log_rd"] / totals["firm_mass"] if totals["firm_mass"] > 0 else 0.0
        index = mean_log if p["aggregate_rd"] == "mean_log" else math.log1p(totals["rd_stock"])
        # At too high a wage nothing is left to consume; the floor keeps the error finite and falling.
        consumption = max(totals["consumption"], 1e-3 * totals["output"], 1e-12)
        return np.array([math.log(p["psi"] * consumption) - prices[0], index - prices[1]])

    def set_prices(self, wage: float, rd_index: float) -> None:
        self.rd_index, self.scale = rd_index, self.economy.profit_scale(wage, rd_index)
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
        self.choices = incumbent_choices(economy, self.year, self.values)
        self.entry = entry(economy, self.scale, self.values)
        self.measure = self.measure_under(self.year, accuracy / 10)
        return self.measure.error <= accuracy / 10

    def measure_under(self, year: Year, accuracy: float) -> Measure:
        return stationary_measure(
            self.economy, year, self.choices, self.entry, self.measure.producers, accuracy
        )

    def totals(self) -> Totals:
        """Sums over firms, all linear in the measure."""
        economy, p, producers = self.economy, self.economy.point, self.measure.producers
        stayers, entrants = self.measure.stayers.sum(axis=3), self.entry.mass.sum(axis=3)
        by_rd_and_shock = producers.sum(axis=(1, 3))
        by_rd = by_rd_and_shock.sum(axis=1)
        left = (1 - p["delta_r"]) * economy.rd[:, None, None, None]
        bought = sum(np.einsum("jior,jior->jr", producers * c.share, c.rd - left) for c in self.choices)
        spending = bought @ economy.unit_cost
        entrant_spending = economy.rd @ entrants.sum(axis=2) @ economy.unit_cost
        output = (np.vdot(stayers, self.year.profit) + np.vdot(entrants, self.entry.year.profit)) / (
            1 - p["gamma"]
        )
        capital = np.vdot(stayers, self.year.capital) + np.vdot(entrants, self.entry.year.capital)
        rd_spending, resources = spending.sum() + entrant_spending, self.entry.resources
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
            "subsidies": spending @ economy.rates
            + p["subsidy"] * entrant_spending
            + p["entry_subsidy"] * resources,
        }
        return {name: float(total) for name, total in totals.items()}

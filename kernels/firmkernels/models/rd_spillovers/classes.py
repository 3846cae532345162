"""Firms by class of employment and of age.

A firm's cash does not tell its capital or employment, so firms are reckoned by origin: last year's R', balance sheet
and output shock, and this year's output shock. Entrants' balance sheets stand beside the stayers'.
"""

import numpy as np

from firmkernels.models.rd_spillovers.distribution import Moves, arrivals
from firmkernels.models.rd_spillovers.economy import Economy, Year, side_by_side, year_ahead
from firmkernels.models.rd_spillovers.market import Market
from firmkernels.numerics.classes import age_groups, by_class, size_shares, value_gains


class Origins:
    """A stationary measure by age class and origin."""

    def __init__(self, market: Market, year: Year, stayers: np.ndarray) -> None:
        economy, entrants, gamma = market.economy, market.entry.mass, market.economy.point["gamma"]
        self.economy, self.moves = economy, Moves(economy, market.choices)
        self.sheets = side_by_side(year, market.entry.year)

        def a_year_on(cohort: np.ndarray) -> np.ndarray:
            return np.hstack([self.moves.staying(arrivals(economy, cohort, self.sheets)), 0 * entrants])

        self._chosen = age_groups(
            np.hstack([0 * stayers, entrants]), a_year_on, np.hstack([stayers, entrants])
        )
        self.mass = self._chosen.sum(axis=-1)[..., None] * economy.output_shock.moves
        self.sales = _profit(economy, market.scale, self.sheets) / (1 - gamma)
        self.employment = gamma * self.sales / market.wage
        self.shares = size_shares(self.employment, economy.point)

    def summed(self, by_state: np.ndarray, sheets: Year | None = None) -> np.ndarray:
        """The total of something that depends on the state in which a firm produces."""
        sheets, expected = sheets or self.sheets, by_state @ self.economy.research_shock.moves.T
        rows, shocks = np.arange(len(expected))[:, None, None, None], np.arange(expected.shape[2])
        each = sheets.lower[..., None] * expected[rows, sheets.node, shocks]
        each += sheets.upper[..., None] * expected[rows, sheets.node + 1, shocks]
        return np.asarray(np.einsum("ajior,jiolr->ajiol", self._chosen, each))

    def value(self, economy: Economy, scale: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Cash plus S, where firms produce in this economy."""
        sheets = year_ahead(economy, scale, self.sheets.capital, self.sheets.debt)
        assets = (1 - economy.point["delta_k"]) * sheets.capital - sheets.debt
        return self.mass * (_profit(economy, scale, sheets) + assets[..., None]) + self.summed(values, sheets)


def class_totals(market: Market, saving: Origins) -> dict[str, np.ndarray]:
    """`saving` follows the minimum-savings rule, on which only firms' value depends."""
    economy, origins = market.economy, Origins(market, market.year, market.measure.stayers)
    capital = origins.sheets.capital[..., None]
    bought = origins.moves.expected(np.broadcast_to(market.year.capital[..., None], economy.shape))
    staying = origins.summed(np.sum([choice.share for choice in market.choices], axis=0))
    amounts = {
        "firm_mass": origins.mass,
        "employment": origins.mass * origins.employment,
        "sales": origins.mass * origins.sales,
        "capital": origins.mass * capital,
        "investment": origins.summed(bought) - (1 - economy.point["delta_k"]) * capital * staying,
        "rd": origins.summed(market.research()),
    }
    value = saving.value(economy, market.scale, market.values)
    return by_class(amounts, origins.shares) | by_class({"value": value}, saving.shares)


def class_gains(old: Market, saving: Origins, after: np.ndarray) -> dict[str, np.ndarray]:
    return value_gains(saving.value(old.economy, old.scale, old.values), after, saving.shares)


def _profit(economy: Economy, scale: np.ndarray, sheets: Year) -> np.ndarray:
    return np.asarray(sheets.capital[..., None] ** economy.curvature * scale[:, None, None])

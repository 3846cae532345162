"""The path from one steady state to another, as a problem in sequence space.

The unknowns of year t are log C_t and Rbar_t. They give the wage psi C_t and the bond price beta C_t / C_(t+1).
"""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from firmkernels.models.rd_spillovers.distribution import Moves, arrivals
from firmkernels.models.rd_spillovers.economy import Economy, side_by_side, year_ahead
from firmkernels.models.rd_spillovers.firm import continuation
from firmkernels.models.rd_spillovers.market import Market, Totals, rd_index_of
from firmkernels.models.rd_spillovers.savings import most_kept, under_rule
from firmkernels.numerics.fake_news import Jacobian, fake_news
from firmkernels.numerics.fields import fields
from firmkernels.numerics.paths import Problem, lag, lead

CONSUMPTION, INDEX = range(2)
ROW = fields("year", "wage", "rd_index", "next_wage", "next_rd_index", "bond_price")
# A year's outputs. The markets need the first seven, and the first two of those are next year's.
TOTALS = (
    *("output", "capital", "firm_mass", "log_rd", "rd_stock", "leavers", "rd_spending"),
    *("entry_resources", "subsidies", "entrants", "at_top_rd", "short_at_top_cash"),
)
_JUMP = 2e-5  # in Rbar, when the firms at one node switch between two peaks of their value
_SPARE_ROWS = 3  # firms overshoot while Rbar has yet to rise
# Next year's values of these guide this year's choices.
_PRODUCTION = ("alpha", "gamma", "delta_k", "rd_scale", "rd_linear", "rd_square", "spillover")


class Rest:
    """A steady state, as a path starts or ends in it. Where firms mix, `totals` differ a little from the market's."""

    def __init__(self, market: Market, pilot: Market, totals: Totals) -> None:
        self.market, self.pilot = market, pilot
        self.point, self.totals = market.economy.point, totals
        self.prices = np.array([math.log(market.wage), market.rd_index])
        self.mixing = _listed(totals) - _listed(market.totals())
        self.saving_error = lru_cache(maxsize=2)(self._saving_error)
        self.with_rows = lru_cache(maxsize=2)(self._with_rows)

    def _with_rows(self, rows: int | None) -> "Rest":
        if len(self.market.economy.all_rd[:rows]) == len(self.market.economy.rd):
            return self
        return Rest(self.market.with_rows(rows), self.pilot, self.totals)

    @cached_property
    def saving(self) -> tuple[Any, np.ndarray, float]:
        """The stayers' year ahead, their measure and all debt, under the minimum-savings rule."""
        year, measure, debt = under_rule(self.market, most_kept(self.market))
        return year, measure.stayers, debt

    def _saving_error(self, years: int) -> np.ndarray:
        """By how much the totals of each year would stray with no news at all.

        A path starts from the cash that the minimum-savings rule leaves, and then lets firms keep their cash, as the
        steady state's solver does. That changes nothing real, but on a grid it does move the lotteries.
        """
        market, (year, stayers, _) = self.market, self.saving
        economy, moves = market.economy, Moves(market.economy, market.choices)
        mass, rows = (
            arrivals(economy, stayers, year) + arrivals(economy, market.entry.mass, market.entry.year),
            [],
        )
        for _ in range(years):
            mass, totals = market.advance(mass, moves)
            rows.append(_listed(totals))
        return np.array(rows) - _listed(market.totals())


class Episode:
    """From `old` to `new`, with the parameters in `moving` given year by year. All years use the new grid of cash."""

    def __init__(
        self, old: Rest, new: Rest, years: int, moving: Mapping[str, np.ndarray], fixed_prices: bool
    ) -> None:
        self.old, self.new, self.years, self.fixed_prices = old, new, years, fixed_prices
        self.now: dict[str, Any] = {**new.point, **moving}
        self.steady = new.prices - [math.log(new.point["psi"]), 0]
        points = [{**new.point, **{name: path[t] for name, path in moving.items()}} for t in range(years)]
        self.first = self._economy(points[0], points[0])
        self._economies = list(map(self._economy, points, [*points[1:], new.point]))
        year, stayers, _ = old.saving
        self._sheets = side_by_side(year, old.market.entry.year)
        self._inherited = np.hstack([stayers, old.market.entry.mass])
        self._opened = lru_cache(maxsize=2)(self._open)

    def problem(self) -> Problem:
        return Problem(
            self.years,
            self.steady,
            self.new.market.values,
            lambda _, row: self._opened(row[ROW.wage], row[ROW.rd_index]),
            self.inputs,
            self._backward,
            _forward,
            self._residuals,
            is_costly=True,
            jump=_JUMP,
        )

    def inputs(self, unknowns: np.ndarray) -> np.ndarray:
        consumption, index = unknowns.T
        wage = self.now["psi"] * np.exp(consumption)
        bond_price = self.now["beta"] * np.exp(consumption - lead(consumption, self.steady[CONSUMPTION]))
        ahead = lead(wage, self.new.market.wage), lead(index, self.steady[INDEX])
        return np.column_stack([np.arange(self.years), wage, index, *ahead, bond_price])

    def series(self, unknowns: np.ndarray, outputs: np.ndarray) -> dict[str, np.ndarray]:
        """Each total and use of output, dated by its own year."""
        now, old, first = self.now, self.old, self.inputs(unknowns)[0]
        totals = dict(zip(TOTALS, (outputs - old.saving_error(self.years) + self.new.mixing).T, strict=True))
        surprise = self._sales(self.first, first[ROW.wage], first[ROW.rd_index]) / self._calm_sales
        output, next_capital = lag(totals["output"], old.totals["output"] * surprise), totals["capital"]
        capital = lag(next_capital, old.totals["capital"])
        investment = next_capital - (1 - now["delta_k"]) * capital
        fixed_costs = now["fixed_cost"] * (totals["firm_mass"] - totals["leavers"])
        spent = investment + fixed_costs + totals["rd_spending"] + totals["entry_resources"]
        uses = {"investment": investment, "fixed_costs": fixed_costs, "consumption": output - spent}
        return totals | uses | {"output": output, "capital": capital}

    def jacobian(self) -> Jacobian:
        """At the final steady state, on the pilot's coarse grid."""
        market = self.new.pilot
        market.exact_gaps(self.new.prices)
        if (rows := market.economy.rows_for(market.highest_stock)) is not None:
            market = market.with_rows(rows)
        economy, year, rest = market.economy, market.year, Rest(market, market, market.totals())
        moves, ones, stock = (
            Moves(economy, market.choices),
            np.ones(economy.shape),
            economy.rd[:, None, None, None],
        )
        weights = np.zeros((len(TOTALS), *economy.shape))
        weights[:7] = (
            moves.expected(ones * year.profit[..., None] / (1 - economy.point["gamma"])),
            moves.expected(ones * year.capital[..., None]),
            *(ones, ones * np.log1p(stock), ones * stock, ones - moves.expected(ones), market.research()),
        )
        undiscounted, idle = economy.discounting(1.0), year._replace(gain=0 * year.gain)

        def expect(stack: np.ndarray) -> np.ndarray:
            earlier = np.zeros(stack.shape)
            earlier[:7] = [moves.expected(continuation(undiscounted, idle, each)) for each in stack[:7]]
            return earlier

        return fake_news(Episode(rest, rest, self.years, {}, False).problem(), weights, expect)

    def neighbourhood(self) -> tuple[tuple[Any, ...], list[float]]:
        point = self.new.point
        numbers = [value for value in point.values() if isinstance(value, float)]
        return (point["aggregate_rd"],), np.arctan([*self.steady, *numbers]).tolist()

    @cached_property
    def _calm_sales(self) -> float:
        market = self.old.market
        return self._sales(market.economy, market.wage, market.rd_index)

    def _sales(self, economy: Economy, wage: float, rd_index: float) -> float:
        """Of the inherited firms."""
        scale = economy.profit_scale(wage, rd_index) @ economy.output_shock.moves.T
        profit = self._sheets.capital**economy.curvature * scale[:, None]
        return float(np.vdot(self._inherited.sum(axis=3), profit) / (1 - economy.point["gamma"]))

    def _economy(self, now: Mapping[str, Any], later: Mapping[str, Any]) -> Economy:
        final = self.new.market.economy
        if now == later == final.point:
            return final
        economy = Economy(
            {**now, **{name: later[name] for name in _PRODUCTION}},
            len(final.all_rd),
            len(final.cash),
            len(final.rd),
        )
        economy.cash, economy.next_fixed_cost = final.cash, later["fixed_cost"]
        return economy

    def _open(self, wage: float, rd_index: float) -> np.ndarray:
        """Capital, debt and R&D stocks are inherited, but cash depends on year 0's wage."""
        scale, sheets = self.first.profit_scale(wage, rd_index), self._sheets
        return arrivals(
            self.first, self._inherited, year_ahead(self.first, scale, sheets.capital, sheets.debt)
        )

    def _backward(self, later: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, Market]:
        market = Market(self._economies[int(row[ROW.year])].discounting(row[ROW.bond_price]), 0.0)
        market.set_prices(row[ROW.next_wage], row[ROW.next_rd_index])
        market.decide(later)
        return market.values, market

    def _residuals(self, unknowns: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        series = self.series(unknowns, outputs)
        goods = series["consumption"] / np.exp(unknowns[:, CONSUMPTION]) - 1
        return np.column_stack([goods, rd_index_of(self.now, series) - unknowns[:, INDEX]])


def whole_episode(
    old: Rest, new: Rest, years: int, moving: Mapping[str, np.ndarray], fixed_prices: bool
) -> Episode:
    return Episode(old.with_rows(None), new.with_rows(None), years, moving, fixed_prices)


def trimmed_episode(
    old: Rest, new: Rest, years: int, moving: Mapping[str, np.ndarray], fixed_prices: bool
) -> Episode:
    """On the R&D nodes that firms use at either end, and a few more. Its path holds if none reaches the top one."""
    ends = (old.market.economy, new.market.economy)
    is_plain = all(end.is_trimmed and end.point["targeted_threshold"] == math.inf for end in ends)
    rows = None
    if is_plain and moving.keys().isdisjoint(_PRODUCTION):
        rows = max(old.market.rows_reached, new.market.rows_reached) + _SPARE_ROWS
    return Episode(old.with_rows(rows), new.with_rows(rows), years, moving, fixed_prices)


def _forward(mass: np.ndarray, market: Market, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    later, totals = market.advance(mass, Moves(market.economy, market.choices))
    return later, _listed(totals)


def _listed(totals: Totals) -> np.ndarray:
    return np.array([totals[name] for name in TOTALS])

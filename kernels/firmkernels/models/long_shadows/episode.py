"""A perfect-foresight path as a problem for the shared solver."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from firmkernels.models.long_shadows import layout, markets
from firmkernels.models.long_shadows.distribution import add_up, advance, expect, total_weights
from firmkernels.models.long_shadows.economy import EDGE_LIMIT, Economy, edge_share
from firmkernels.models.long_shadows.firm import backward
from firmkernels.models.long_shadows.layout import POLICY, TOTAL, YEAR
from firmkernels.numerics.fake_news import Jacobian, fake_news
from firmkernels.numerics.paths import Problem, Trajectory, lead
from firmkernels.numerics.welfare import welfare_gain
from firmkernels.protocol import Point, Unsolved

# The columns of a path. Growth is log(Q / last year's Q), and the others are logs of levels, goods over Q.
UNKNOWNS = ("growth", "wage", "output", "consumption", "entrant_mass")  # the solver finds these
SERIES = (*UNKNOWNS, "rd", "firm_mass")  # and firms' choices then give the rest
GROWTH, WAGE, OUTPUT, CONSUMPTION, ENTRY, RD, FIRMS = range(len(SERIES))
FIXED_DRIFT = "fixed_drift sums a gap in the level of productivity as if it were growth"
DOUBLE_DISCOUNT = "double_discount counts growth twice"


def reading_warning(point: Point, has_paths: bool) -> str:
    readings = {FIXED_DRIFT: has_paths and point["fixed_drift"], DOUBLE_DISCOUNT: point["double_discount"]}
    return "; ".join(warning for warning, is_on in readings.items() if is_on)


def steady_series(economy: Economy) -> np.ndarray:
    levels = (economy.wage, economy.output, economy.consumption, economy.entrants)
    return np.array([economy.drift, *np.log([*levels, *economy.totals[[TOTAL.rd, TOTAL.firms]]])])


def level_gap(series: np.ndarray, old: Economy) -> np.ndarray:
    """Log Q less its old trend."""
    return np.cumsum(series[:, GROWTH] - old.drift)


def lifetime_gain(gap: np.ndarray, old: Economy, final_drift: float) -> float:
    """The consumption equivalent of log consumption, Q included, that lies `gap` above its old path."""
    point = old.point
    return welfare_gain(gap, point["beta"], 1 / point["risk_aversion"], old.drift, final_drift - old.drift)


class Episode:
    """From `old` to `new`, with the parameters in `moving` given year by year."""

    def __init__(
        self,
        old: Economy,
        new: Economy,
        years: int,
        moving: Mapping[str, np.ndarray] | None = None,
        wedge: np.ndarray | None = None,
    ) -> None:
        self.old, self.new, self.years, self.grid = old, new, years, new.grid
        self.now: dict[str, Any] = {**new.point, **(moving or {})}
        self.wedge = new.no_wedge if wedge is None else wedge
        self.steady = steady_series(new)[: len(UNKNOWNS)]
        self._rows = np.zeros((years, len(new.row)))
        for name in layout.FIRM_PARAMETERS:
            self._rows[:, getattr(YEAR, name)] = self.now[name]
        self._opened = (math.nan, old.mass)

    def problem(self) -> Problem:
        grid, wedge = self.grid, self.wedge
        return Problem(
            self.years,
            self.steady,
            self.new.values,
            self.opening,
            self.inputs,
            lambda later, row: backward(later, row, grid, wedge),
            lambda mass, policy, row: (advance(mass, policy, row, grid), add_up(mass, policy, row, grid)),
            self.residuals,
        )

    def jacobian(self) -> Jacobian:
        """At the final steady state."""
        new = self.new
        rest, weights = Episode(new, new, self.years).problem(), total_weights(new.policy, new.grid)
        return fake_news(rest, weights, lambda later: expect(later, new.policy, new.row, new.grid))

    def neighbourhood(self) -> tuple[tuple[Any, ...], list[float]]:
        kind = tuple(self.now[name] for name in ("fixed_drift", "entry_elasticity", "risk_aversion"))
        return kind, [*self.steady, *self.new.row]

    def inputs(self, unknowns: np.ndarray) -> np.ndarray:
        rows, fixed = self._rows.copy(), self.now["fixed_drift"]
        drift = self.new.drift if fixed else lead(unknowns[:, GROWTH], self.new.drift)
        change = lead(unknowns[:, CONSUMPTION], self.steady[CONSUMPTION]) - unknowns[:, CONSUMPTION]
        rows[:, YEAR.drift], rows[:, YEAR.discount] = drift, markets.discount_factor(self.now, drift, change)
        rows[:, [YEAR.wage, YEAR.demand, YEAR.entry]] = np.exp(unknowns[:, [WAGE, OUTPUT, ENTRY]])
        rows[:, YEAR.last_drift] = self.old.drift if fixed else unknowns[:, GROWTH]
        return rows

    def opening(self, _: np.ndarray, first: np.ndarray) -> np.ndarray:
        """Last year's choices stand, but exit in year 0 moves Q and with it every q."""
        if first[YEAR.last_drift] != self._opened[0]:
            row = self.old.row.copy()
            row[YEAR.drift] = first[YEAR.last_drift]
            self._opened = (row[YEAR.drift], advance(self.old.mass, self.old.policy, row, self.grid))
        return self._opened[1]

    def residuals(self, unknowns: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        now, totals = self.now, outputs.T
        wage, output, consumption, entrants = np.exp(unknowns[:, WAGE:]).T
        sold, index = markets.sales(now, wage, totals), markets.index_gap(totals)
        if now["fixed_drift"]:  # eq. 31
            index = index / (now["eta"] - 1) + self.new.drift - unknowns[:, GROWTH]
        inertia = 1 / (1 + now["entry_elasticity"])  # this weighting admits both 0 and infinity
        net_value = totals[TOTAL.entry_value] - wage * now["entry_cost"]
        return np.column_stack(
            [
                index,
                np.log(sold.revenue),
                np.log((output * sold.labour + entrants * now["entry_cost"]) / now["labor_supply"]),
                markets.consumption(output, sold, totals) / consumption - 1,
                (1 - inertia) * net_value - inertia * (unknowns[:, ENTRY] - self.steady[ENTRY]),
            ]
        )

    def series(self, path: Trajectory) -> np.ndarray:
        """[year, SERIES]."""
        return np.column_stack([path.unknowns, np.log(path.outputs[:, [TOTAL.rd, TOTAL.firms]])])

    def check_edges(self, path: Trajectory) -> None:
        for t in (*range(0, self.years, 10), self.years - 1):
            if not edge_share(path.masses[t] * path.policies[t][POLICY.active, :-1], self.grid) <= EDGE_LIMIT:
                raise Unsolved(
                    "off_grid", "along the path firms reach the grid's edge; raise grid_width and nodes"
                )

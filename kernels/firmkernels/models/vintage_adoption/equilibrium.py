"""Steady states: in general equilibrium, at a given wage, normalised, and with endogenous growth."""

import math

import numpy as np

from firmkernels.models.vintage_adoption import layout
from firmkernels.models.vintage_adoption.firm import decide
from firmkernels.models.vintage_adoption.layout import CLASSES, POLICY, TOTAL, YEAR
from firmkernels.models.vintage_adoption.market import clear_market, investment, labour_gap
from firmkernels.models.vintage_adoption.results import DERIVED
from firmkernels.numerics.roots import falling_root
from firmkernels.protocol import Point, Unsolved

SLACK = 0.01  # a trial's error in values, over its gap in the labour market
SCAN_STEP = 0.005  # in the log wage
IMMORTAL = "at this wage some firms never exit, so no mass is stationary"
NO_VALUES = "firms' values did not settle"
# The reference policy of a partial equilibrium has none of these.
EXTRA_POLICIES = ("subsidy", "small_firm_credit", "entrant_premium", "entry_loan_cost")


class Economy:
    """Its arrays belong to the last prices tried, and start the next trial."""

    def __init__(self, point: Point) -> None:
        check_policy(point)
        rungs = point["n_vintages"]
        self.point, self.row, self.residual = point, layout.make_row(point), 0.0
        self.values, self.mass = np.zeros((CLASSES, rungs)), np.zeros((CLASSES, rungs))
        self.policy, self.totals = np.zeros((len(POLICY), CLASSES, rungs)), np.zeros(len(TOTAL))
        work = np.zeros((2 + CLASSES, rungs))
        self._arrays = (self.row, self.values, self.policy, self.mass, self.totals, work)
        self.set_growth(point["frontier_growth"])

    @property
    def consumption(self) -> float:
        return self.totals[TOTAL.net_output] - investment(self.row, self.totals)

    def set_growth(self, growth: float) -> None:
        layout.set_growth(self.row, growth)
        if not self.row[YEAR.rental] > 0:
            raise Unsolved("invalid", "the rental rate of capital is not positive; raise delta")
        if not self.row[-1] > 1e-300:
            raise Unsolved("invalid", "the last rung's output is too small for a float; lower n_vintages")

    def clear(self) -> None:
        tolerance = self.point["tolerance"]
        if self.point["exit_rule"] == "cash_flow":
            self._clear_from_above()
            return
        for slack in (SLACK, 0.0):  # rough values can put the root on the wrong side of a trial
            gap = clear_market(*self._arrays, slack, tolerance)
            if abs(gap) <= tolerance:
                self.residual = abs(gap)
                return
            self.values[:], self.row[YEAR.wage] = 0.0, 1.0
        if abs(gap) < 1e-6 or math.isnan(gap):
            raise Unsolved("not_converged", NO_VALUES if math.isnan(gap) else "the wage did not converge")
        raise Unsolved("no_equilibrium", "no wage clears the labour market")

    def _clear_from_above(self) -> None:
        """With exit on cash flow several wages can clear the market. Take the highest, whatever the policy."""

        def gap(log_wage: float) -> float:
            self.row[YEAR.wage] = math.exp(log_wage)
            found = labour_gap(*self._arrays, 0.0)
            if math.isnan(found):
                raise Unsolved("not_converged", NO_VALUES)
            self.residual = abs(found)
            return found

        floor = math.log(max(layout.highest_efficiency(self.row), 1e-3))
        upper = max(floor, 0.0) + 0.5
        while gap(upper - 0.25) > 0 or gap(upper) > 0:
            upper += 0.25
        lower = upper
        while (lower := lower - SCAN_STEP) > floor:
            settled = self.values.copy()
            try:
                if gap(lower) > 0:
                    break
                upper = lower
            except Unsolved:  # values creep where their branch ends; the next trial is past it
                self.values[:] = settled
        if lower <= floor or falling_root(gap, lower, -3.0, lower, upper, self.point["tolerance"]) is None:
            raise Unsolved("no_equilibrium", "no wage clears the labour market")

    def settle(self) -> None:
        """Firms' values and mass at the row's prices."""
        if not self.row[YEAR.wage] > layout.highest_efficiency(self.row):
            raise Unsolved("no_equilibrium", "an efficiency term exceeds the wage, so firms hire without end")
        gap = labour_gap(*self._arrays, 0.0)
        if math.isnan(gap):
            raise Unsolved("not_converged", NO_VALUES)
        if gap == math.inf:
            raise Unsolved("no_equilibrium", IMMORTAL)
        if gap == -math.inf:
            raise Unsolved("no_equilibrium", "at this wage nothing is left to consume")

    def normalise(self) -> None:
        """At a wage of 1, every total is proportional to the number of potential entrants."""
        self.settle()
        scale = 1 / self.totals[TOTAL.firm_mass]
        self.mass *= scale
        self.totals *= scale
        self.row[YEAR.potential_entrants] *= scale
        self.row[YEAR.labor_disutility], self.row[YEAR.reference_employment] = (
            1 / self.consumption,
            self.totals[TOTAL.labour],
        )
        derived = self.row[
            [YEAR.potential_entrants, YEAR.labor_disutility, YEAR.reference_employment]
        ].tolist()
        self.point = {**self.point, **dict(zip(DERIVED, derived, strict=True))}

    def full_policy(self) -> np.ndarray:
        """With what a startup would do on the rungs where none stands."""
        decide(self.values, self.row, 0, self.values.shape[1], self.policy)
        return self.policy


def check_policy(point: Point) -> None:
    tau, credit = point["tau"], 1 + point["tax_credit"]
    if not max(tau * credit, tau * (credit + point["small_firm_credit"])) < 1:
        raise Unsolved("invalid", "R&D is free: tau (1 + tax_credit + small_firm_credit) must be below 1")


def steady_state(point: Point) -> Economy:
    if point["hold"] != "nothing":
        return _partial(point)
    economy = Economy(point)
    solve = economy.normalise if point["normalise"] else economy.clear
    if not point["innovation_step"]:
        solve()
        return economy

    def excess(log_growth: float) -> float:
        economy.set_growth(math.exp(log_growth))
        try:
            solve()
        except Unsolved as failure:
            if failure.message != IMMORTAL:
                raise
            return math.inf
        return math.log(frontier_law(point["innovation_step"], economy.totals)) - log_growth

    start, tolerance = math.log(point["frontier_growth"]), 10 * point["tolerance"]
    root = falling_root(excess, start, -1.0, math.log(1e-4), math.log(0.6), tolerance)
    if root is None:
        raise Unsolved("no_equilibrium", "no growth rate of the frontier matches firms' innovations")
    return economy


def frontier_law(step: np.ndarray | float, totals: np.ndarray) -> np.ndarray:
    """Eq. 29, as the log growth of the frontier."""
    return np.log1p(step * totals[TOTAL.successes] / totals[TOTAL.firm_mass])


def price_taking(point: Point, old: Economy, hold_exit: bool = False, wage: float | None = None) -> Economy:
    """New parameters at the old wage, interest rate and, if it is endogenous, growth."""
    new = Economy(point)
    if point["innovation_step"]:
        new.set_growth(old.row[YEAR.frontier_growth])
    gross_rate = layout.gross_rate(old.row)
    new.row[YEAR.wage], new.row[YEAR.exit_held] = old.row[YEAR.wage], hold_exit
    # Capital rents for interest plus depreciation, and values are in units of a trend that may now differ.
    new.row[YEAR.rental], new.row[YEAR.discount] = (
        gross_rate - 1 + point["delta"],
        new.row[YEAR.trend] / gross_rate,
    )
    if not new.row[YEAR.rental] > 0 or not new.row[YEAR.discount] < 1:
        raise Unsolved("no_equilibrium", "at the old interest rate, firms' capital or value is unbounded")
    new.values[:], new.policy[:] = old.values, old.full_policy()
    if wage is not None:
        new.row[YEAR.wage] = wage
    new.settle()
    return new


def _partial(point: Point) -> Economy:
    if point["normalise"] or point["dynamics"]:
        raise Unsolved("invalid", "hold cannot be combined with normalise or dynamics")
    policy = {name: point[f"reference_{name}"] for name in ("tau", "tax_credit", "lending_premium")}
    try:
        old = steady_state({**point, **policy, **dict.fromkeys(EXTRA_POLICIES, 0.0), "hold": "nothing"})
    except Unsolved as failure:
        raise Unsolved(failure.status, f"under the reference policy, {failure.message}") from None
    return price_taking(point, old, point["hold"] == "wage_and_exit")

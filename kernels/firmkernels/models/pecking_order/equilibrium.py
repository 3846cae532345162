"""Balanced growth paths: mean success inside, and the planner's shadow value or the wage outside."""

import math
from abc import ABC, abstractmethod

import numpy as np

from firmkernels.models.pecking_order.accounts import (
    Accounts,
    NoPath,
    add_up,
    capital_per_survivor,
    hours,
    steady_year,
)
from firmkernels.models.pecking_order.distribution import (
    SALES,
    B,
    K,
    Y,
    entrant_sizes,
    make_moves,
    make_policy,
    settle_measure,
)
from firmkernels.models.pecking_order.firm import WORTH, first_guess, make_layout, settle_firm
from firmkernels.models.pecking_order.free_firm import free_firm, success_at_ratio
from firmkernels.models.pecking_order.planner import valued_entrant_output, valued_flows
from firmkernels.models.pecking_order.year import YIELD, Year, make_draws
from firmkernels.numerics.quadrature import even_normal, gauss_hermite
from firmkernels.numerics.secant import falling_root
from firmkernels.protocol import Point

ENTRANT_NODES = 21
UNBOUNDED = "firm value is unbounded at every growth rate that R&D could sustain"


def check_combination(point: Point) -> None:
    taxed = point["tau"] or point["subsidy"] or point["capital_subsidy"]
    if point["planner"] and (taxed or point["labour_share"] or point["earnings_limit"]):
        raise NoPath(
            "invalid", "the planner is defined without taxes, subsidies, labour or an earnings limit"
        )
    if point["labour_share"] and point["frisch"] and point["eis"] != 1:
        raise NoPath("invalid", "balanced growth with elastic labour needs eis = 1; set that, or frisch = 0")
    if point["exit_rate"] * point["entrant_capital"] >= 1:
        raise NoPath("invalid", "entrants would own all capital: exit_rate * entrant_capital must be below 1")


def check_firm(firm: np.ndarray, policy: np.ndarray, year: Year, rule: np.ndarray) -> None:
    worth = firm[WORTH]
    if not (worth[1:] > worth[:-1]).all():
        raise NoPath("not_converged", "the firm's problem is not concave, so its conditions do not settle it")
    if (year.earnings_limit or year.theta > year.resale) and can_default(policy, year, rule):
        raise NoPath("invalid", "the debt limit is so loose that firms could not always repay")


def can_default(policy: np.ndarray, year: Year, rule: np.ndarray) -> bool:
    worst = year.margin * make_draws(year, rule)[YIELD, 0] * policy[Y] + year.resale * policy[K] - policy[B]
    return bool(worst[1:].min() < 0)


class Economy(ABC):
    """A point's balanced path. After `solve`, the attributes describe it."""

    accounts: Accounts
    year: Year

    def __init__(self, point: Point) -> None:
        self.point = point
        self.residual = 0.0
        self.success = 0.0

    @abstractmethod
    def grow(self, shadow: float, wage: float) -> None:
        """Set `accounts` and `year` at the growth rate that firms' R&D sustains, or raise NoPath."""

    @abstractmethod
    def valued(self) -> tuple[float, float]:
        """Output and R&D, each at the value of cash to the firm concerned."""

    def solve(self) -> Accounts:
        self.balance()
        return self.accounts

    def balance(self) -> None:
        point, tolerance = self.point, 100 * self.point["tolerance"]
        if point["planner"] and point["spillover"]:
            year = steady_year(point, 0.0, 0.0, 1.0)
            user_cost = year.gross_rate - year.resale
            start = (
                point["spillover"]
                * (1 - year.alpha)
                * (year.alpha / user_cost) ** (year.alpha / (1 - year.alpha))
            )
            root = falling_root(self._shadow_excess, start / 2, -2 / start, 0.0, 50 * start, tolerance)
        elif point["labour_share"]:
            root = falling_root(self._labour_excess, 0.0, -5.0, -8.0, 8.0, tolerance)
        else:
            self.grow(0.0, 1.0)
            root = 0.0
        if root is None:
            raise NoPath("no_equilibrium", "no wage or shadow value balances a path with finite firm value")
        if self.accounts.interest_rate <= self.accounts.growth:
            raise NoPath("no_equilibrium", "growth would exceed the interest rate, so utility is unbounded")
        if self.accounts.consumption <= 0:
            raise NoPath("no_equilibrium", "investment and R&D would exceed output")

    def _shadow_excess(self, shadow: float) -> float:
        if not self._grows(shadow, 1.0):
            return -math.inf
        output, rd = self.valued()
        excess = self.point["spillover"] * ((1 - self.year.alpha) * output - rd) / shadow - 1
        self.residual = max(self.residual, abs(excess))
        return excess

    def _labour_excess(self, log_wage: float) -> float:
        point = self.point
        if not self._grows(0.0, math.exp(log_wage)) or self.accounts.consumption <= 0:
            return math.inf
        offered = point["labour_supply"] * (self.accounts.wage / self.accounts.consumption) ** point["frisch"]
        excess = math.log(hours(point, self.accounts) / offered) / (1 + point["frisch"])
        self.residual = max(self.residual, abs(excess))
        return excess

    def _grows(self, shadow: float, wage: float) -> bool:
        try:
            self.grow(shadow, wage)
        except NoPath as failure:
            if failure.status != "no_equilibrium":
                raise
            return False
        return True

    def success_at(self, year: Year, ratio: float) -> float:
        point = self.point
        start = min(self.success, ratio)
        return success_at_ratio(year, ratio, point["beta"], point["eis"], point["spillover"], start)


class Frictionless(Economy):
    """Every continuing firm follows the free firm."""

    def grow(self, shadow: float, wage: float) -> None:
        self.success = 0.0
        success = self.success_at(steady_year(self.point, 0.0, shadow, wage), 1.0)
        if math.isnan(success):
            raise NoPath("no_equilibrium", UNBOUNDED)
        year = self.year = steady_year(self.point, success, shadow, wage)
        k = free_firm(year, year.gross_rate, year.trend)[1]
        sales = k * (year.price * year.gross_rate - year.resale) / (year.alpha * year.margin)
        rd = -math.log1p(-success) / year.eta0
        self.accounts = add_up(self.point, year, wage, success, k, rd, sales)

    def valued(self) -> tuple[float, float]:
        return self.accounts.output, self.accounts.rd


class Constrained(Economy):
    """Firms face the debt limit. Each evaluation starts from the last one's firm and measure."""

    firm: np.ndarray
    policy: np.ndarray
    draws: np.ndarray
    sizes: np.ndarray

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        self.layout = make_layout(point["policy_nodes"])
        self.rule = gauss_hermite(point["shock_nodes"])
        self.mass = np.full(point["measure_nodes"], 1 / point["measure_nodes"])
        self.ratio = 0.6
        self.warm = False

    def solve(self) -> Accounts:
        check_combination(self.point)
        accounts = super().solve()
        check_firm(self.firm, self.policy, self.year, self.rule)
        self.year = self.year._replace(entrant_mean=self.point["entrant_capital"] * accounts.capital)
        return accounts

    def grow(self, shadow: float, wage: float) -> None:
        if not self._by_ratio(shadow, wage):
            self._by_bracket(shadow, wage)
        self.residual = abs(self.means[0] - self.success)
        self.accounts = add_up(self.point, self.year, wage, self.success, *self.means[1:])

    def valued(self) -> tuple[float, float]:
        year, mean = self.year, self.point["entrant_capital"] * self.accounts.capital
        output, rd = valued_flows(self.policy, self.firm, self.firm, year, self.draws) @ self.mass
        entrants = valued_entrant_output(self.firm, year, self.sizes, mean)
        survival = 1 - year.exit_now
        return survival * output / (1 + self.accounts.growth) + year.exit_now * entrants, survival * rd

    def _by_ratio(self, shadow: float, wage: float) -> bool:
        """Secant steps on mean success over the free firm's, a ratio that hardly moves with growth."""
        tolerance = self.point["tolerance"]
        year = steady_year(self.point, 0.0, shadow, wage)
        ratio, last, accuracy = self.ratio, None, 1e-4
        for _ in range(12):
            success = self.success_at(year, ratio) if ratio > 0 else math.nan
            if math.isnan(success):
                return False
            accuracy = max(accuracy if success else 0.0, tolerance)
            excess = self._excess(success, shadow, wage, accuracy)
            if abs(excess) <= tolerance and accuracy == tolerance:
                self.ratio = ratio
                return True
            if math.isinf(excess) or not success:
                return False
            gap = ratio * excess / success
            slope = (gap - last[1]) / (ratio - last[0]) if last and ratio != last[0] else -1.0
            accuracy = min(accuracy, abs(excess) * (1e-5 if last else 1e-3))
            last = ratio, gap
            ratio -= gap / (slope if -5 < slope < -0.2 else -1.0)
        return False

    def _by_bracket(self, shadow: float, wage: float) -> None:
        point = self.point
        tolerance = point["tolerance"]
        self.obstacle = NoPath("not_converged", "growth did not converge")
        root = falling_root(
            lambda success: self._excess(success, shadow, wage, tolerance / 10),
            0.0,
            -3.0,
            0.0,
            1.0,
            tolerance,
        )
        if root is None:
            raise self.obstacle

    def _excess(self, success: float, shadow: float, wage: float, accuracy: float) -> float:
        """Firms' mean success less the one that prices assume; infinite where firms' problem has no answer."""
        self.success = success
        return self.respond(steady_year(self.point, success, shadow, wage), accuracy) - success

    def respond(self, year: Year, accuracy: float) -> float:
        """Settle the firms and their measure at these prices; return their mean success."""
        point, self.year = self.point, year
        _, capital, value = self.free = free_firm(year, year.gross_rate, year.trend)
        if math.isnan(value):
            self.obstacle = NoPath("no_equilibrium", UNBOUNDED)
            return math.inf if (1 + point["spillover"]) / point["eis"] > point["spillover"] else -math.inf
        earnings = year.earnings_limit * year.trend ** (1 - year.alpha) * capital ** (year.alpha - 1)
        if year.payout_leverage >= year.theta + earnings:
            raise NoPath("invalid", "payout_leverage must lie below the debt limit")
        if year.theta + year.alpha * earnings >= year.price * year.gross_rate:
            self.obstacle = NoPath("invalid", "the debt limit is so loose that capital needs no down payment")
            return math.inf
        if not self.warm:
            self.firm = first_guess(self.layout, year, capital, value)
            self.sizes = entrant_sizes(year, even_normal(ENTRANT_NODES))
        if not settle_firm(self.firm, year, self.rule, self.layout, accuracy) < accuracy:
            raise NoPath("not_converged", "the firm's problem did not converge")
        self.warm = True
        self.draws = make_draws(year, self.rule)
        policy = self.policy = make_policy(self.firm, year, self.draws, len(self.mass))
        to, flow = make_moves(policy, year, self.draws, self.firm, True)
        ratio = point["entrant_capital"] * capital_per_survivor(point)
        change = settle_measure(self.mass, to, flow, policy, self.firm, year, self.sizes, ratio, accuracy)
        if not change <= accuracy:
            raise NoPath("not_converged", "the distribution did not converge")
        self.means = (policy[: SALES + 1] @ self.mass).tolist()
        return self.means[0]


class PriceTaking(Constrained):
    """Partial equilibrium: R, the growth of A, the wage and the shadow value stay at another economy's."""

    def __init__(self, point: Point, prices: Economy) -> None:
        super().__init__(point)
        self.prices = prices

    def balance(self) -> None:
        given, point = self.prices.accounts, self.point
        fixed = {"gross_rate": self.prices.year.gross_rate, "trend": self.prices.year.trend}
        year = steady_year(point, 0.0, given.shadow, given.wage)._replace(**fixed)
        success = self.respond(year, point["tolerance"] / 10)
        if math.isinf(success):
            raise NoPath(self.obstacle.status, "at fixed prices, firms' value or borrowing is unbounded")
        self.year = year._replace(growth_z=steady_year(point, success, 0.0, 1.0).growth_z)
        self.accounts = add_up(point, self.year, given.wage, *self.means)

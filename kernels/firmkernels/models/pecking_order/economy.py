"""What all balanced paths share: the aggregates, in units of Z, and the search for the shadow value or the wage."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from firmkernels.models.pecking_order.free_firm import free_firm, success_at_ratio
from firmkernels.models.pecking_order.year import Year, entrant_mean, make_year, profit_scale
from firmkernels.numerics.roots import broyden, falling_root
from firmkernels.protocol import Point, Unsolved

UNBOUNDED = "firm value is unbounded at every growth rate that R&D could sustain"


class Accounts(NamedTuple):
    success: float
    growth: float
    interest_rate: float
    capital: float
    scale: float  # the mean of q^(1-alpha) k^alpha, which is output when there is no labour
    output: float
    rd: float
    consumption: float
    shadow: float
    wage: float
    hours: float


def steady_year(point: Point, success: float, shadow: float, wage: float, capital: float = 0.0) -> Year:
    """The prices of a balanced path on which the mean chance of success is `success`."""
    growth_z = math.exp(point["sigma_eps"] ** 2 / 2) * (1 + math.expm1(point["step"]) * success)
    gross_rate = growth_z ** ((1 + point["spillover"]) / point["eis"]) / point["beta"]
    return make_year(point, point, growth_z, gross_rate, capital, shadow, wage)


def capital_per_survivor(point: Point) -> float:
    """K over survivors' mean capital, given that entrants get a share of K itself."""
    return (1 - point["exit_rate"]) / (1 - point["exit_rate"] * point["entrant_capital"])


def all_capital(point: Point, survivors: float, factor: float) -> float:
    """K, from the mean capital that continuing firms choose and the growth factor of Z."""
    if point["entrants_in_levels"]:
        return (1 - point["exit_rate"]) * survivors / factor + point["exit_rate"] * point["entrant_capital"]
    return capital_per_survivor(point) * survivors / factor


def printed_log_growth(point: Point, success: Any) -> Any:
    """Log Gz by eq. 13 as printed, from the mean chance of success over heads."""
    power = 1 + point["spillover"]
    return np.log1p(power * np.expm1(point["step"]) * (1 - point["exit_rate"]) * success) / power


def equivalent_success(point: Point, success: float) -> float:
    """What `steady_year` needs to give the growth of eq. 13, where `success` is the mean over heads."""
    gain = math.expm1(printed_log_growth(point, success) - point["sigma_eps"] ** 2 / 2)
    return gain / math.expm1(point["step"])


def entrant_scale(year: Year) -> float:
    """Entrants' part of next year's mean of q^(1-alpha) k^alpha. `year` may hold arrays."""
    dispersion = math.e ** (-year.alpha * (1 - year.alpha) * year.entrant_sd**2 / 2)
    return year.exit_now * year.entrant_mean**year.alpha * dispersion


def add_up(
    point: Point, year: Year, wage: float, success: float, k: float, rd: float, sales: float
) -> Accounts:
    """The last four arguments are productivity-weighted means of continuing firms' choices."""
    survival, factor = 1 - year.exit_now, year.growth_z * year.trend
    capital = all_capital(point, k, factor)
    scale = survival * sales / factor + entrant_scale(
        year._replace(entrant_mean=entrant_mean(point, capital))
    )
    output = scale * profit_scale(point, wage) / (1 - point["labour_share"])
    consumption = output - (factor - 1 + point["delta"]) * capital - survival * rd
    rate, hours = year.gross_rate - 1, point["labour_share"] * output / wage
    return Accounts(
        success,
        factor - 1,
        rate,
        capital,
        scale,
        output,
        survival * rd,
        consumption,
        year.shadow,
        wage,
        hours,
    )


def idea_value(point: Point, output: Any, rd: Any) -> Any:
    """The planner's L, from output and R&D at the value of cash. It takes labour's efficiency as given."""
    return point["spillover"] * ((1 - point["alpha"]) * (1 - point["labour_share"]) * output - rd)


def investment(point: Point, accounts: Accounts) -> float:
    return (accounts.growth + point["delta"]) * accounts.capital


def government(point: Point, output: Any, invested: Any, rd: Any) -> dict[str, Any]:
    """The budget of one year, or of many. Both subsidies are shares of what is left to pay after tax."""
    tau, deducted = point["tau"], point["tau"] * point["zeta"]
    subsidies = point["subsidy"] * (1 - tau) * rd + point["capital_subsidy"] * (1 - deducted) * invested
    taxes = tau * ((1 - point["labour_share"]) * output - rd) - deducted * invested
    return {"fiscal_cost": subsidies / output, "tax_revenue": taxes}


class Economy(ABC):
    """A point's balanced path. After `solve`, the attributes describe it."""

    accounts: Accounts
    year: Year

    def __init__(self, point: Point) -> None:
        self.point = point
        self.residual = 0.0
        self.success = 0.0
        self.markdown = 0.0  # the social wage over the market's, less 1

    @abstractmethod
    def grow(self, shadow: float, wage: float) -> None:
        """Set `accounts` and `year` at the growth rate that firms' R&D sustains, or raise Unsolved."""

    @abstractmethod
    def valued(self) -> tuple[float, float]:
        """Output and R&D, each at the value of cash to the firm concerned."""

    def wanted_markdown(self) -> float:
        """The markdown that the state left by `grow` calls for."""
        return 0.0

    def solve(self) -> Accounts:
        self.balance()
        return self.accounts

    def balance(self) -> None:
        point, tolerance = self.point, 100 * self.point["tolerance"]
        if point["planner"] and point["labour_share"]:
            root = self._plan_with_labour(tolerance)
        elif point["planner"] and point["spillover"]:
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
            raise Unsolved("no_equilibrium", "no wage or shadow value balances a path with finite firm value")
        if self.accounts.interest_rate <= self.accounts.growth:
            raise Unsolved("no_equilibrium", "growth would exceed the interest rate, so utility is unbounded")
        if self.accounts.consumption <= 0:
            raise Unsolved("no_equilibrium", "investment and R&D would exceed output")

    def _shadow_excess(self, shadow: float) -> float:
        if not self._grows(shadow, 1.0):
            return -math.inf
        excess = idea_value(self.point, *self.valued()) / shadow - 1
        self.residual = max(self.residual, abs(excess))
        return excess

    def _plan_with_labour(self, tolerance: float) -> float | None:
        """Solve for L, the wage and the markdown, by letting the planner's motives grow from nothing."""
        log_wage = falling_root(self._labour_excess, 0.0, -5.0, -8.0, 8.0, 1e-4)
        if log_wage is None:
            return None
        unit, found, slopes = self.accounts.output, np.array([0.0, log_wage, 0.0]), None

        def errors(unknowns: np.ndarray) -> np.ndarray:
            shadow, log_wage, self.markdown = unknowns.tolist()
            labour = self._labour_excess(log_wage, unit * shadow)
            if math.isinf(labour):
                return np.full(3, math.nan)
            ideas = strength * idea_value(self.point, *self.valued()) / unit - shadow
            return np.array([ideas, labour, strength * self.wanted_markdown() - self.markdown])

        done, stride = 0.0, 0.25
        while done < 1 and stride > 0.01:
            strength = min(done + stride, 1.0)
            needed = tolerance if strength == 1 else 1e-3
            root = broyden(errors, found, np.array([0.2, 0.1, 0.1]), needed, slopes)
            if root.error <= needed:
                found, slopes, done, stride = root.x, root.jacobian, strength, 2 * stride
            else:
                slopes, stride = None, (strength - done) / 2
        if done < 1:
            raise Unsolved("not_converged", "the planner's path with labour did not converge")
        self.residual = max(self.residual, root.error)
        return float(found[0])

    def _labour_excess(self, log_wage: float, shadow: float = 0.0) -> float:
        point = self.point
        if not self._grows(shadow, math.exp(log_wage)) or self.accounts.consumption <= 0:
            return math.inf
        offered = point["labour_supply"] * (self.accounts.wage / self.accounts.consumption) ** point["frisch"]
        excess = math.log(self.accounts.hours / offered) / (1 + point["frisch"])
        self.residual = max(self.residual, abs(excess))
        return excess

    def _grows(self, shadow: float, wage: float) -> bool:
        try:
            self.grow(shadow, wage)
        except Unsolved as failure:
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
        point, self.success = self.point, 0.0
        if point["growth_by_heads"]:
            success, mass = self._by_heads(shadow, wage)
        else:
            success, mass = self.success_at(steady_year(point, 0.0, shadow, wage), 1.0), 1.0
            self.year = steady_year(point, success, shadow, wage)
        if math.isnan(success):
            raise Unsolved("no_equilibrium", UNBOUNDED)
        year = self.year
        k = free_firm(year, year.gross_rate, year.trend)[1]
        sales = k * (year.price * year.gross_rate - year.resale) / (year.alpha * year.margin)
        rd = -math.log1p(-success) / year.eta0
        self.accounts = add_up(point, year, wage, success, mass * k, mass * rd, mass * sales)

    def _by_heads(self, shadow: float, wage: float) -> tuple[float, float]:
        """Set `year` by eq. 13. Return firms' success, NaN if there is no path, and their mean z over Z's."""
        point = self.point

        def excess(success: float) -> float:
            self.year = steady_year(point, equivalent_success(point, success), shadow, wage)
            found = free_firm(self.year, self.year.gross_rate, self.year.trend)[0]
            return math.inf if math.isnan(found) else found - success

        success = falling_root(excess, 0.0, -3.0, 0.0, 1.0, 1e-12)
        if success is None:
            return math.nan, math.nan
        lasting = (
            (1 - point["exit_rate"]) * steady_year(point, success, shadow, wage).growth_z / self.year.growth_z
        )
        return (success, point["exit_rate"] / (1 - lasting)) if lasting < 1 else (math.nan, math.nan)

    def valued(self) -> tuple[float, float]:
        return self.accounts.output, self.accounts.rd

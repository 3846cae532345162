"""The balanced growth path of firms that face the debt limit, and what the model excludes."""

import math
from contextlib import suppress
from typing import cast

import numpy as np

from firmkernels.models.pecking_order.distribution import (
    ETA,
    SALES,
    B,
    K,
    Y,
    entrant_sizes,
    make_moves,
    make_policy,
    settle_measure,
)
from firmkernels.models.pecking_order.economy import (
    UNBOUNDED,
    Accounts,
    Economy,
    add_up,
    capital_per_survivor,
    equivalent_success,
    steady_year,
)
from firmkernels.models.pecking_order.firm import WORTH, first_guess, make_layout, settle_firm
from firmkernels.models.pecking_order.free_firm import free_firm
from firmkernels.models.pecking_order.planner import valued_entrant_output, valued_flows
from firmkernels.models.pecking_order.year import YIELD, Wedges, Year, entrant_mean, make_draws, profit_scale
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.roots import falling_root
from firmkernels.numerics.shocks import even_normal, gauss_hermite
from firmkernels.protocol import Point, Unsolved

ENTRANT_NODES = 21
_LEAST_TO_LEAD = 0.01  # in mean success; where R&D stops, the payout threshold is not pinned down
_WARM_ACCURACY = 1e-7
_SCANNED = (0.0, *np.geomspace(1e-3, 1.0, 40).tolist())
_WEIGHTED = cast(bool, np.True_)  # a plain True would make numba compile the callee again, for that literal


class Constrained(Economy):
    """Firms face the debt limit. Each evaluation starts from the last one's firm and measure."""

    firm: np.ndarray
    policy: np.ndarray
    draws: np.ndarray
    sizes: np.ndarray
    heads: np.ndarray  # kept only under growth_by_heads

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        self.layout = make_layout(point["policy_nodes"])
        self.rule = gauss_hermite(point["shock_nodes"])
        self.mass = np.full(point["measure_nodes"], 1 / point["measure_nodes"])
        self.ratio, self._slope, self._first_accuracy = 0.6, -1.0, 1e-4
        self.warm = self.has_others = self._was_bracketed = False

    @property
    def iterates(self) -> np.ndarray | None:
        """None unless growth was the one unknown, firms do R&D, and the secant found it with no trouble."""
        point = self.point
        if self._was_bracketed or point["planner"] or point["labour_share"] or point["growth_by_heads"]:
            return None
        return (
            np.concatenate([self.firm.ravel(), self.mass, [self.ratio]])
            if self.success > _LEAST_TO_LEAD
            else None
        )

    def start_from(self, packed: np.ndarray) -> None:
        self._first_accuracy = _WARM_ACCURACY
        self.firm = packed[: -1 - len(self.mass)].reshape(-1, len(self.layout))
        self.mass, self.ratio, self.warm = (
            np.maximum(packed[-1 - len(self.mass) : -1], 0.0),
            float(packed[-1]),
            True,
        )

    def solve(self) -> Accounts:
        check_combination(self.point)
        accounts = super().solve()
        check_firm(self.firm, self.policy, self.year, self.rule)
        check_measure(self.mass, self.year)
        self.year = self.year._replace(entrant_mean=entrant_mean(self.point, accounts.capital))
        return accounts

    def grow(self, shadow: float, wage: float) -> None:
        point = self.point
        if point["spillover"] > (1 + point["spillover"]) / point["eis"]:  # growth lifts A by more than R
            lower, upper, self.has_others = Constrained(point).scan(shadow, wage)
            self._by_bracket(shadow, wage, lower, upper)
        elif not self._by_ratio(shadow, wage):
            self._by_bracket(shadow, wage)
        self.residual = abs(self.answer - self.success)
        success = self.means[0] if point["growth_by_heads"] else self.success
        self.accounts = add_up(self.point, self.year, wage, success, *self.means[1:])

    def valued(self) -> tuple[float, float]:
        year, mean = self.year, entrant_mean(self.point, self.accounts.capital)
        output, rd = valued_flows(self.policy, self.firm, self.firm, year, self.draws) @ self.mass
        entrants = valued_entrant_output(self.firm, year, self.sizes, mean)
        survival = 1 - year.exit_now
        scale = survival * output / (1 + self.accounts.growth) + year.exit_now * entrants
        per_scale = profit_scale(self.point, self.accounts.wage) / (1 - self.point["labour_share"])
        return per_scale * scale, survival * rd

    def wedges(self) -> Wedges | None:
        return None

    def as_if_free(self, year: Year) -> Year:
        """The prices at which a firm that no limit binds decides."""
        return year

    def moves(self, weighted: bool) -> tuple[np.ndarray, np.ndarray]:
        return make_moves(self.policy, self.year, self.draws, self.firm, weighted)

    def sizes_for_cash(self, mean: float) -> np.ndarray:
        """The `sizes` from which `add_entrants` gets the net worth of entrants with this mean capital."""
        return self.sizes

    def scan(self, shadow: float, wage: float) -> tuple[float, float, bool]:
        """Where firms' R&D are complements: a bracket on the lowest stable mean success, and whether it has rivals."""
        tried: list[float] = []
        is_low: list[bool] = []  # firms answer with more R&D than prices assume
        with suppress(Unsolved):
            for success in _SCANNED:
                excess = self._excess(success, shadow, wage, 1e-7)
                if math.isinf(excess) or self.year.gross_rate <= self.year.growth_z * self.year.trend:
                    break
                tried.append(success)
                is_low.append(excess > 0)
        if all(is_low):
            return max(tried, default=0.0), 1.0, False
        above = is_low.index(False)
        return tried[max(above - 1, 0)], tried[above], any(is_low[above:])

    def _by_ratio(self, shadow: float, wage: float) -> bool:
        """Secant steps on mean success over the free firm's, a ratio that hardly moves with growth."""
        tolerance = self.point["tolerance"]
        year = self.as_if_free(steady_year(self.point, 0.0, shadow, wage))
        ratio, last, accuracy = self.ratio, None, self._first_accuracy
        for _ in range(12):
            success = self.success_at(year, ratio) if ratio > 0 else math.nan
            if math.isnan(success):
                return False
            accuracy = max(accuracy if success else 0.0, tolerance)
            excess = self._excess(success, shadow, wage, accuracy)
            if abs(excess) <= tolerance and accuracy == tolerance:
                self.ratio = ratio * (1 - excess / success / self._slope) if success else ratio
                return True
            if math.isinf(excess) or not success:
                return False
            gap = ratio * excess / success
            slope = (gap - last[1]) / (ratio - last[0]) if last and ratio != last[0] else self._slope
            accuracy = min(accuracy, abs(excess) * (1e-5 if last else 1e-3))
            last = ratio, gap
            self._slope = slope if -5 < slope < -0.2 else -1.0
            ratio -= gap / self._slope
        return False

    def _by_bracket(self, shadow: float, wage: float, lower: float = 0.0, upper: float = 1.0) -> None:
        point = self.point
        tolerance = point["tolerance"]
        self.obstacle, self._was_bracketed = Unsolved("not_converged", "growth did not converge"), True
        root = falling_root(
            lambda success: self._excess(success, shadow, wage, tolerance / 10),
            lower,
            -3.0,
            lower,
            upper,
            tolerance,
        )
        if root is None:
            if self.obstacle.status == "not_converged":
                check_measure(self.mass, self.year)
            raise self.obstacle

    def _excess(self, success: float, shadow: float, wage: float, accuracy: float) -> float:
        """Firms' mean success less the one that prices assume; infinite where firms' problem has no answer."""
        self.success = success
        return self.respond(steady_year(self.point, success, shadow, wage), accuracy) - success

    def respond(self, year: Year, accuracy: float) -> float:
        """Settle the firms and their measure at these prices; return their mean success."""
        point, self.year = self.point, year
        _, capital, value = self.free = free_firm(self.as_if_free(year), year.gross_rate, year.trend)
        if math.isnan(value):
            self.obstacle = Unsolved("no_equilibrium", UNBOUNDED)
            return math.inf if (1 + point["spillover"]) / point["eis"] > point["spillover"] else -math.inf
        earnings = year.earnings_limit * year.trend ** (1 - year.alpha) * capital ** (year.alpha - 1)
        if year.payout_leverage >= year.theta + earnings:
            raise Unsolved("invalid", "payout_leverage must lie below the debt limit")
        if year.theta + year.alpha * earnings >= year.price * year.gross_rate:
            self.obstacle = Unsolved(
                "invalid", "the debt limit is so loose that capital needs no down payment"
            )
            return math.inf
        if not self.warm:
            self.firm = first_guess(self.layout, year, capital, value)
        if "sizes" not in vars(self):
            self.sizes = entrant_sizes(year, even_normal(ENTRANT_NODES))
        if not settle_firm(self.firm, year, self.wedges(), self.rule, self.layout, accuracy) < accuracy:
            raise Unsolved("not_converged", "the firm's problem did not converge")
        self.warm = True
        if point["growth_by_heads"]:
            return self._respond_by_heads()
        ratio = 0.0 if point["entrants_in_levels"] else point["entrant_capital"] * capital_per_survivor(point)
        change, means = self.distribute(ratio, accuracy)
        if not change <= accuracy:
            check_measure(self.mass, year)
            raise Unsolved("not_converged", "the distribution did not converge")
        self.means = means.tolist()
        self.answer: float = self.means[0]
        return self.answer

    def distribute(self, entrant_ratio: float, accuracy: float) -> tuple[float, np.ndarray]:
        """Settle the measure; return its last change and the means of the first four policies."""
        self.draws, self.policy, change, means = _distribute(
            self.mass, self.firm, self.year, self.rule, self.sizes, entrant_ratio, accuracy
        )
        return change, means

    def _respond_by_heads(self) -> float:
        from firmkernels.models.pecking_order.heads import stationary_measures  # spares the others scipy

        point, year = self.point, self.year
        self.draws = make_draws(year, self.rule)
        self.policy = make_policy(self.firm, year, self.draws, len(self.mass))
        found = stationary_measures(point, year, self.firm, self.policy, self.draws, self.sizes)
        if found is None:
            self.obstacle = Unsolved("no_equilibrium", "by eq. 13, firms would outgrow Z for ever")
            return math.inf
        self.mass, self.heads = found
        self.means = [
            float(self.policy[ETA] @ self.heads),
            *(self.policy[K : SALES + 1] @ self.mass).tolist(),
        ]
        self.answer = equivalent_success(point, self.means[0])
        return self.answer


@kernel
def _distribute(
    mass: np.ndarray,
    firm: np.ndarray,
    year: Year,
    rule: np.ndarray,
    sizes: np.ndarray,
    ratio: float,
    accuracy: float,
) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    """Settle `mass` in one compiled call: on small grids, handing numba a Year costs as much as a step does."""
    draws = make_draws(year, rule)
    policy = make_policy(firm, year, draws, len(mass))
    to, flow = make_moves(policy, year, draws, firm, _WEIGHTED)
    change = settle_measure(mass, to, flow, policy, firm, year, sizes, _WEIGHTED, ratio, accuracy)
    means = np.zeros(SALES + 1)
    for row in range(SALES + 1):
        for i in range(len(mass)):
            means[row] += policy[row, i] * mass[i]
    return draws, policy, change, means


class PriceTaking(Constrained):
    """Partial equilibrium: R, the wage and the shadow value stay at another economy's."""

    def __init__(self, point: Point, prices: Economy) -> None:
        super().__init__(point)
        self.prices = prices

    def balance(self) -> None:
        point, given, accuracy = self.point, self.prices.accounts, self.point["tolerance"] / 10

        def excess(success: float) -> float:
            year = steady_year(point, success, given.shadow, given.wage)
            trend = self.prices.year.trend if point["hold_spillover"] else year.trend
            found = self.respond(year._replace(gross_rate=self.prices.year.gross_rate, trend=trend), accuracy)
            return -math.inf if math.isinf(found) else found - success

        if falling_root(excess, 0.0, -1.0, 0.0, 1.0, point["tolerance"]) is None:
            raise Unsolved("no_equilibrium", "at fixed prices, firms' value or borrowing is unbounded")
        self.accounts = add_up(point, self.year, given.wage, *self.means)


def check_combination(point: Point) -> None:
    taxed = point["tau"] or point["subsidy"] or point["capital_subsidy"]
    if point["planner"] and (taxed or point["earnings_limit"]):
        raise Unsolved("invalid", "the planner is defined without taxes, subsidies or an earnings limit")
    if point["pecuniary"] and not point["planner"]:
        raise Unsolved("invalid", "pecuniary is an option of the planner; set planner too")
    if point["pecuniary"] and point["labour_share"] and not point["frisch"]:
        raise Unsolved(
            "invalid", "pecuniary needs frisch above 0: with fixed hours, the planner could set any wage"
        )
    if point["growth_by_heads"] and (point["planner"] or not point["step"]):
        raise Unsolved("invalid", "growth_by_heads needs a positive step, and has no planner")
    if point["labour_share"] and point["frisch"] and point["eis"] != 1:
        raise Unsolved(
            "invalid", "balanced growth with elastic labour needs eis = 1; set that, or frisch = 0"
        )
    if point["exit_rate"] * point["entrant_capital"] >= 1:
        raise Unsolved(
            "invalid", "entrants would own all capital: exit_rate * entrant_capital must be below 1"
        )


def check_firm(firm: np.ndarray, policy: np.ndarray, year: Year, rule: np.ndarray) -> None:
    worth = firm[WORTH]
    if not (worth[1:] > worth[:-1]).all():
        raise Unsolved(
            "not_converged", "the firm's problem is not concave, so its conditions do not settle it"
        )
    if (year.earnings_limit or year.theta > year.resale) and can_default(policy, year, rule):
        raise Unsolved("invalid", "the debt limit is so loose that firms could not always repay")


def can_default(policy: np.ndarray, year: Year, rule: np.ndarray) -> bool:
    worst = year.margin * make_draws(year, rule)[YIELD, 0] * policy[Y] + year.resale * policy[K] - policy[B]
    return bool(worst[1:].min() < 0)


def check_measure(mass: np.ndarray, year: Year) -> None:
    if mass[0] > 1e-4 and not year.earnings_limit:  # a firm on the node at zero could never grow
        raise Unsolved("off_grid", "entrants are smaller than the grid resolves; raise measure_nodes")

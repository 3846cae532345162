"""Appendix F: the balanced path of a planner who also counts its effect on the wage and the interest rate.

With H and B the wage bill and the new debt of continuing firms, each weighted by lambda = m - 1, and phi the
planner's value of goods over the household's marginal utility,

    1 = phi_t + [phi_t (H_t - B_t / R_t) + phi_(t-1) B_(t-1) / (1 + g_(t-1))] / (eis C_t)
    social wage = w_t (1 / phi_t + H_t / (frisch w_t N_t))          social rate = R_t phi_t / phi_(t+1)
"""

from typing import Any

import numpy as np

from firmkernels.models.pecking_order.distribution import (
    ETA,
    RD,
    SALES,
    B,
    K,
    X,
    Y,
    grid_shape,
    lottery,
    make_policy,
    settle_measure,
)
from firmkernels.models.pecking_order.equilibrium import Constrained
from firmkernels.models.pecking_order.firm import hire, values_on
from firmkernels.models.pecking_order.year import (
    CHANCE,
    GAIN,
    YIELD,
    Wedges,
    Year,
    entrant_mean,
    make_draws,
    profit_scale,
)
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.interpolation import FIRST
from firmkernels.protocol import Point

# What a year's hiring yields. Output is valued at m, and the wage bill at m - 1, which makes H.
OUTPUT, BILL, VALUED_OUTPUT, VALUED_BILL = range(4)
YIELDS = 4
NO_FIRM_DETAIL = "under pecuniary with labour, there are no firm moments, classes or simulated panels"


def hires_by_cash(point: Point) -> bool:
    return bool(point["pecuniary"] and point["labour_share"])


def economy_at(point: Point) -> Constrained:
    return Pecuniary(point) if point["pecuniary"] else Constrained(point)


def markdown_at(point: Point, phi: Any, valued_bill: Any, bill: Any) -> Any:
    """Eq. 53 and 55."""
    return 1 / phi - 1 + valued_bill / (point["frisch"] * bill)


class Pecuniary(Constrained):
    """On a balanced path phi is constant, so the two interest rates are one, and only the wage has a wedge."""

    yields: np.ndarray  # the economy's four
    valued_rd: float
    valued_debt: float  # B

    def wedges(self) -> Wedges:
        return Wedges(self.markdown, self.point["labour_share"], 1.0)

    def as_if_free(self, year: Year) -> Year:
        return year._replace(margin=year.margin * profit_scale(self.point, 1 + self.markdown))

    def moves(self, weighted: bool) -> tuple[np.ndarray, np.ndarray]:
        return landings(self.policy, self.year, self.wedges(), self.draws, self.firm, weighted)[:2]

    def sizes_for_cash(self, mean: float) -> np.ndarray:
        return entrants_hiring(self.firm, self.year, self.wedges(), self.sizes, mean)[0]

    def distribute(self, entrant_ratio: float, accuracy: float) -> tuple[float, np.ndarray]:
        year, mean = self.year, self.year.entrant_mean
        self.draws = make_draws(year, self.rule)
        self.policy = make_policy(self.firm, year, self.draws, len(self.mass))
        to, flow = self.moves(True)
        for _ in range(50):  # entrants' hiring depends on their size, and that on the measure
            means, last = self.policy[: SALES + 1] @ self.mass, mean
            if entrant_ratio:
                mean = entrant_ratio * means[K] / (year.growth_z * year.trend)
            sizes = self.sizes_for_cash(mean)
            change = settle_measure(
                self.mass, to, flow, self.policy, self.firm, year, sizes, True, entrant_ratio, accuracy
            )
            if abs(mean - last) <= accuracy * mean:
                break
        return change, self.policy[: SALES + 1] @ self.mass

    def grow(self, shadow: float, wage: float) -> None:
        super().grow(shadow, wage)
        year, wedges, accounts = self.year, self.wedges(), self.accounts
        mean = entrant_mean(self.point, accounts.capital)
        self.yields = (
            landings(self.policy, year, wedges, self.draws, self.firm, True)[2] @ self.mass
            + entrants_hiring(self.firm, year, wedges, self.sizes, mean)[1]
        )
        self.valued_rd, self.valued_debt = (1 - year.exit_now) * (
            valued_choices(self.policy, self.firm) @ self.mass
        )
        output, bill = self.yields[[OUTPUT, BILL]].tolist()
        consumption = accounts.consumption + output - accounts.output
        self.accounts = accounts._replace(output=output, consumption=consumption, hours=bill / wage)

    def valued(self) -> tuple[float, float]:
        return float(self.yields[VALUED_OUTPUT]), float(self.valued_rd)

    def phi(self) -> float:
        accounts = self.accounts
        interest = self.valued_debt * (1 / (1 + accounts.growth) - 1 / self.year.gross_rate)
        return float(
            1 / (1 + (self.yields[VALUED_BILL] + interest) / (self.point["eis"] * accounts.consumption))
        )

    def wanted_markdown(self) -> float:
        return float(markdown_at(self.point, self.phi(), self.yields[VALUED_BILL], self.yields[BILL]))


def valued_choices(policy: np.ndarray, firm: np.ndarray) -> np.ndarray:
    """By node: R&D times m, and debt times m - 1."""
    m = values_on(firm, policy[X])[1]
    return np.array([m * policy[RD], (m - 1) * policy[B]])


@kernel(_nrt=False)
def _produce(
    later: np.ndarray,
    year: Year,
    wedges: Wedges,
    profit: float,
    assets: float,
    weight: float,
    near: int,
    yields: np.ndarray,
) -> tuple[float, int]:
    """Add `weight` times one origin's yields, over stayers and leavers. Return the stayers' x, and `near`."""
    share, exit_rate = wedges.labour_share, year.exit_next
    x, _, m, made, near = hire(later, wedges, profit, assets, near)
    output = weight * profit / (1 - share)
    leaving = exit_rate * output * (1 + wedges.markdown) ** (-share / (1 - share))
    staying = (1 - exit_rate) * output * made
    bill = share * staying / (1 + wedges.markdown / m)
    yields[OUTPUT] += leaving + staying
    yields[BILL] += share * leaving / (1 + wedges.markdown) + bill
    yields[VALUED_OUTPUT] += leaving + m * staying
    yields[VALUED_BILL] += (m - 1) * bill
    return x, near


@kernel
def landings(
    policy: np.ndarray, year: Year, wedges: Wedges, draws: np.ndarray, later: np.ndarray, weighted: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `make_moves`, and then by node what its firms yield next year, in that year's Z."""
    nodes, outcomes = policy.shape[1], draws.shape[1]
    bend, unit = grid_shape(later, nodes)
    to, flow = np.empty((2 * outcomes, nodes), np.uint32), np.empty((2 * outcomes, nodes))
    yields = np.zeros((nodes, YIELDS))
    for j in range(outcomes):
        gain, near = draws[GAIN, j], FIRST
        for i in range(nodes):
            chance = policy[ETA, i] if 2 * j >= outcomes else 1 - policy[ETA, i]
            heads = (1 - year.exit_now) * draws[CHANCE, j] * chance
            weight = heads * gain / year.trend
            profit = year.margin * draws[YIELD, j] * policy[Y, i] / gain
            assets = (year.resale * policy[K, i] - policy[B, i]) / gain
            x, near = _produce(later, year, wedges, profit, assets, weight / year.growth_z, near, yields[i])
            below, share = lottery(x, bend, unit, nodes)
            mass = weight if weighted else heads
            to[2 * j, i], to[2 * j + 1, i] = below, below + 1
            flow[2 * j, i], flow[2 * j + 1, i] = mass * (1 - share), mass * share
    return to, flow, yields.T


@kernel
def entrants_hiring(
    later: np.ndarray, year: Year, wedges: Wedges, sizes: np.ndarray, mean: float
) -> tuple[np.ndarray, np.ndarray]:
    """`sizes` with k^alpha cut to the cash that entrants keep of their profit, and what they yield."""
    kept, yields, near = sizes.copy(), np.zeros(YIELDS), FIRST
    for j in range(sizes.shape[1]):
        profit, assets = year.margin * mean**year.alpha * sizes[1, j], year.resale * mean * sizes[0, j]
        x, near = _produce(later, year, wedges, profit, assets, year.exit_now * sizes[2, j], near, yields)
        kept[1, j] *= (x - assets) / profit
    return kept, yields

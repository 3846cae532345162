"""Firms by class of net worth and of age.

Net worth alone does not tell a firm's capital or sales. So these are reckoned for each origin, which is a node and
an outcome of last year or else a size of entrant, and then sent to the nodes on which that origin's firms land.
"""

import math

import numpy as np

from firmkernels.models.pecking_order.distribution import ETA, RD, B, K, X, grid_shape, lottery
from firmkernels.models.pecking_order.equilibrium import Constrained
from firmkernels.models.pecking_order.firm import values_on
from firmkernels.models.pecking_order.moments import count_heads
from firmkernels.models.pecking_order.year import CHANCE, GAIN, Year, entrant_sd_z, make_draws
from firmkernels.numerics.classes import age_groups, by_class, size_shares, value_gains
from firmkernels.numerics.compile import kernel


class Origins:
    """A stationary measure by age class and origin. It weights firms by productivity, or else counts heads."""

    def __init__(self, economy: Constrained, counts_heads: bool = False) -> None:
        self.economy, year, policy, draws = economy, economy.year, economy.policy, economy.draws
        if counts_heads:
            year = year._replace(entrant_mean=year.entrant_mean * math.exp(entrant_sd_z(economy.point) ** 2))
        self.capital, self.scale, self.worth = self.balance_sheets(year)
        self._node, self._share = _lotteries(self.worth, economy.firm, len(economy.mass))
        succeeded = np.arange(draws.shape[1])[:, None] >= draws.shape[1] // 2
        moving = (
            (1 - year.exit_now) * draws[CHANCE, :, None] * np.where(succeeded, policy[ETA], 1 - policy[ETA])
        )
        if not counts_heads:
            moving *= draws[GAIN, :, None] / (year.trend * year.growth_z)
        entering = year.exit_now * economy.sizes[2]
        self.mass = age_groups(
            np.append(0 * moving, entering),
            lambda cohort: np.append(moving * self.on_nodes(cohort), 0 * entering),
            np.append(moving * (count_heads(economy)[0] if counts_heads else economy.mass), entering),
        )

    def balance_sheets(self, year: Year) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Capital, capital^alpha and net worth by origin, over productivity, at this year's margin and resale price."""
        policy, draws = self.economy.policy, make_draws(year, self.economy.rule)
        gain, entrants = draws[GAIN, :, None], year.entrant_mean * self.economy.sizes[0]
        capital, debt = np.append(policy[K] / gain, entrants), np.append(policy[B] / gain, 0 * entrants)
        scale = capital**year.alpha
        return capital, scale, year.margin * scale + year.resale * capital - debt

    def on_nodes(self, amount: np.ndarray) -> np.ndarray:
        nodes, upper = len(self.economy.mass), amount * self._share
        return np.bincount(self._node, amount - upper, nodes) + np.bincount(self._node + 1, upper, nodes)

    def summed(self, each: np.ndarray | float = 1.0) -> np.ndarray:
        """[age class, node]."""
        return np.array([self.on_nodes(mass * each) for mass in self.mass])


def class_totals(economy: Constrained) -> dict[str, np.ndarray]:
    point, policy, accounts, origins = economy.point, economy.policy, economy.accounts, Origins(economy)
    stays, mass, capital = 1 - point["exit_rate"], origins.summed(), origins.summed(origins.capital)
    value = _value(economy.firm, origins.worth, point["exit_rate"])
    amounts = {
        "firm_mass": Origins(economy, counts_heads=True).summed(),
        "net_worth": origins.summed(origins.worth),
        "sales": origins.summed(origins.scale) * accounts.output / accounts.scale,
        "capital": capital,
        "investment": stays * (mass * policy[K] - (1 - point["delta"]) * capital),
        "rd": stays * mass * policy[RD],
        "value": origins.summed(math.nan if point["planner"] else value),
    }
    return by_class(amounts, size_shares(policy[X], point))


def class_gains(old: Constrained, first: Year, firm: np.ndarray, exit_rate: float) -> dict[str, np.ndarray]:
    """`first` values what firms bring into year 0. `firm` and `exit_rate` are that year's."""
    origins = Origins(old)
    before = _value(old.firm, origins.worth, old.point["exit_rate"])
    after = _value(firm, origins.balance_sheets(first)[-1], exit_rate)
    return value_gains(origins.summed(before), origins.summed(after), size_shares(old.policy[X], old.point))


def _value(firm: np.ndarray, worth: np.ndarray, exit_rate: float) -> np.ndarray:
    return np.asarray(exit_rate * worth + (1 - exit_rate) * values_on(firm, worth)[0])


@kernel
def _lotteries(worth: np.ndarray, firm: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    bend, unit = grid_shape(firm, nodes)
    node, share = np.empty(len(worth), np.int64), np.empty(len(worth))
    for i in range(len(worth)):
        node[i], share[i] = lottery(worth[i], bend, unit, nodes)
    return node, share

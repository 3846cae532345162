"""Leverage under the paper's minimum-savings rule (eq. 22), and the sample of ages that the firm moments cover.

The rule makes z a second state. It says only how much a free firm saves, which hardly moves capital or R&D, so firms
keep their rules for those and only their debt is found again.
"""

from collections.abc import Callable

import numpy as np

from firmkernels.models.pecking_order.distribution import choices_on
from firmkernels.models.pecking_order.equilibrium import Constrained
from firmkernels.models.pecking_order.firm import CAPITAL, DEBT, WORTH, slack_node
from firmkernels.models.pecking_order.year import CHANCE, GAIN, YIELD, entrant_sd_z, make_draws
from firmkernels.numerics.lotteries import push
from firmkernels.numerics.shocks import even_normal, gauss_hermite
from firmkernels.protocol import Point, Unsolved

_NODES = 121  # of each state; twice as many move the moments by 0.001, at four times the cost and memory
_SPENT = 1e-5  # the share of a sample left when a cohort is no longer followed


def aged(mass: np.ndarray, to: np.ndarray, flow: np.ndarray) -> np.ndarray:
    older = np.zeros(len(mass))
    push(mass, to, flow, older)
    return older


def sample(cohort: np.ndarray, to: np.ndarray, flow: np.ndarray, point: Point) -> np.ndarray:
    """From entrants: the firms of the moments' ages, one year earlier."""
    for _ in range(point["min_age"] - 1):
        cohort = aged(cohort, to, flow)
    ages, staying = point["cohort_until"] + 1 - point["min_age"], 1 - point["exit_rate"]
    if not point["cohort_until"]:
        ages, staying = int(np.log(_SPENT) / np.log(staying)) + 1, 1.0
    total = np.zeros(len(cohort))
    for _ in range(ages):
        total += cohort
        cohort = aged(cohort, to, flow) / staying
    return total / total.sum()


def safe_leverage(economy: Constrained, log_z: np.ndarray) -> np.ndarray:
    """b*/k*: the most that a free firm can owe and be free for ever, if log z cannot leave this grid."""
    year, firm = economy.year, economy.firm
    factor = year.growth_z * year.trend
    next_z = np.clip(log_z + np.log(_draws(economy)[GAIN, :, None] / factor), log_z[0], log_z[-1])
    gain = factor * np.exp(next_z - log_z)
    k, rd = _free_choices(economy, log_z, next_z, gain)
    outlay = gain * np.interp(next_z, log_z, year.price * k + year.rd_price * rd)
    spare = year.margin * gain ** (1 - year.alpha) * k**year.alpha + year.resale * k - outlay
    if not rd.any():
        spare[len(spare) // 2 :] = np.inf
    kink = slack_node(firm.shape[1])
    limit = k * firm[DEBT, kink] / firm[CAPITAL, kink]

    def better(debt: np.ndarray) -> np.ndarray:
        borrowed = gain * np.interp(next_z, log_z, debt) / year.gross_rate
        return np.asarray(np.minimum((spare + borrowed).min(axis=0), limit))

    return np.asarray(_fixed_point(better, np.zeros(len(log_z))) / k)


def _draws(economy: Constrained) -> np.ndarray:
    """Always three shocks: the rule guards against the worst, so with more nodes it would never settle."""
    return make_draws(economy.year, gauss_hermite(3))


def _free_choices(
    economy: Constrained, log_z: np.ndarray, next_z: np.ndarray, gain: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """k* and i* over q. Near the top of the grid a success is cut short, and both fall."""
    year, chance = economy.year, _draws(economy)[CHANCE, :, None]
    user_cost, cost = year.price * year.gross_rate - year.resale, year.rd_price * year.gross_rate / year.eta0

    def by_outcome(values: np.ndarray) -> np.ndarray:
        return np.asarray((chance * values).reshape(2, -1, len(log_z)).sum(axis=1))

    revenue = by_outcome(year.margin * gain ** (1 - year.alpha))

    def better(state: np.ndarray) -> np.ndarray:
        value, k, _ = state
        later = (1 - year.exit_next) * np.interp(next_z, log_z, value) + year.shadow
        failure, success = revenue * k**year.alpha + by_outcome(gain * later)
        eta = 1 - cost / np.maximum(success - failure, cost)
        value = failure + eta * (success - failure) - user_cost * k + cost * np.log1p(-eta)
        k = (year.alpha * (revenue[0] + eta * (revenue[1] - revenue[0])) / user_cost) ** (
            1 / (1 - year.alpha)
        )
        return np.array([value / year.gross_rate, k, -np.log1p(-eta) / year.eta0])

    _, k, rd = _fixed_point(better, np.outer([economy.free[2], economy.free[1], 0.0], np.ones(len(log_z))))
    return k, rd


def _fixed_point(better: Callable[[np.ndarray], np.ndarray], guess: np.ndarray) -> np.ndarray:
    for _ in range(20_000):
        last, guess = guess, better(guess)
        if np.abs(guess - last).max() <= 1e-9 * np.abs(guess).max():
            return guess
    raise Unsolved("not_converged", "the minimum-savings rule did not converge")


def leverage_sums(economy: Constrained) -> list[list[float]]:
    """The means of leverage and its square: net, and then gross. Arrays are by log z and then by net worth."""
    point, year, draws = economy.point, economy.year, _draws(economy)
    log_z = np.linspace(-1, 1, _NODES) * point["productivity_bound"]
    floor, top = safe_leverage(economy, log_z), economy.firm[WORTH, -1]
    # Nodes are even in log(x + top / 10), up to the cash that the firm with the most to save needs.
    richest = top + max(economy.firm[DEBT, -1] - floor.min() * economy.free[1], 0.0) / year.gross_rate
    worth = np.geomspace(top / 10 + 1e-3 * top, top / 10 + richest, _NODES) - top / 10
    k, _, rd = choices_on(economy.firm, year, worth)
    debt = np.maximum(year.gross_rate * (year.price * k + year.rd_price * rd - worth), floor[:, None] * k)

    gain, revenue, chance = (draws[row, :, None, None] for row in (GAIN, YIELD, CHANCE))
    failure = np.exp(-year.eta0 * rd)
    odds = chance * np.where(np.arange(len(gain))[:, None, None] < len(gain) // 2, failure, 1 - failure)
    next_z = log_z[:, None] + np.log(gain / (year.growth_z * year.trend))
    next_worth = (year.margin * revenue * k**year.alpha + year.resale * k - debt) / gain
    to, flow = _spread(log_z, worth, next_z, next_worth, (1 - year.exit_now) * odds)
    moves = (to.reshape(-1, debt.size), flow.reshape(-1, debt.size))
    firms = sample(_entrants(economy, log_z, worth), *moves, point)
    net = (debt / k).ravel()
    return [[float(firms @ each), float(firms @ each**2)] for each in (net, np.maximum(net, 0))]


def _entrants(economy: Constrained, log_z: np.ndarray, worth: np.ndarray) -> np.ndarray:
    year, (nodes, odds) = economy.year, even_normal(41)
    z, k = (sd * (nodes - sd / 2) for sd in (entrant_sd_z(economy.point), economy.point["entrant_sd_k"]))
    capital = year.entrant_mean * np.exp(k - z[:, None])
    cash = year.margin * capital**year.alpha + year.resale * capital
    to, flow = _spread(log_z, worth, z[:, None], cash, np.outer(odds, odds))
    return np.bincount(to.ravel(), flow.ravel(), len(log_z) * len(worth))


def _spread(
    log_z: np.ndarray, worth: np.ndarray, z: np.ndarray, x: np.ndarray, mass: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Lotteries over the four nodes around each (z, x), along a new first axis."""
    sides = []
    for nodes, values in ((log_z, z), (worth, x)):
        place = np.interp(values, nodes, np.arange(len(nodes)))
        below = np.minimum(place.astype(int), len(nodes) - 2)
        sides.append([(below, 1 + below - place), (below + 1, place - below)])
    corners = [(i * len(worth) + j, mass * across * up) for i, across in sides[0] for j, up in sides[1]]
    return np.array([to for to, _ in corners], np.uint32), np.array([flow for _, flow in corners])

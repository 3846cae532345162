"""The measure of firms over net worth, on nodes that stretch with the payout threshold.

Firms above that threshold all act alike, so the last node holds them and no firm is above the grid.
Weighting by productivity (psi) gives the aggregates; counting heads gives the firm moments.
"""

import numpy as np

from firmkernels.models.pecking_order.firm import CAPITAL, DEBT, WISH, WORTH, slack_node
from firmkernels.models.pecking_order.year import CHANCE, GAIN, YIELD, Year
from firmkernels.numerics.compile import VECTORISE, kernel
from firmkernels.numerics.interpolation import FIRST, locate
from firmkernels.numerics.lotteries import staying, sweep_upward

# Rows of a `policy` array. The first four are those whose means make the aggregates.
ETA, K, RD, SALES, Y, B, X = range(7)  # SALES is E[gam^(1-alpha)] k^alpha, and Y is k^alpha
BEND = 4.0  # nodes are even in sqrt(x) up to about this multiple of a free firm's assets, and thin out beyond


@kernel(_nrt=False)
def grid_shape(firm: np.ndarray, nodes: int) -> tuple[float, float]:
    """(bend, unit): node j lies where x / (1 + bend x) = unit j^2."""
    top = firm[WORTH, firm.shape[1] - 1]
    kink = slack_node(firm.shape[1])
    bend = 1 / (BEND * (firm[WORTH, kink] + firm[DEBT, kink]))
    return bend, top / (1 + bend * top) / (nodes - 1) ** 2


@kernel(forceinline=True, fastmath=VECTORISE)
def lottery(x: float, bend: float, unit: float, nodes: int) -> tuple[int, float]:
    """The node below x, and the share for the node above that keeps the mean."""
    x = x if x > 0 else 0.0
    j = np.floor(np.sqrt(x / ((1 + bend * x) * unit)))
    j = j if j < nodes - 2 else nodes - 2.0
    lower, upper = unit * j * j, unit * (j + 1) * (j + 1)
    return int(j), min((x * (1 - bend * lower) - lower) * (1 - bend * upper) / (upper - lower), 1.0)


@kernel(_nrt=False, forceinline=True, fastmath=VECTORISE)
def choices_at(firm: np.ndarray, year: Year, x: float, start: int) -> tuple[float, float, float, int]:
    """k, b and R&D at x, and the interval to start the next search from."""
    x = min(x, firm[WORTH, firm.shape[1] - 1])
    j = locate(firm[WORTH], x, start)
    t = (x - firm[WORTH, j]) / (firm[WORTH, j + 1] - firm[WORTH, j])
    k = firm[CAPITAL, j] + t * (firm[CAPITAL, j + 1] - firm[CAPITAL, j])
    b = firm[DEBT, j] + t * (firm[DEBT, j + 1] - firm[DEBT, j])
    rd = max(firm[WISH, j] + t * (firm[WISH, j + 1] - firm[WISH, j]), 0.0)
    # Where R&D starts between two nodes, its floor leaves some cash unspent.
    spare = x - year.price * k - year.rd_price * rd + b / year.gross_rate
    extra = spare / (year.price - year.theta / year.gross_rate)
    return max(k + extra, 0.0), b + year.theta * extra, rd, j


@kernel(fastmath=VECTORISE)
def make_policy(firm: np.ndarray, year: Year, draws: np.ndarray, nodes: int) -> np.ndarray:
    count = draws.shape[1] // 2
    failure = success = 0.0
    for j in range(count):
        failure += draws[CHANCE, j] * draws[YIELD, j]
        success += draws[CHANCE, j] * draws[YIELD, count + j]
    bend, unit = grid_shape(firm, nodes)
    policy = np.empty((7, nodes))
    near = FIRST
    for i in range(nodes):
        x = unit * i * i / (1 - bend * unit * i * i)
        k, b, rd, near = choices_at(firm, year, x, near)
        policy[K, i], policy[RD, i], policy[B, i], policy[X, i] = k, rd, b, x
    for i in range(nodes):
        eta = 1 - np.exp(-year.eta0 * policy[RD, i]) if policy[RD, i] > 0 else 0.0
        y = policy[K, i] ** year.alpha
        policy[ETA, i], policy[Y, i], policy[SALES, i] = eta, y, y * (failure + eta * (success - failure))
    return policy


@kernel(fastmath=VECTORISE)
def make_moves(
    policy: np.ndarray, year: Year, draws: np.ndarray, later: np.ndarray, weighted: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Where survivors land on the nodes of `later`. Weighted flows are still to be divided by Gz."""
    nodes, outcomes = policy.shape[1], draws.shape[1]
    bend, unit = grid_shape(later, nodes)
    to, flow = np.empty((2 * outcomes, nodes), np.uint32), np.empty((2 * outcomes, nodes))
    for j in range(outcomes):
        shrink, succeeded = 1 / draws[GAIN, j], 2 * j >= outcomes
        revenue = year.margin * draws[YIELD, j]
        weight = (1 - year.exit_now) * draws[CHANCE, j] * (draws[GAIN, j] / year.trend if weighted else 1.0)
        base, tilt = (0.0, weight) if succeeded else (weight, -weight)
        for i in range(nodes):
            x = (revenue * policy[Y, i] + year.resale * policy[K, i] - policy[B, i]) * shrink
            to[2 * j, i], flow[2 * j + 1, i] = lottery(x, bend, unit, nodes)
        for i in range(nodes):  # two simple loops vectorise where one does not
            mass = base + tilt * policy[ETA, i]
            to[2 * j + 1, i] = to[2 * j, i] + 1
            flow[2 * j + 1, i] *= mass
            flow[2 * j, i] = mass - flow[2 * j + 1, i]
    return to, flow


@kernel
def entrant_sizes(year: Year, rule: np.ndarray) -> np.ndarray:
    """Rows k, k^alpha and probability, for entrants whose mean k is 1."""
    sizes = np.empty((3, rule.shape[1]))
    for j in range(rule.shape[1]):
        log_k = year.entrant_sd * (rule[0, j] - year.entrant_sd / 2)
        sizes[0, j], sizes[1, j], sizes[2, j] = np.exp(log_k), np.exp(year.alpha * log_k), rule[1, j]
    return sizes


@kernel(_nrt=False)
def add_entrants(mass: np.ndarray, year: Year, sizes: np.ndarray, mean: float, later: np.ndarray) -> None:
    bend, unit = grid_shape(later, len(mass))
    revenue = year.margin * mean**year.alpha
    for j in range(sizes.shape[1]):
        below, share = lottery(
            revenue * sizes[1, j] + year.resale * mean * sizes[0, j], bend, unit, len(mass)
        )
        mass[below] += year.exit_now * sizes[2, j] * (1 - share)
        mass[below + 1] += year.exit_now * sizes[2, j] * share


@kernel(fastmath=VECTORISE)
def settle_measure(
    mass: np.ndarray,
    to: np.ndarray,
    flow: np.ndarray,
    policy: np.ndarray,
    firm: np.ndarray,
    year: Year,
    sizes: np.ndarray,
    weighted: bool,
    entrant_ratio: float,
    tolerance: float,
) -> float:
    """Iterate `mass` in place to the stationary measure; return the last change.

    If `weighted`, the measure is psi and Gz follows it; otherwise it counts heads. Entrants' capital is
    `entrant_ratio` times the survivors' mean k or, if that is 0, the year's mean.
    """
    nodes = len(mass)
    due, before = np.zeros(nodes), np.empty(nodes)
    stays = staying(to, flow)
    for j in range(to.shape[0]):
        for i in range(nodes):
            if to[j, i] < i:
                due[to[j, i]] += mass[i] * flow[j, i]
    change, rescale, growth_z, mean = np.inf, 1.0, 1.0, year.entrant_mean
    for turn in range(5000):
        success = capital = 0.0
        for i in range(nodes):
            success += mass[i] * policy[ETA, i]
            capital += mass[i] * policy[K, i]
            before[i] = mass[i]
        if weighted:
            pace = 1.0 if turn < 60 else 0.3  # the feedback can cycle when leverage is high
            growth_z += pace * (
                np.exp(year.sigma_eps**2 / 2) * (1 + np.expm1(year.step) * success) - growth_z
            )
            if entrant_ratio > 0:
                mean += pace * (entrant_ratio * capital / (growth_z * year.trend) - mean)
        for i in range(nodes):
            due[i] *= rescale / growth_z
        add_entrants(due, year, sizes, mean, firm)
        sweep_upward(mass, to, flow, stays, 1 / growth_z, due)
        total = change = 0.0
        for i in range(nodes):
            total += mass[i]
        for i in range(nodes):
            mass[i] *= 1 / total
            change += abs(mass[i] - before[i])
        rescale = growth_z / total
        if not change > tolerance:
            break
    return change


@kernel
def choices_on(firm: np.ndarray, year: Year, worth: np.ndarray) -> np.ndarray:
    """Rows k, b and R&D at each net worth."""
    choices, near = np.empty((3, len(worth))), FIRST
    for i in range(len(worth)):
        choices[0, i], choices[1, i], choices[2, i], near = choices_at(firm, year, worth[i], near)
    return choices

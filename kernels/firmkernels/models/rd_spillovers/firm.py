"""The incumbent's values. R' is a node, or no investment at all; `choices` refines it afterwards.

W(R', n) = -K' + beta E[profit' + (1 - delta_k) K' + S(m', R')]
G = max over R' of -fixed_cost - p I + W(R', cash - p I)          S = (1 - exit_prob) E max(0, G + e)
"""

from typing import NamedTuple

import numpy as np

from firmkernels.models.rd_spillovers.economy import OUTPUT_SHOCKS, RESEARCH_SHOCKS, Economy, Year
from firmkernels.numerics.anderson import fixed_point
from firmkernels.numerics.compile import VECTORISE, kernel
from firmkernels.numerics.interpolation import FIRST, locate

SHOCKS = OUTPUT_SHOCKS * RESEARCH_SHOCKS
NO_INVESTMENT = -1
_IMPROVEMENTS = 200
_STRIDES = 20
_GAIN_AN_IMPROVEMENT = 1e-2


class Decisions(NamedTuple):
    """For each state, the best choice as two cells of W, the weight on the second, and what it costs."""

    first: np.ndarray
    second: np.ndarray
    weight: np.ndarray
    cost: np.ndarray


def continuation(economy: Economy, year: Year, values: np.ndarray) -> np.ndarray:
    """W, from S."""
    discounted = np.ascontiguousarray(economy.point["beta"] * economy.research_shock.moves.T)
    expected = (values.reshape(-1, RESEARCH_SHOCKS) @ discounted).reshape(values.shape)
    return _over_cash(expected, year.gain, year.node, year.lower, year.upper)


def solve_values(
    economy: Economy, year: Year, values: np.ndarray, tolerance: float
) -> tuple[np.ndarray, float]:
    """S and its root-mean-square error, by policy iteration."""
    p, root_size = economy.point, np.sqrt(values.size)
    terms = (p["fixed_cost"], p["exit_noise"] * p["fixed_cost"], 1 - p["exit_prob"])

    def evaluated(guess: np.ndarray) -> np.ndarray:
        return _values(continuation(economy, year, guess), *plan, *terms)

    for _ in range(_IMPROVEMENTS):
        ahead = continuation(economy, year, values)
        plan = _best_plan(economy, ahead)
        improved = _values(ahead, *plan, *terms)
        error = float(np.linalg.norm(improved - values)) / root_size
        if not error > tolerance:
            break
        wanted = max(
            _GAIN_AN_IMPROVEMENT * min(error, 1e3 * error**2 / np.abs(improved).max()), tolerance / 3
        )
        values = fixed_point(evaluated, improved, wanted * root_size, _STRIDES, depth=4, stride=3)[0]
    return improved, error


def _best_plan(economy: Economy, ahead: np.ndarray) -> Decisions:
    def within(price: np.ndarray, start: int, stop: int) -> tuple[Decisions, np.ndarray]:
        best, worth = best_nodes(economy, ahead, price, start, stop)
        return Decisions(*_plan(best, economy.rd, economy.cash, price, 1 - economy.point["delta_r"])), worth

    if not economy.targets_choice:  # one price for every R', so one search will do
        return within(economy.prices[0], 0, len(economy.rd))[0]
    (below, low), (above, high) = (
        within(price, *span) for price, span in zip(economy.prices, economy.ranges, strict=True)
    )
    is_above = (high > low).ravel()
    return Decisions(*(np.where(is_above, *pair) for pair in zip(above, below, strict=True)))


def best_nodes(
    economy: Economy, ahead: np.ndarray, price: np.ndarray, start: int, stop: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each state's best R' among the nodes from `start` to `stop`, and its G + fixed_cost.

    Not investing counts with the range that holds the node below where it leads.
    """
    by_research = np.ascontiguousarray(ahead.transpose(3, 0, 1, 2))
    found = _search(by_research, economy.rd, economy.cash, price, 1 - economy.point["delta_r"], start, stop)
    return found[0].transpose(1, 2, 3, 0), found[1].transpose(1, 2, 3, 0)


@kernel(fastmath=VECTORISE)
def _over_cash(
    expected: np.ndarray, gain: np.ndarray, node: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    ahead = np.empty((gain.shape[0], gain.shape[1], OUTPUT_SHOCKS, RESEARCH_SHOCKS))
    source, target = expected.reshape(-1), ahead.reshape(-1)
    nodes, lowers, uppers, gains = node.reshape(-1), lower.reshape(-1), upper.reshape(-1), gain.reshape(-1)
    rows, u = gain.shape[1] * OUTPUT_SHOCKS, np.uint64
    for j in range(gain.shape[0]):
        origin = u(j * expected.shape[1] * SHOCKS)
        for row in range(j * rows, (j + 1) * rows):
            at = u(row * OUTPUT_SHOCKS)
            # Written out, so that the five cells and their weights stay in registers across research shocks.
            c0 = origin + u(nodes[at]) * u(SHOCKS)
            c1 = origin + u(nodes[at + u(1)]) * u(SHOCKS) + u(RESEARCH_SHOCKS)
            c2 = origin + u(nodes[at + u(2)]) * u(SHOCKS) + u(2 * RESEARCH_SHOCKS)
            c3 = origin + u(nodes[at + u(3)]) * u(SHOCKS) + u(3 * RESEARCH_SHOCKS)
            c4 = origin + u(nodes[at + u(4)]) * u(SHOCKS) + u(4 * RESEARCH_SHOCKS)
            l0, l1, l2, l3, l4 = (
                lowers[at],
                lowers[at + u(1)],
                lowers[at + u(2)],
                lowers[at + u(3)],
                lowers[at + u(4)],
            )
            h0, h1, h2, h3, h4 = (
                uppers[at],
                uppers[at + u(1)],
                uppers[at + u(2)],
                uppers[at + u(3)],
                uppers[at + u(4)],
            )
            for r in range(RESEARCH_SHOCKS):
                low, high = u(r), u(r + SHOCKS)
                total = gains[u(row)] + l0 * source[c0 + low] + h0 * source[c0 + high]
                total += (
                    l1 * source[c1 + low]
                    + h1 * source[c1 + high]
                    + l2 * source[c2 + low]
                    + h2 * source[c2 + high]
                )
                total += (
                    l3 * source[c3 + low]
                    + h3 * source[c3 + high]
                    + l4 * source[c4 + low]
                    + h4 * source[c4 + high]
                )
                target[u(row * RESEARCH_SHOCKS + r)] = total
    return ahead


@kernel
def _last_useful_node(ahead: np.ndarray, rd: np.ndarray, price: float) -> int:
    """Above this node, each is worth less than the one below at every n, net of its cost."""
    for j in range(len(rd) - 1, 0, -1):
        for i in range(ahead.shape[1]):
            for o in range(OUTPUT_SHOCKS):
                if ahead[j, i, o] - ahead[j - 1, i, o] > price * (rd[j] - rd[j - 1]):
                    return j
    return 0


@kernel
def _search(
    ahead: np.ndarray, rd: np.ndarray, cash: np.ndarray, price: np.ndarray, kept: float, start: int, stop: int
) -> tuple[np.ndarray, np.ndarray]:
    best, worth = np.empty(ahead.shape, np.int32), np.empty(ahead.shape)
    for r in range(RESEARCH_SHOCKS):
        useful = _last_useful_node(ahead[r], rd, min(price[0, r], price[-1, r]))
        for now in range(len(rd)):
            left = kept * rd[now]
            below = locate(rd, left, FIRST)
            share = (left - rd[below]) / (rd[below + 1] - rd[below])
            for i in range(len(cash)):
                for o in range(OUTPUT_SHOCKS):
                    idle = (1 - share) * ahead[r, below, i, o] + share * ahead[r, below + 1, i, o]
                    worth[r, now, i, o] = idle if start <= below < stop else -np.inf
                    best[r, now, i, o] = NO_INVESTMENT
            first = max(below + 1, start)
            for j in range(first, min(max(useful, first) + 1, stop)):
                cost, k = price[now, r] * (rd[j] - left), FIRST
                for i in range(len(cash)):
                    if cash[i] >= cost:
                        k = locate(cash, cash[i] - cost, k)
                        weight = (cash[i] - cost - cash[k]) / (cash[k + 1] - cash[k])
                        for o in range(OUTPUT_SHOCKS):
                            value = (1 - weight) * ahead[r, j, k, o] + weight * ahead[r, j, k + 1, o] - cost
                            if value > worth[r, now, i, o]:
                                worth[r, now, i, o], best[r, now, i, o] = value, j
    return best, worth


@kernel
def _plan(
    best: np.ndarray, rd: np.ndarray, cash: np.ndarray, price: np.ndarray, kept: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    first, second = np.empty(best.size, np.uint32), np.empty(best.size, np.uint32)
    weight, cost, state = np.empty(best.size), np.empty(best.size), 0
    for now in range(len(rd)):
        left = kept * rd[now]
        below = locate(rd, left, FIRST)
        share = (left - rd[below]) / (rd[below + 1] - rd[below])
        for i in range(len(cash)):
            for o in range(OUTPUT_SHOCKS):
                for r in range(RESEARCH_SHOCKS):
                    j, shocks = best[now, i, o, r], o * RESEARCH_SHOCKS + r
                    if j == NO_INVESTMENT:
                        first[state] = (below * len(cash) + i) * SHOCKS + shocks
                        second[state], weight[state], cost[state] = (
                            first[state] + len(cash) * SHOCKS,
                            share,
                            0.0,
                        )
                    else:
                        cost[state] = price[now, r] * (rd[j] - left)
                        k = locate(cash, cash[i] - cost[state], min(i, len(cash) - 2))
                        first[state] = (j * len(cash) + k) * SHOCKS + shocks
                        second[state] = first[state] + SHOCKS
                        weight[state] = (cash[i] - cost[state] - cash[k]) / (cash[k + 1] - cash[k])
                    state += 1
    return first, second, weight, cost


@kernel(fastmath=VECTORISE)
def _values(
    ahead: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    weight: np.ndarray,
    cost: np.ndarray,
    fixed_cost: float,
    noise: float,
    survival: float,
) -> np.ndarray:
    cells, gains = ahead.reshape(-1), np.empty(ahead.size)
    for state in range(ahead.size):
        low = cells[first[state]]
        gains[state] = low + weight[state] * (cells[second[state]] - low) - cost[state] - fixed_cost
    return with_exit(gains, noise, survival).reshape(ahead.shape)


@kernel(fastmath=VECTORISE)
def with_exit(gains: np.ndarray, noise: float, survival: float) -> np.ndarray:
    """Overwrite a flat G with S."""
    bend = 0.25 / noise if noise > 0 else 0.0
    for state in range(len(gains)):
        gain = gains[state]
        gains[state] = survival * (gain if gain >= noise else bend * max(gain + noise, 0.0) ** 2)
    return gains

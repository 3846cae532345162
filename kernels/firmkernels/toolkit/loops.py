"""The hot loops. Arrays over states are [shock, column]: a column for each grid node, and one for entrants.

    W(s) = max_k {payoff(s, k) + ahead(z, k)},      ahead = discount (1 - death) E V(z', k)

With exit before the next shock, `ahead` is replaced by max(leave, ahead). With exit after it, V = max(leave, W).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from firmkernels.numerics.compile import VECTORISE, kernel
from firmkernels.numerics.fields import fields

# The rows of a policy's table. `stays` is the chance of producing and then choosing to go on, and `flow` is
# `value` less the part that comes from going on. A share |shift| of firms take the node beside the best one.
ROW = fields("value", "flow", "produces", "stays", "shift", "totals")
EXIT = fields("never", "before", "after")

period: Callable[..., Any]  # each model's own, in its copies of the next two functions


def without_choice(s: Any, choice: float, x: Any, p: Any) -> Any:
    return period(s, x, p)  # noqa: F821


def decide(
    states: np.ndarray,
    nodes: np.ndarray,
    order: np.ndarray,
    ahead: np.ndarray,
    x: Any,
    p: Any,
    timing: int,
    spread: float,
    between_nodes: bool,
    first_bound: int,
    reach: int,
    choice: np.ndarray,
    table: np.ndarray,
) -> bool:
    """Fill `choice` and `table`, and say whether a payoff was NaN.

    Each row of `order` is a column, and the two whose choices bound its own, or -1. The search goes `reach`
    nodes past those bounds, and on for as long as its last node is the best. Firms in the columns from `first_bound`
    on must produce.
    """
    saw_nan, last = False, len(nodes) - 1
    for i in range(states.shape[0]):
        for row in range(len(order)):
            j, left, right = order[row, 0], order[row, 1], order[row, 2]
            s = states[i, j]
            lowest = 0 if left < 0 else max(choice[i, left] - reach, 0)
            highest = last if right < 0 else min(choice[i, right] + reach, last)
            best, top, k, step = lowest, -math.inf, lowest, 1
            while True:
                worth = _worth(period(s, nodes[k], x, p), ahead[i, k], timing, spread)  # noqa: F821
                saw_nan |= worth != worth
                if worth > top:
                    best, top = k, worth
                if step > 0 and (k < highest or (reach > 0 and best == k < last)):
                    k += 1
                elif reach > 0 and best == lowest > 0:
                    k = lowest = lowest - 1
                    step = -1
                    best = k if top == -math.inf else best
                else:
                    break
            chosen = beside = period(s, nodes[best], x, p)  # noqa: F821
            shift = 0.0
            if between_nodes and 0 < best < last:
                below, above = period(s, nodes[best - 1], x, p), period(s, nodes[best + 1], x, p)  # noqa: F821
                down = top - _worth(below, ahead[i, best - 1], timing, spread)
                up = top - _worth(above, ahead[i, best + 1], timing, spread)
                if 0 < down + up < math.inf:
                    shift = _vertex(down, up, nodes[best] - nodes[best - 1], nodes[best + 1] - nodes[best])
                    beside = above if shift > 0 else below
            value, produces, stays = top, 1.0, 1.0
            if timing == EXIT.before:
                stays = _chance(ahead[i, best], chosen[1], spread)
            elif timing == EXIT.after and j < first_bound:
                value = _larger(top, chosen[1], spread)
                produces = stays = _chance(top, chosen[1], spread)
            saw_nan |= chosen[1] != chosen[1]
            choice[i, j] = best
            table[ROW.value, i, j] = value
            table[ROW.flow, i, j] = value - stays * ahead[i, best]
            table[ROW.produces, i, j] = produces
            table[ROW.stays, i, j] = stays
            table[ROW.shift, i, j] = shift
            for n in range(2, len(chosen)):
                mixed = chosen[n] + abs(shift) * (beside[n] - chosen[n])
                table[ROW.totals + n - 2, i, j] = mixed if top > -math.inf else 0.0
    return saw_nan


@kernel(forceinline=True)
def _larger(one: float, other: float, spread: float) -> float:
    """The expected maximum when a logistic shock of scale `spread` is added to their difference."""
    larger = one if one > other else other
    return larger + spread * math.log1p(math.exp(-abs(one - other) / spread)) if spread > 0 else larger


@kernel(forceinline=True)
def _chance(one: float, other: float, spread: float) -> float:
    """That `one` is the larger."""
    return 1 / (1 + math.exp((other - one) / spread)) if spread > 0 else 1.0 if one >= other else 0.0


@kernel(forceinline=True)
def _worth(outcome: Any, ahead: float, timing: int, spread: float) -> float:
    return outcome[0] + (_larger(ahead, outcome[1], spread) if timing == EXIT.before else ahead)


@kernel(forceinline=True)
def _vertex(down: float, up: float, to_lower: float, to_higher: float) -> float:
    """The top of the parabola through a node and its neighbours, which are worth `down` and `up` less.

    It is given as the share of the way to the nearer neighbour, which is negative for the lower one.
    """
    distance = (down * to_higher**2 - up * to_lower**2) / (down * to_higher + up * to_lower) / 2
    return max(-0.5, min(0.5, distance / (to_higher if distance > 0 else to_lower)))


@kernel(fastmath=VECTORISE)
def mix_rows(moves: np.ndarray, is_redraw: bool, rows: np.ndarray, mixed: np.ndarray) -> None:
    """mixed = moves @ rows. Where a shock is kept or drawn afresh, `moves` is a diagonal plus a matrix of rank one."""
    if not is_redraw:
        np.dot(moves, rows, mixed)
        return
    diagonal, left, right, common = moves[0], moves[1], moves[2], np.zeros(rows.shape[1])
    for i in range(len(rows)):
        for j in range(len(common)):
            common[j] += right[i] * rows[i, j]
    for i in range(len(rows)):
        for j in range(len(common)):
            mixed[i, j] = diagonal[i] * rows[i, j] + left[i] * common[j]


@kernel
def follow_policy(
    values: np.ndarray,
    moves: np.ndarray,
    is_redraw: bool,
    discount: float,
    choice: np.ndarray,
    table: np.ndarray,
    steps: int,
) -> None:
    """Howard's steps, in place: the values of keeping to a policy for so many more years."""
    ahead, flow, weight = np.empty(values.shape), table[ROW.flow], discount * table[ROW.stays]
    for _ in range(steps):
        mix_rows(moves, is_redraw, values, ahead)
        for i in range(values.shape[0]):
            for j in range(values.shape[1]):
                values[i, j] = flow[i, j] + weight[i, j] * ahead[i, np.uint32(choice[i, j])]


@kernel
def years_on(
    mass: np.ndarray,
    back: np.ndarray,
    is_redraw: bool,
    choice: np.ndarray,
    table: np.ndarray,
    entrants: np.ndarray,
    years: int,
) -> np.ndarray:
    """Where firms are after so many years, in each of which `entrants` join. `back` is their moves, transposed."""
    mass, moved = mass.copy(), np.empty(mass.shape)
    stays, shifts = table[ROW.stays], table[ROW.shift]
    for _ in range(years):
        moved[:] = 0.0
        for i in range(mass.shape[0]):
            for j in range(mass.shape[1]):
                staying, shift = mass[i, j] * stays[i, j], shifts[i, j]
                if staying != 0:
                    moved[i, np.uint32(choice[i, j])] += staying * (1 - abs(shift))
                    if shift != 0:
                        moved[i, np.uint32(choice[i, j] + (1 if shift > 0 else -1))] += staying * abs(shift)
        mix_rows(back, is_redraw, moved, mass)
        for i in range(len(entrants)):
            mass[i, -1] += entrants[i]
    return mass

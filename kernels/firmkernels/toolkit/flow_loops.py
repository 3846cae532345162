"""The hot loops of continuous time. States are numbered shock by shock, and node by node within each.

    (discount + speed) V = payoff + speed V_later + sum over moves of {rate (bonus + V(to) - V) - cost of the rate}

`speed` is 0 in a steady state, and on a path the implicit steps in a year. A drift is a move to the next node.
Moves are two arrays [state, move]: two for each jump, which share it between two nodes, the drift, and the shocks'.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from firmkernels.numerics.compile import kernel
from firmkernels.numerics.fields import fields

# The columns of the table of a user's `flow`. Each jump has those of JUMP, and they stand after the totals.
FLOW = fields("payoff", "leave", "drift", "totals")
JUMP = fields("rate", "cost", "power", "bonus", "to", "closes")
# What `improve` finds. `gain` is the value of staying less that of leaving, and `out` the sum of all rates.
FOUND = fields("flow", "out", "gain", "jumps")
CLOSED = -1
_WIDTH = len(JUMP)

period: Callable[..., Any]  # each model's own `flow`, in its copy of the next function


def tabulate(states: np.ndarray, x: Any, p: Any, table: np.ndarray) -> bool:
    """Fill `table`, and say whether a number was NaN."""
    saw_nan = False
    for i in range(len(states)):
        outcome = period(states[i], x, p)  # noqa: F821
        for n in range(len(outcome)):
            table[i, n] = outcome[n]
            saw_nan |= outcome[n] != outcome[n]
    return saw_nan


@kernel
def lay_out(
    table: np.ndarray, nodes: np.ndarray, is_count: bool, to: np.ndarray, rate: np.ndarray, share: np.ndarray
) -> bool:
    """Fill in where jumps and the drift lead, and each jump's `share` for its higher node. False if one is senseless.

    A jump past the top of a count cannot happen, and is given a share of NaN. Other moves stop at the grid's ends.
    """
    count, jumps = len(nodes), share.shape[1]
    for first in range(0, len(table), count):
        for node in range(count):
            i = first + node
            for j in range(jumps):
                at = table.shape[1] - (jumps - j) * _WIDTH
                goal, lower, higher, part = table[i, at + JUMP.to], i, i, 0.0
                given, cost, power = (
                    table[i, at + JUMP.rate],
                    table[i, at + JUMP.cost],
                    table[i, at + JUMP.power],
                )
                if not (0 <= given < math.inf and cost > 0 and power > 1):
                    return False
                if table[i, at + JUMP.closes] or (is_count and goal <= 0):
                    lower = higher = CLOSED
                elif goal == math.inf:
                    pass
                elif is_count and goal > count:
                    part = math.nan
                else:
                    below = min(max(np.searchsorted(nodes, goal, side="right") - 1, 0), max(count - 2, 0))
                    lower, higher = first + below, first + min(below + 1, count - 1)
                    if higher > lower:
                        part = min(max((goal - nodes[below]) / (nodes[below + 1] - nodes[below]), 0.0), 1.0)
                to[i, 2 * j], to[i, 2 * j + 1], share[i, j] = lower, higher, part
            drift = table[i, FLOW.drift]
            beside = min(max(node + (1 if drift > 0 else -1), 0), count - 1)
            to[i, 2 * jumps] = first + beside
            rate[i, 2 * jumps] = drift / (nodes[beside] - nodes[node]) if beside != node else 0.0
    return True


@kernel
def improve(
    table: np.ndarray,
    to: np.ndarray,
    rate: np.ndarray,
    share: np.ndarray,
    later: np.ndarray,
    speed: float,
    discount: float,
    death: float,
    may_leave: bool,
    is_upward: bool,
    values: np.ndarray,
    found: np.ndarray,
) -> float:
    """Choose the best rates state by state, and update `values` with them. Returns the largest relative change."""
    size, jumps = len(values), share.shape[1]
    change, largest = 0.0, 1e-300
    for step in range(size):
        i = step if is_upward else size - 1 - step
        flow = table[i, FLOW.payoff] + speed * later[i]
        for j in range(jumps):
            at, part = table.shape[1] - (jumps - j) * _WIDTH, share[i, j]
            chosen = spent = 0.0
            if part == part:
                bonus, cost, power = (
                    table[i, at + JUMP.bonus],
                    table[i, at + JUMP.cost],
                    table[i, at + JUMP.power],
                )
                gain = bonus - values[i]
                if to[i, 2 * j] != CLOSED:
                    gain += (1 - part) * values[to[i, 2 * j]] + part * values[to[i, 2 * j + 1]]
                if gain > 0 and cost < math.inf:
                    chosen = gain / (cost * power)
                    if power != 2:
                        chosen **= 1 / (power - 1)
                    spent = chosen * gain / power
                chosen += table[i, at + JUMP.rate]
                flow += chosen * bonus - spent
            else:
                part = 0.0
            rate[i, 2 * j], rate[i, 2 * j + 1] = chosen * (1 - part), chosen * part
            found[FOUND.jumps + 2 * j, i], found[FOUND.jumps + 2 * j + 1, i] = chosen, spent
        out, ahead = death, 0.0
        for move in range(to.shape[1]):
            if to[i, move] == i:
                rate[i, move] = 0.0
            out += rate[i, move]
            if to[i, move] != CLOSED:
                ahead += rate[i, move] * values[to[i, move]]
        value = (flow + ahead) / (discount + speed + out)
        found[FOUND.flow, i], found[FOUND.out, i] = flow, out
        found[FOUND.gain, i] = value - table[i, FLOW.leave] if may_leave else 1.0
        if found[FOUND.gain, i] < 0:
            value = table[i, FLOW.leave]
            if out > 0:  # the loss from waiting for the next move, which does not depend on `speed`
                found[FOUND.gain, i] *= (discount + speed + out) / out
        if not abs(value) < math.inf:
            return math.nan
        change, largest = max(change, abs(value - values[i])), max(largest, abs(value))
        values[i] = value
    return change / largest


@kernel
def staying(
    gain: np.ndarray, drift: np.ndarray, nodes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The share of firms that stay in each state, the share that a path carries on, and each shock's cutoff.

    Under a drift, the point where firms leave lies between two nodes. Both shares move smoothly with it: the first
    at the last node where firms stay, and the second at the node beyond.
    """
    count = len(nodes)
    stays, kept, cutoffs = np.zeros(len(gain)), np.zeros(len(gain)), np.full(len(gain) // count, nodes[-1])
    for shock in range(len(cutoffs)):
        for node in range(count - 1, -1, -1):
            i = shock * count + node
            if gain[i] >= 0:
                stays[i] = kept[i] = 1.0
                cutoffs[shock] = nodes[node]
                for side in (-1, 1):
                    if drift[i] != 0 and 0 <= node + side < count and gain[i + side] < 0:
                        part = gain[i] / (gain[i] - gain[i + side])
                        stays[i], kept[i + side] = min(stays[i], part), max(kept[i + side], part)
                        if side < 0:
                            cutoffs[shock] -= part * (nodes[node] - nodes[node - 1])
    return stays, kept, cutoffs

"""The planner's shadow value of productivity (eq. 35).

L = a [(1-alpha) E((pi + (1-pi) m) y) - (1-pi) E(m i)], with both means weighted by productivity.
"""

import numpy as np

from firmkernels.models.pecking_order.distribution import ETA, RD, B, K, X, Y
from firmkernels.models.pecking_order.firm import FAILURE, SUCCESS, outlook, value_at
from firmkernels.models.pecking_order.year import Year
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.interpolation import FIRST


@kernel
def valued_flows(
    policy: np.ndarray, firm: np.ndarray, later: np.ndarray, year: Year, draws: np.ndarray
) -> np.ndarray:
    """By node, at the firm's own value of cash: next year's output, and this year's R&D."""
    flows = np.empty((2, policy.shape[1]))
    near, here = np.zeros(draws.shape[1], np.int64), FIRST
    for i in range(policy.shape[1]):
        y, assets = policy[Y, i], year.resale * policy[K, i] - policy[B, i]
        failure = outlook(later, year, draws, FAILURE, y, assets, near)[2]
        success = outlook(later, year, draws, SUCCESS, y, assets, near)[2]
        _, m, here = value_at(firm, policy[X, i], here)
        flows[0, i] = y * (failure + policy[ETA, i] * (success - failure))
        flows[1, i] = m * policy[RD, i]
    return flows


@kernel
def valued_entrant_output(later: np.ndarray, year: Year, sizes: np.ndarray, mean: float) -> float:
    total, near = 0.0, FIRST
    for j in range(sizes.shape[1]):
        y = mean**year.alpha * sizes[1, j]
        _, m, near = value_at(later, year.margin * y + year.resale * mean * sizes[0, j], near)
        total += sizes[2, j] * y * (year.exit_next + (1 - year.exit_next) * m)
    return total

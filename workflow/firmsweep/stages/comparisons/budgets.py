"""The size of a lever that costs a given share of output, for many economies and budgets at once."""

from collections.abc import Callable

import numpy as np

FIRST_TRIAL = 0.05
TOLERANCE = 1e-6  # of the budget
_NEAR_ENOUGH = 1e-3  # where the model's own error leaves no nearer size
_LONGEST_STRIDE = 4.0  # as a factor on the size
_LARGEST_SIZE = 100.0
_ROUNDS = 40


def sizes_that_cost(budgets: np.ndarray, cost: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
    """NaN where none does. `cost(rows, sizes)` is 0 at a size of 0, rises with it, and is NaN where a point fails.

    It takes secant steps in logs, since a cost is near a power of the size. A failure counts as too large.
    """
    found, error = np.full(budgets.size, np.nan), np.full(budgets.size, _NEAR_ENOUGH)
    size = np.full(budgets.size, FIRST_TRIAL)
    below, above = np.zeros(budgets.size), np.full(budgets.size, np.inf)
    last = np.full((2, budgets.size), np.nan)
    rows = np.arange(budgets.size)
    for _ in range(_ROUNDS):
        trial = size[rows]
        share = cost(rows, np.sign(budgets[rows]) * trial) / budgets[rows]
        nearer = np.abs(share - 1) < error[rows]
        found[rows[nearer]], error[rows[nearer]] = trial[nearer], np.abs(share - 1)[nearer]
        below[rows], above[rows] = np.where(share < 1, (trial, above[rows]), (below[rows], trial))
        with np.errstate(all="ignore"):
            here = np.log([trial, share])
            power = (here[1] - last[1, rows]) / (here[0] - last[0, rows])
            stride = np.nan_to_num(np.exp(-here[1] / np.where(power > 0, power, 1.0)), nan=np.inf)
        last[:, rows] = np.where(np.isfinite(here[1]), here, last[:, rows])
        step = trial * np.clip(stride, _LONGEST_STRIDE**-3, _LONGEST_STRIDE)
        inside = (below[rows] < step) & (step < above[rows])
        size[rows] = np.where(inside, step, (below[rows] + above[rows]) / 2)
        # Beside a failure the model is slow, so that edge is not located closely.
        room = np.where(np.isnan(share), _NEAR_ENOUGH, TOLERANCE) * trial
        rows = rows[
            (error[rows] > TOLERANCE) & (size[rows] < _LARGEST_SIZE) & (above[rows] - below[rows] > room)
        ]
        if not rows.size:
            break
    return np.asarray(np.sign(budgets) * found)

"""Whether firms' values forget the far future.

The cutoff of eq. 17 does not maximise the value, so the Bellman equation need not be a contraction. Where it
magnifies errors, other values can be self-fulfilling, and paths that are solved backward explode.
"""

import math

import numpy as np

from firmkernels.models.vintage_adoption import layout
from firmkernels.models.vintage_adoption.layout import CLASSES, POLICY, YEAR
from firmkernels.numerics.compile import kernel

UNSTABLE = "firms' values feed on themselves, so this steady state is unstable and there may be others"
EXPLOSIVE = "firms' values feed on themselves, so responses and paths explode"
STEADY_ONLY = "exit_rule cash_flow has steady states only: no dynamics and no transitions"
_YEARS_MEASURED = 200


@kernel
def values_are_stable(policy: np.ndarray, row: np.ndarray) -> bool:
    """Whether, in each class, the derivative of values in next year's has a spectral radius below 1."""
    rungs = policy.shape[2]
    bound, error = np.empty(rungs), np.empty(rungs)
    for age in range(1, CLASSES):
        bound[:] = error[:] = 1.0
        log_growth = 0.0
        for year in range(2 * rungs + 2 * _YEARS_MEASURED):
            # A bound below 1 proves it, nearly always in the first year.
            if _step_back(bound, policy, row, age, True) < 1:
                log_growth = -1.0
                break
            size = max(_step_back(error, policy, row, age, False), 1e-300)
            error /= size
            log_growth += math.log(size) if year >= 2 * rungs + _YEARS_MEASURED else 0.0
        if not log_growth < 0:
            return False
    return True


@kernel(_nrt=False)
def _step_back(error: np.ndarray, policy: np.ndarray, row: np.ndarray, age: int, absolute: bool) -> float:
    """Carry an error in one class's values back a year, in place; return its largest entry."""
    weight, theta = row[YEAR.discount] * (1 - layout.moving_up(row, age)), row[YEAR.radical_share]
    top, largest = error[0], 0.0
    for j in range(len(error)):
        by_gain = policy[POLICY.by_gain, age, j]
        by_next = policy[POLICY.by_fall, age, j] - by_gain
        if absolute:
            by_gain, by_next = abs(by_gain), abs(by_next)
        below = error[j + 1] if j + 1 < len(error) else 0.0
        error[j] = weight * (by_gain * (theta * top + (1 - theta) * error[j]) + by_next * below)
        largest = max(largest, abs(error[j]))
    return largest

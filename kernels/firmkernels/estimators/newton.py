"""Newton's method for a log likelihood, which tells a maximum from a ridge that rises for ever."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Objective = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]  # value, gradient and Hessian

_STEP = 1e-8  # of parameters that are of order one
_FLAT = 1e-12  # the least curvature of a maximum, relative to the greatest
_NEAR = 0.1  # a squared step, in standard errors, within which the quadratic model is trusted


@dataclass(frozen=True)
class Maximum:
    point: np.ndarray
    value: float
    covariance: np.ndarray  # the inverse of the observed information
    step: np.ndarray  # the next one, which shows what is still moving
    converged: bool


def maximise(
    objective: Objective, start: np.ndarray, iterations: int = 60, step_size: float = _STEP
) -> Maximum:
    point, (value, gradient, hessian) = start, objective(start)
    for left in reversed(range(iterations)):
        curvatures, axes = np.linalg.eigh(-hessian)
        least = _FLAT * np.abs(curvatures).max()
        inverse = axes / np.maximum(np.abs(curvatures), least) @ axes.T
        step = inverse @ gradient
        settled = bool(np.abs(step).max() < step_size * max(1.0, np.abs(point).max()))
        if settled or not left:
            break
        for length in 0.5 ** np.arange(25):
            trial = objective(point + length * step)
            if np.isfinite(trial[0]) and (trial[0] > value or step @ gradient < _NEAR):
                point, (value, gradient, hessian) = point + length * step, trial
                break
        else:
            break
    is_flat = curvatures[0] <= least
    return Maximum(point, value, inverse, axes[:, 0] if is_flat else step, settled and not is_flat)

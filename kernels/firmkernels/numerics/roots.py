"""Roots: a safeguarded secant for one equation, and damped Broyden steps for a few costly ones."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from firmkernels.numerics.compile import kernel

Equations = Callable[[np.ndarray], np.ndarray]
_HALVINGS = 4


@kernel
def secant_step(x0: float, f0: float, x1: float, f1: float, lower: float, upper: float) -> float:
    """The secant's root if it lies strictly inside the bracket, and otherwise the bracket's middle."""
    x = x1 - f1 * (x1 - x0) / (f1 - f0)
    return x if lower < x < upper else (lower + upper) / 2


def falling_root(
    excess: Callable[[float], float], start: float, slope: float, lower: float, upper: float, tolerance: float
) -> float | None:
    """Where `excess` is within `tolerance` of zero; None if it jumps across zero or never gets there.

    `excess` may answer inf for "too low to evaluate" and -inf for "too high". `slope` is a rough guess of its
    derivative. The root is the last point evaluated, so whatever `excess` left behind belongs to it.
    """
    x, previous, smallest, stalled = start, None, math.inf, 0
    for _ in range(200):
        value = excess(x)
        if abs(value) <= tolerance:
            return x
        lower, upper = (x, upper) if value > 0 else (lower, x)
        if math.isnan(value) or upper - lower <= 1e-14 * max(abs(lower), abs(upper), 1e-3):
            return None
        stalled = 0 if abs(value) < smallest / 2 else stalled + 1
        smallest = min(smallest, abs(value))
        if math.isinf(value) or stalled > 2:
            x, stalled = (lower + upper) / 2, 0
        else:
            x0, f0 = previous or (x - 1, value - slope)
            previous, x = (x, value), secant_step(x0, f0, x, value, lower, upper)
    return None


class Root(NamedTuple):
    x: np.ndarray  # the best point found
    error: float  # its largest residual
    jacobian: np.ndarray  # a start for a nearby problem


def broyden(
    equations: Equations,
    start: np.ndarray,
    longest_step: np.ndarray,
    tolerance: float,
    jacobian: np.ndarray | None = None,
    most: int = 40,
) -> Root:
    """Equations may answer NaN where undefined. If `error <= tolerance`, `x` is the last point evaluated.

    Differences for a new Jacobian are a hundredth of `longest_step`. It gives up when a new one brings no gain.
    """
    x, gaps = start, equations(start)
    is_fresh = jacobian is None
    slopes = _differences(equations, x, gaps, longest_step) if jacobian is None else jacobian.copy()
    if is_fresh and _size(gaps) <= tolerance:
        gaps = equations(x)
    for _ in range(most):
        if _size(gaps) <= tolerance or not np.isfinite(slopes).all():
            break
        step = -np.linalg.lstsq(slopes, gaps, rcond=None)[0]
        step /= max(1.0, np.abs(step / longest_step).max())
        for _ in range(_HALVINGS if is_fresh else 2):
            trial = equations(x + step)
            if np.linalg.norm(trial) < np.linalg.norm(gaps):
                slopes += np.outer(trial - gaps - slopes @ step, step / longest_step**2) / np.sum(
                    (step / longest_step) ** 2
                )
                x, gaps, is_fresh = x + step, trial, False
                break
            step /= 3
        else:
            if is_fresh:
                break
            slopes, is_fresh = _differences(equations, x, gaps, longest_step), True
    return Root(x, _size(gaps), slopes)


def _differences(
    equations: Equations, x: np.ndarray, gaps: np.ndarray, longest_step: np.ndarray
) -> np.ndarray:
    if not np.isfinite(gaps).all():
        return np.full((len(x), len(x)), np.nan)
    return np.column_stack(
        [(equations(x + step) - gaps) / step.sum() for step in np.diag(longest_step / 100)]
    )


def _size(gaps: np.ndarray) -> float:
    return float(np.nan_to_num(np.abs(gaps).max(), nan=np.inf, posinf=np.inf))

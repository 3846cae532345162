"""A safeguarded secant method for a function that crosses zero from above."""

import math
from collections.abc import Callable

from firmkernels.numerics.compile import kernel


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

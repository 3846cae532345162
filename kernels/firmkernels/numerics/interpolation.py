"""Interpolation on uneven, increasing nodes, for use inside kernels."""

from typing import cast

import numpy as np

from firmkernels.numerics.compile import kernel

# Where a search starts. A plain 0 would make numba compile the callee a second time, for that literal.
FIRST = cast(int, np.int64(0))


@kernel(_nrt=False, forceinline=True)
def locate(nodes: np.ndarray, x: float, start: int) -> int:
    """The interval [j, j + 1] that holds x, or the nearest. Walks from `start`: quick for ordered queries."""
    j = start
    while j < len(nodes) - 2 and x >= nodes[j + 1]:
        j += 1
    while j > 0 and x < nodes[j]:
        j -= 1
    return j


@kernel
def hermite(t: float, width: float, left: float, right: float, slope0: float, slope1: float) -> float:
    """The cubic with given end values and slopes, at the share t of an interval."""
    rise = right - left
    return left + t * (rise + (1 - t) * ((1 - t) * (slope0 * width - rise) + t * (rise - slope1 * width)))

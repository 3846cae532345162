"""Interpolation on uneven, increasing nodes, for use inside kernels."""

import numpy as np

from firmkernels.numerics.compile import kernel


@kernel(_nrt=False)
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

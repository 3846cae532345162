"""Interpolation inside kernels: cubics on uneven nodes, and on a uniform grid, shifts by one Lagrange stencil.

Linear weights spread mass at every step, which a growth model mistakes for innovation. A stencil of n points
keeps the first n - 1 moments, at the price of small negative masses. Unsigned indices let the loops vectorise.
"""

import math
from typing import cast

import numpy as np

from firmkernels.numerics.compile import kernel

# Where a search starts. A plain 0 would make numba compile the callee a second time, for that literal.
FIRST = cast(int, np.int64(0))


@kernel
def lagrange_weights(position: float, weights: np.ndarray) -> None:
    """Fill in the weights of the nodes 0, 1, ... len(weights) - 1 at `position`."""
    for j in range(len(weights)):
        above = below = 1.0
        for other in range(len(weights)):
            if other != j:
                above *= position - other
                below *= j - other
        weights[j] = above / below


@kernel
def centred_stencil(position: float, weights: np.ndarray) -> int:
    """Fill in the weights of the nodes around `position`, which is in spacings; return the first node."""
    first = math.floor(position) - (len(weights) - 1) // 2 if abs(position) < 1e9 else 0
    lagrange_weights(position - first, weights)
    return first


@kernel
def read_shifted(values: np.ndarray, first: int, weights: np.ndarray, out: np.ndarray) -> None:
    """out[i] = sum_j weights[j] values[i + first + j], with the values held flat past both ends."""
    size = len(values)
    for i in range(size):
        out[i] = 0.0
    for j in range(len(weights)):
        offset, weight = min(max(first + j, -size), size), weights[j]
        start, stop = max(-offset, 0), min(size - offset, size)
        for i in range(start):
            out[i] += weight * values[0]
        for i in range(start, stop):
            out[np.uint64(i)] += weight * values[np.uint64(i + offset)]
        for i in range(stop, size):
            out[i] += weight * values[size - 1]


@kernel
def add_shifted(mass: np.ndarray, first: int, weights: np.ndarray, out: np.ndarray) -> None:
    """Add the moved mass to `out`: the transpose of `read_shifted`, so mass stops at the ends."""
    size = len(mass)
    for j in range(len(weights)):
        offset, weight = min(max(first + j, -size), size), weights[j]
        start, stop = max(-offset, 0), min(size - offset, size)
        for i in range(start):
            out[0] += weight * mass[i]
        for i in range(start, stop):
            out[np.uint64(i + offset)] += weight * mass[np.uint64(i)]
        for i in range(stop, size):
            out[size - 1] += weight * mass[i]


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

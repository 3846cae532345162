"""Lagrange interpolation on a uniform grid, and shifts of a whole function or measure by one stencil.

Linear weights spread mass at every step, which a growth model mistakes for innovation. A stencil of n points
keeps the first n - 1 moments, at the price of small negative masses. Unsigned indices let the loops vectorise.
"""

import math

import numpy as np

from firmkernels.numerics.compile import kernel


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

"""Banded linear systems inside kernels, where LAPACK's band solver cannot be called or cached."""

import numpy as np

from firmkernels.numerics.compile import kernel


@kernel
def new_band(size: int, lower: int, upper: int) -> np.ndarray:
    """Zeros for a matrix whose entry (i, j) is stored at [i, lower + j - i], with room for pivoting."""
    return np.zeros((size, 2 * lower + upper + 1))


@kernel
def solve_banded(band: np.ndarray, lower: int, right: np.ndarray) -> None:
    """Overwrite `right` with the solution, and `band` with scratch. Not finite if the matrix is singular."""
    size, upper = len(right), band.shape[1] - 2 * lower - 1
    last = 0  # the rightmost column that any pivot row has reached
    for c in range(size):
        below, pivot = min(lower, size - 1 - c), 0
        for r in range(1, below + 1):
            if abs(band[c + r, lower - r]) > abs(band[c + pivot, lower - pivot]):
                pivot = r
        last = max(last, min(c + pivot + upper, size - 1))
        if pivot:
            right[c], right[c + pivot] = right[c + pivot], right[c]
            for j in range(lower, lower + last - c + 1):
                band[c, j], band[c + pivot, j - pivot] = band[c + pivot, j - pivot], band[c, j]
        inverse = band[c, lower] = 1 / band[c, lower]
        for r in range(1, below + 1):
            factor = band[c + r, lower - r] * inverse
            right[c + r] -= factor * right[c]
            for j in range(lower + 1, lower + last - c + 1):
                band[np.uint64(c + r), np.uint64(j - r)] -= factor * band[np.uint64(c), np.uint64(j)]
    for i in range(size - 1, -1, -1):
        total = right[i]
        for j in range(min(lower + upper, size - 1 - i), 0, -1):
            total -= band[np.uint64(i), np.uint64(lower + j)] * right[np.uint64(i + j)]
        right[i] = total * band[i, lower]

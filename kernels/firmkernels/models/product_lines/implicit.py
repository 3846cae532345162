"""Implicit steps: for each number of lines, one banded solve along z that takes in innovation, drift and losses."""

import numpy as np

from firmkernels.models.product_lines.grid import Grid, Stencil
from firmkernels.numerics.banded import new_band, solve_banded
from firmkernels.numerics.compile import kernel

_BELOW = 2  # the drift reaches two nodes down


def implicit_step(
    grid: Grid,
    jump: Stencil,
    rates: tuple[np.ndarray, np.ndarray],
    growth: float,
    tau: float,
    source: np.ndarray,
    masses: bool,
) -> np.ndarray:
    """Solve (leaving + n tau - moves) x = source + line losses, in place: for values, or transposed for masses.

    `rates` are those of internal innovation, and of leaving for any cause that `source` accounts for.
    """
    beyond = 1.0 if masses else grid.q[1] / grid.q[0]
    _sweep(jump.first, jump.weights, growth * grid.drift.weights, beyond, *rates, tau, masses, source)
    return source


@kernel
def _sweep(
    first: int,
    jump: np.ndarray,
    drift: np.ndarray,
    beyond: float,
    internal: np.ndarray,
    leaving: np.ndarray,
    tau: float,
    masses: bool,
    x: np.ndarray,
) -> None:
    rows, count = x.shape
    row = np.empty(_BELOW + first + 4)
    lower = len(row) - 1 - _BELOW if masses else _BELOW
    for turn in range(rows):
        # Firms lose lines, so values are known from n = 1 up and masses from n_max down.
        n = rows - 1 - turn if masses else turn
        band = new_band(count, lower, len(row) - 1 - lower)
        for i in range(count):
            if turn:
                x[n, i] += (n + 2) * tau * x[n + 1, i] if masses else (n + 1) * tau * x[n - 1, i]
            for k in range(len(row)):
                row[k] = -drift[k] if k < 4 else 0.0
            row[_BELOW] += leaving[n, i] + internal[n, i] + (n + 1) * tau
            for k in range(4):
                row[_BELOW + first + k] -= internal[n, i] * jump[k]
            start, stop = max(0, _BELOW - i), min(len(row), _BELOW + count - i)
            for k in range(start):
                row[k + 1] += row[k]
            for k in range(len(row) - 1, stop - 1, -1):
                row[k - 1] += beyond * row[k]
            for k in range(start, stop):
                if masses:
                    band[i + k - _BELOW, lower + _BELOW - k] = row[k]
                else:
                    band[i, k] = row[k]
        solve_banded(band, lower, x[n])

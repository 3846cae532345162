"""Sobol indices from two samples A and B, and from each A with one parameter's column taken from B.

    first order   E[f(B) (f(A_i) - f(A))] / V       Saltelli et al. (2010)
    total order   E[(f(A_i) - f(A))^2] / 2 V        Jansen (1999)

scipy has the same estimators, but they cannot leave out the rows in which a point failed.
"""

from dataclasses import dataclass

import numpy as np

FEWEST_ROWS = 8
TOLERANCE = 1e-9  # a relative spread that is only the solver's tolerance
_ROUNDING = 1e-14  # what is left when numbers near 1 cancel


@dataclass(frozen=True)
class SobolIndex:
    value: np.ndarray  # by parameter; NaN if the result is constant, or too few rows are left
    standard_error: np.ndarray


def sobol_indices(values: np.ndarray, noise: float = 0.0) -> tuple[SobolIndex, SobolIndex]:
    """First and total order. `values` has the columns A, B, A_1, A_2, ..., and NaN where a point failed.

    A result that varies by no more than `noise`, or than its own rounding, has no indices.
    """
    found = np.full((2, 2, values.shape[1] - 2), np.nan)
    for parameter in range(values.shape[1] - 2):
        rows = values[:, [0, 1, parameter + 2]]
        rows = rows[np.isfinite(rows).all(axis=1)]
        if len(rows) < FEWEST_ROWS or np.ptp(rows[:, :2]) <= max(
            noise, _ROUNDING, TOLERANCE * np.abs(rows).max()
        ):
            continue
        a, b, mixed = (rows - rows[:, :2].mean()).T
        variance = (a**2 + b**2) / 2
        found[:, :, parameter] = _ratio(b * (mixed - a), variance), _ratio((mixed - a) ** 2 / 2, variance)
    return SobolIndex(*found[0]), SobolIndex(*found[1])


def _ratio(above: np.ndarray, below: np.ndarray) -> tuple[float, float]:
    """A ratio of means, and its standard error by the delta method."""
    ratio = above.mean() / below.mean()
    return ratio, (above - ratio * below).std(ddof=1) / below.mean() / np.sqrt(len(above))

"""Polynomials and weighted cross-products, for the stages of the production-function estimator."""

from collections import Counter
from itertools import combinations_with_replacement
from math import factorial, prod

import numpy as np

from firmkernels.numerics.compile import kernel


def monomials(variables: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """The exponents of a complete polynomial without its constant, and each term's multinomial coefficient."""
    terms = [
        Counter(factors)
        for order in range(1, degree + 1)
        for factors in combinations_with_replacement(range(variables), order)
    ]
    powers = np.array([[term[variable] for variable in range(variables)] for term in terms])
    return powers, np.array([factorial(term.total()) / prod(map(factorial, term.values())) for term in terms])


def whitening(columns: np.ndarray) -> np.ndarray:
    """T such that `columns @ T` are uncorrelated with unit variance. It keeps a polynomial well conditioned."""
    return np.linalg.inv(np.linalg.qr(columns - columns.mean(axis=0), mode="r")) * np.sqrt(len(columns))


@kernel
def polynomial(values: np.ndarray, powers: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The monomials of `values`, followed by the columns of `others`."""
    columns = np.empty((len(values), len(powers) + others.shape[1]))
    for row in range(len(values)):
        for term in range(len(powers)):
            product = 1.0
            for variable in range(values.shape[1]):
                for _ in range(powers[term, variable]):
                    product *= values[row, variable]
            columns[row, term] = product
        for other in range(others.shape[1]):
            columns[row, len(powers) + other] = others[row, other]
    return columns


@kernel
def demean(columns: np.ndarray, groups: np.ndarray, weights: np.ndarray) -> None:
    """Subtract each group's weighted mean in place, and multiply each row by the root of its weight."""
    count, width = groups.max() + 1, columns.shape[1]
    sums, mass = np.zeros((count, width)), np.zeros(count)
    for row in range(len(columns)):
        mass[groups[row]] += weights[row]
        for j in range(width):
            sums[groups[row], j] += weights[row] * columns[row, j]
    for row in range(len(columns)):
        root, share = np.sqrt(weights[row]), 1 / mass[groups[row]]
        for j in range(width):
            columns[row, j] = root * (columns[row, j] - share * sums[groups[row], j])


def within(columns: np.ndarray, groups: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A copy of `columns` after `demean`: least squares on it has group effects and these positive weights."""
    columns = np.array(columns, order="C")
    demean(columns, groups, weights)
    return columns


def partial_out(gram: np.ndarray, controls: int) -> np.ndarray:
    """The Gram matrix of the other columns' residuals on the last `controls`."""
    kept = len(gram) - controls
    return gram[:kept, :kept] - gram[:kept, kept:] @ np.linalg.solve(gram[kept:, kept:], gram[kept:, :kept])

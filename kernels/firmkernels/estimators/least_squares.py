"""Least squares with absorbed effects, in NumPy alone so that a regression starts at once.

`groups` has a row for each observation and a column for each set of effects, with codes from 0.
"""

from itertools import combinations

import numpy as np

_TOLERANCE = 1e-13  # of the groups' mean residuals, relative to the column's spread
_MAX_STEPS = 50_000


class NotAbsorbed(ArithmeticError):
    """The effects did not converge."""


def absorb(columns: np.ndarray, groups: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each column's residual from a weighted regression on all the groups' dummies."""
    sets = sorted((_Effects(codes, weights) for codes in groups.T), key=lambda effects: -len(effects.mass))
    within = np.empty(columns.shape, order="F")
    for place, column in enumerate(columns.T):
        within[:, place] = _residual(column - weights @ column / weights.sum(), sets, weights)
    return within


class _Effects:
    def __init__(self, codes: np.ndarray, weights: np.ndarray) -> None:
        self.codes, self.mass = np.ascontiguousarray(codes, np.intp), np.bincount(codes, weights)
        self._weights = None if (weights == 1).all() else weights

    def means(self, values: np.ndarray) -> np.ndarray:
        return (
            np.bincount(self.codes, values if self._weights is None else values * self._weights) / self.mass
        )

    def removed(self, values: np.ndarray) -> np.ndarray:
        return values - self.means(values).take(self.codes)


def _residual(column: np.ndarray, sets: list[_Effects], weights: np.ndarray) -> np.ndarray:
    """The largest set is removed exactly, and the others by conjugate gradients on what it leaves."""
    largest, *others = sets
    residual, enough = largest.removed(column), _TOLERANCE**2 * (weights @ column**2)
    directions, before = [np.zeros(len(effects.mass)) for effects in others], np.inf
    for _ in range(_MAX_STEPS):
        means = [effects.means(residual) for effects in others]
        left = sum(effects.mass @ mean**2 for effects, mean in zip(others, means, strict=True))
        if left <= enough:
            return residual
        directions = [mean + left / before * old for mean, old in zip(means, directions, strict=True)]
        by_row = [values.take(effects.codes) for effects, values in zip(others, directions, strict=True)]
        step = largest.removed(sum(by_row[1:], by_row[0]))
        residual -= left / (weights @ step**2) * step
        before = left
    raise NotAbsorbed


def effect_count(groups: np.ndarray) -> int:
    """The degrees of freedom that the effects take: exact for two sets, and an upper bound for more.

    Two sets share one for each connected part of their graph. The pairs that share most are counted, as long as
    they form no cycle, so a set that another contains adds nothing.
    """
    sizes, sets = groups.max(axis=0, initial=-1) + 1, range(groups.shape[1])
    shared = [(_components(groups[:, a], groups[:, b]), a, b) for a, b in combinations(sets, 2)]
    count, tree = int(sizes.sum()), np.array(sets)
    for parts, a, b in sorted(shared, reverse=True):
        if tree[a] != tree[b]:
            count, tree = count - parts, np.where(tree == tree[a], tree[b], tree)
    return count


def _components(first: np.ndarray, second: np.ndarray) -> int:
    """Each level takes the lowest label among those it shares a row with, until none changes."""
    second = second + first.max() + 1
    labels = np.arange(second.max() + 1)
    while len(first):
        np.minimum.at(labels, np.maximum(first, second), np.minimum(first, second))
        while (labels != labels[labels]).any():
            labels = labels[labels]
        first, second = labels[first], labels[second]
        first, second = first[first != second], second[first != second]
    return int((labels == np.arange(len(labels))).sum())


def not_singletons(groups: np.ndarray) -> np.ndarray:
    """Marks the rows that are left when those alone in a group are dropped, again and again."""
    kept = np.ones(len(groups), bool)
    while True:
        count = kept.sum()
        for codes in groups.T:
            kept &= np.bincount(codes, kept)[codes] > 1
        if kept.sum() == count:
            return kept


def dependent_columns(columns: np.ndarray, noise: np.ndarray) -> list[int]:
    """The columns that earlier independent ones explain to within rounding, whose size in each is `noise`.

    Column j less its fit is a combination c of the columns, which rounding alone would give a size |c * noise|.
    """
    triangle = np.linalg.qr(columns, mode="r") / np.sqrt(len(columns))
    size = columns.shape[1]
    basis, combinations, dependent = np.zeros((size, len(triangle))), np.zeros((size, size)), []
    for place, own in enumerate(triangle.T):
        combination = (np.arange(size) == place).astype(float)
        for _ in range(2):  # a second pass restores the orthogonality that the first loses
            fit = basis[:place] @ own
            own, combination = own - fit @ basis[:place], combination - fit @ combinations[:place]
        if (left := np.linalg.norm(own)) <= np.linalg.norm(combination * noise):
            dependent.append(place)
        else:
            basis[place], combinations[place] = own / left, combination / left
    return dependent


def loadings(x: np.ndarray) -> np.ndarray:
    """X (X'X)^-1, whose product with y is the coefficients."""
    basis, triangle = np.linalg.qr(x)
    return basis @ np.linalg.inv(triangle).T


def unexplained(columns: np.ndarray, given: np.ndarray) -> np.ndarray:
    basis = np.linalg.qr(given)[0]
    return columns - basis @ (basis.T @ columns)


def clustered(influence: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """The covariance of estimates whose error is the sum of the rows of `influence`."""
    sums = np.array([np.bincount(clusters, column) for column in influence.T])
    return sums @ sums.T


def wald(values: np.ndarray, covariance: np.ndarray) -> float:
    """v' V^-1 v, or NaN where V is not positive definite, as with fewer clusters than values."""
    if not (np.diag(covariance) > 0).all():
        return np.nan
    scale = np.sqrt(np.diag(covariance))
    spreads, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    return float((values / scale @ axes) ** 2 @ (1 / spreads)) if spreads[0] > 1e-12 else np.nan

"""The Tobit and probit likelihoods.

With Olsen's (1978) parameters, theta = 1 / sigma and delta = beta / sigma, a row's likelihood depends on the
index a = theta y - x delta: it is theta phi(a) if y is observed, Phi(a) at the left limit and Phi(-a) at the
right one. Its log is concave. The search runs in an orthonormal basis of (-x, y), so units do not matter.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import log_ndtr

from firmkernels.estimators.least_squares import clustered
from firmkernels.estimators.newton import Maximum, maximise

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class NoMaximum(ArithmeticError):
    """The search did not converge. `column` is the regressor whose coefficient moves most, if one does."""

    def __init__(self, column: int | None) -> None:
        super().__init__(column)
        self.column = column


@dataclass(frozen=True)
class Likelihood:
    """A fitted model."""

    coef: np.ndarray
    covariance: np.ndarray
    loglik: float
    sigma: float = 1.0
    influence: np.ndarray | None = None  # of each row on `coef`, where errors are clustered


@dataclass(frozen=True)
class Design:
    basis: np.ndarray  # orthogonal columns of unit mean square
    triangle: np.ndarray  # basis @ triangle gives the columns back
    side: np.ndarray  # -1 at the left limit, 1 at the right one and 0 between

    @classmethod
    def of(cls, columns: np.ndarray, side: np.ndarray) -> "Design":
        triangle = np.linalg.qr(columns, mode="r") / np.sqrt(len(columns))
        triangle *= np.where(np.diag(triangle) < 0, -1, 1)[:, None]
        return cls(columns @ solve_triangular(triangle, np.eye(len(triangle))), triangle, side)

    def require(self, found: Maximum, regressors: int) -> None:
        if not found.converged:
            size = len(self.triangle)
            spreads = np.linalg.norm(self.triangle[1:], axis=0)  # the first column is the constant
            moves = np.abs(solve_triangular(self.triangle, found.step[:size])) * spreads
            raise NoMaximum(int(moves.argmax()) if moves.argmax() < regressors else None)

    def natural(self, point: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        """Beta, sigma, and beta's derivative in the point."""
        inverse = solve_triangular(self.triangle, np.eye(len(point)))
        olsen = inverse @ point
        coef = olsen[:-1] / olsen[-1]
        return coef, 1 / olsen[-1], (inverse[:-1] - np.outer(coef, inverse[-1])) / olsen[-1]

    def add_scale(self, scale: float, gradient: np.ndarray, hessian: np.ndarray) -> float:
        """The observed rows' log theta, whose derivatives are added in place. `scale` is y's parameter."""
        observed, place = np.count_nonzero(self.side == 0), len(self.triangle) - 1
        if scale <= 0:
            return -np.inf
        gradient[place] += observed / scale
        hessian[place, place] -= observed / scale**2
        return float(observed * np.log(scale / self.triangle[-1, -1]))


def sides(y: np.ndarray, left: float, right: float) -> np.ndarray:
    return (y >= right).astype(np.int8) - (y <= left)


def tobit_design(y: np.ndarray, x: np.ndarray, left: float, right: float) -> Design:
    return Design.of(np.column_stack([-x, np.clip(y, left, right)]), sides(y, left, right))


def row_terms(index: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's log likelihood without log theta, and its two derivatives. `index` may have several columns."""
    value, slope, curvature = -0.5 * index**2 - LOG_ROOT_TWO_PI, -index, np.full_like(index, -1.0)
    rows = np.flatnonzero(side)
    sign = -side[rows].reshape(-1, *[1] * (index.ndim - 1))
    bound = sign * index[rows]
    log_chance = log_ndtr(bound)
    mills = np.exp(value[rows] - log_chance)
    value[rows], slope[rows] = log_chance, sign * mills
    curvature[rows] = -np.clip(mills * (mills + bound), 0, 1)
    return value, slope, curvature


def pooled_maximum(design: Design) -> Maximum:
    def objective(point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, gradient, hessian = _summed(design, point)
        return value + design.add_scale(point[-1], gradient, hessian), gradient, hessian

    size = len(design.triangle)
    found = maximise(objective, np.eye(size)[-1])  # from least squares
    design.require(found, size - 1)
    return found


def tobit(
    y: np.ndarray, x: np.ndarray, left: float, right: float, clusters: np.ndarray | None = None
) -> Likelihood:
    """`x` starts with the constant. A limit may be infinite. `clusters` are codes from 0."""
    design = tobit_design(y, x, left, right)
    found = pooled_maximum(design)
    coef, sigma, derivative = design.natural(found.point)
    if clusters is None:
        return Likelihood(coef, derivative @ found.covariance @ derivative.T, found.value, sigma)
    scores = design.basis * row_terms(design.basis @ found.point, design.side)[1][:, None]
    scores[:, -1] += (design.side == 0) / found.point[-1]
    influence = scores @ (derivative @ found.covariance).T
    return Likelihood(coef, clustered(influence, clusters), found.value, sigma, influence)


def probit(chosen: np.ndarray, x: np.ndarray) -> Likelihood:
    """A Tobit in which every row is at a limit, and sigma is 1."""
    design = Design.of(-x, np.where(chosen, 1, -1))
    found = maximise(lambda point: _summed(design, point), np.zeros(x.shape[1]))
    design.require(found, x.shape[1])
    inverse = solve_triangular(design.triangle, np.eye(x.shape[1]))
    return Likelihood(inverse @ found.point, inverse @ found.covariance @ inverse.T, found.value)


def _summed(design: Design, point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    value, slope, curvature = row_terms(design.basis @ point, design.side)
    weighted = design.basis * np.sqrt(-curvature)[:, None]
    return float(value.sum()), slope @ design.basis, -weighted.T @ weighted

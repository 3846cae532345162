"""Newey's (1987) minimum chi-squared estimator of a Tobit with endogenous regressors.

The reduced form's coefficients alpha equal D delta, where D holds the first stages. Delta is their generalised
least squares fit, weighted by alpha's covariance with the first stages' error added.
"""

from dataclasses import dataclass

import numpy as np

from firmkernels.estimators.censored import tobit


@dataclass(frozen=True)
class Newey:
    coef: np.ndarray  # of the exogenous columns, then the endogenous
    covariance: np.ndarray
    wald_exogeneity: float
    overidentification: float  # the minimised chi-squared (Lee 1992)


def newey(
    y: np.ndarray,
    exogenous: np.ndarray,
    endogenous: np.ndarray,
    excluded: np.ndarray,
    left: float,
    right: float,
) -> Newey:
    instruments = np.hstack([exogenous, excluded])
    size, count = instruments.shape[1], endogenous.shape[1]
    basis, triangle = np.linalg.qr(instruments)
    unmix = np.linalg.inv(triangle)
    projected = basis.T @ endogenous
    residuals = endogenous - basis @ projected
    del basis

    reduced = tobit(y, np.hstack([instruments, residuals]), left, right)
    control = tobit(y, np.hstack([exogenous, endogenous, residuals]), left, right)
    error = residuals @ (reduced.coef[size:] - control.coef[-2 * count : -count])
    variance = reduced.covariance[:size, :size] + error @ error / (len(y) - size) * unmix @ unmix.T

    root = np.linalg.cholesky(variance)
    mapping = np.linalg.solve(root, np.hstack([np.eye(size, exogenous.shape[1]), unmix @ projected]))
    target = np.linalg.solve(root, reduced.coef[:size])
    directions, scales = np.linalg.qr(mapping)
    inverse = np.linalg.inv(scales)
    coef = inverse @ (directions.T @ target)
    misfit, tested = target - mapping @ coef, control.coef[-count:]
    wald = tested @ np.linalg.solve(control.covariance[-count:, -count:], tested)
    return Newey(coef, inverse @ inverse.T, float(wald), float(misfit @ misfit))

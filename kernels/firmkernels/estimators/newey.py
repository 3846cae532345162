"""Newey's (1987) minimum chi-squared estimator of a Tobit with endogenous regressors.

The reduced form's coefficients alpha equal D delta, where D holds the first stages. Delta is their generalised
least squares fit, weighted by alpha's covariance with the first stages' error added.
"""

from dataclasses import dataclass

import numpy as np

from firmkernels.estimators.censored import tobit
from firmkernels.estimators.least_squares import clustered, wald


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
    clusters: np.ndarray | None = None,
) -> Newey:
    instruments = np.hstack([exogenous, excluded])
    size, count = instruments.shape[1], endogenous.shape[1]
    basis, triangle = np.linalg.qr(instruments)
    unmix = np.linalg.inv(triangle)
    projected = basis.T @ endogenous
    residuals = endogenous - basis @ projected
    del basis

    reduced = tobit(y, np.hstack([instruments, residuals]), left, right, clusters)
    control = tobit(y, np.hstack([exogenous, endogenous, residuals]), left, right, clusters)
    error = residuals @ (reduced.coef[size:] - control.coef[-2 * count : -count])
    if clusters is None or reduced.influence is None:
        variance = reduced.covariance[:size, :size] + error @ error / (len(y) - size) * unmix @ unmix.T
    else:
        first_stage = instruments @ (unmix @ unmix.T) * error[:, None]
        variance = clustered(reduced.influence[:, :size] + first_stage, clusters)

    root = np.linalg.cholesky(variance)
    mapping = np.linalg.solve(root, np.hstack([np.eye(size, exogenous.shape[1]), unmix @ projected]))
    target = np.linalg.solve(root, reduced.coef[:size])
    directions, scales = np.linalg.qr(mapping)
    inverse = np.linalg.inv(scales)
    coef = inverse @ (directions.T @ target)
    misfit, tested = target - mapping @ coef, control.coef[-count:]
    exogeneity = wald(tested, control.covariance[-count:, -count:])
    return Newey(coef, inverse @ inverse.T, exogeneity, float(misfit @ misfit))

"""The second step of Heckman (1979), with errors that allow for the first.

The inverse Mills ratio m is a function of the probit's index w gamma, with slope -d, where d = m (m + w gamma).
"""

from dataclasses import dataclass

import numpy as np

from firmkernels.estimators.censored import Likelihood, row_terms
from firmkernels.estimators.least_squares import clustered, loadings


@dataclass(frozen=True)
class Selection:
    """The first step, in every row."""

    fit: Likelihood
    w: np.ndarray
    chosen: np.ndarray
    residual: np.ndarray  # generalised; in a chosen row it is the inverse Mills ratio
    d: np.ndarray

    @classmethod
    def of(cls, fit: Likelihood, w: np.ndarray, chosen: np.ndarray) -> "Selection":
        _, slope, curvature = row_terms(w @ fit.coef, np.where(chosen, -1, 1))
        return cls(fit, w, chosen, slope, -curvature)


@dataclass(frozen=True)
class Outcome:
    coef: np.ndarray
    covariance: np.ndarray
    sigma: float
    rho: float  # not confined to [-1, 1]


def second_step(
    y: np.ndarray, x: np.ndarray, first: Selection, clusters: np.ndarray | None = None, absorbed: int = 0
) -> Outcome:
    """`y` and `x` hold the chosen rows, with the ratio as the last column. `clusters` covers every row.

    `absorbed` counts the effects, beyond the constant, that were taken out of both.
    """
    weights = loadings(x)
    coef = y @ weights
    residual, d, mills = y - x @ coef, first.d[first.chosen], coef[-1]
    variance = residual @ residual / (len(y) - absorbed) + mills**2 * d.mean()
    response = mills * (weights.T * d) @ first.w[first.chosen]  # of coef to an error in gamma
    if clusters is None:
        covariance = (weights.T * (variance - mills**2 * d)) @ weights
        covariance += response @ first.fit.covariance @ response.T
    else:
        influence = (first.w * first.residual[:, None]) @ (response @ first.fit.covariance).T
        influence[first.chosen] += weights * residual[:, None]
        covariance = clustered(influence, clusters)
    return Outcome(coef, covariance, float(np.sqrt(variance)), float(mills / np.sqrt(variance)))


def selection_covariance(first: Selection, clusters: np.ndarray | None) -> np.ndarray:
    if clusters is None:
        return first.fit.covariance
    return clustered((first.w * first.residual[:, None]) @ first.fit.covariance, clusters)

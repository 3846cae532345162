"""The Tobit with a normal firm effect, by adaptive Gauss-Hermite quadrature.

The index of `censored` becomes a - lambda u, with u standard normal and lambda = sigma_firm / sigma_error.
Each firm's nodes are centred on the mode of its u and scaled by the curvature there (Liu and Pierce 1994).
The Hessian is the posterior mean of the Hessian given u plus the posterior variance of the score (Louis 1982).
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.special import logsumexp, roots_hermitenorm

from firmkernels.estimators.censored import (
    LOG_ROOT_TWO_PI,
    Design,
    Likelihood,
    pooled_maximum,
    row_terms,
    tobit_design,
)
from firmkernels.estimators.newton import Maximum, maximise

NODES = (12, 24, 48, 96, 192)
SETTLED = 1e-3  # in standard errors: what doubling the nodes may still change
_BLOCK_ROWS = 2048


@dataclass(frozen=True)
class RandomEffects:
    fit: Likelihood  # its sigma is the error's
    sigma_firm: float
    nodes: int
    change: float  # of any estimate or standard error at the last doubling, in standard errors


def random_tobit(
    y: np.ndarray, x: np.ndarray, firm: np.ndarray, left: float, right: float, nodes: tuple[int, ...] = NODES
) -> RandomEffects:
    """Goes through `nodes` until the estimates settle. `firm` holds codes from 0, in rising order."""
    design = tobit_design(y, x, left, right)
    point, change = _start(design, firm), np.inf
    before: Maximum | None = None
    for count in nodes:
        found = maximise(partial(log_likelihood, design, firm, count), point, iterations=25, step_size=1e-6)
        if before is not None and found.converged:
            errors, earlier = (np.sqrt(np.diag(fit.covariance)) for fit in (found, before))
            change = float(
                (np.maximum(abs(found.point - before.point), abs(errors - earlier)) / errors).max()
            )
        if change < SETTLED:
            break
        before, point = found, found.point
    design.require(found, x.shape[1])
    coef, sigma, derivative = design.natural(found.point[:-1])
    covariance = derivative @ found.covariance[:-1, :-1] @ derivative.T
    fit = Likelihood(coef, covariance, found.value, sigma)
    return RandomEffects(fit, abs(found.point[-1]) * sigma, count, change)


def log_likelihood(
    design: Design, firm: np.ndarray, nodes: int, point: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """With its gradient and Hessian. `point` is the pooled model's, followed by lambda."""
    gradient, hessian = np.zeros(len(point)), np.zeros((len(point), len(point)))
    value = design.add_scale(point[-2], gradient, hessian)
    if np.isinf(value):
        return value, gradient, hessian
    rule = roots_hermitenorm(nodes)
    edges = [*np.unique(np.searchsorted(firm, firm[::_BLOCK_ROWS])), len(firm)]
    for rows in (slice(*ends) for ends in pairwise(edges)):
        part = _block(design.basis[rows], design.side[rows], firm[rows] - firm[rows.start], point, *rule)
        value, gradient, hessian = value + part[0], gradient + part[1], hessian + part[2]
    return value, gradient, hessian


def _start(design: Design, firm: np.ndarray) -> np.ndarray:
    """The pooled estimates, with the variance split as that of their generalised residuals."""
    pooled = pooled_maximum(design).point
    residual = row_terms(design.basis @ pooled, design.side)[1]
    counts = np.bincount(firm)
    products = (np.bincount(firm, residual) ** 2).sum() - residual @ residual
    share = np.clip(products / (counts @ (counts - 1)) / residual.var(), 0.05, 0.95)
    return np.append(pooled, np.sqrt(share)) / np.sqrt(1 - share)


def _block(
    basis: np.ndarray,
    side: np.ndarray,
    firm: np.ndarray,
    point: np.ndarray,
    roots: np.ndarray,
    weights: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray]:
    index, loading = basis @ point[:-1], point[-1]
    starts = np.searchsorted(firm, np.arange(firm[-1] + 2))
    by_firm = csr_array((np.ones(len(firm)), np.arange(len(firm)), starts))
    mode, spread = _posterior(index, side, firm, loading)
    effect = mode[:, None] + spread[:, None] * roots  # firms by nodes
    value, slope, curvature = row_terms(index[:, None] - loading * effect[firm], side)
    joint = by_firm @ value + np.log(weights * spread[:, None]) + (roots**2 - effect**2) / 2 - LOG_ROOT_TWO_PI
    total = logsumexp(joint, axis=1)
    posterior = np.exp(joint - total[:, None])

    scores = np.empty((len(roots), len(mode), len(point)))
    for node in range(len(roots)):
        by_firm.data = np.ascontiguousarray(slope[:, node])
        scores[node, :, :-1] = by_firm @ basis
    scores[:, :, -1] = -(effect * np.add.reduceat(slope, starts[:-1])).T
    means = np.einsum("fn,nfk->fk", posterior, scores)
    deviations = ((scores - means) * np.sqrt(posterior.T)[:, :, None]).reshape(-1, len(point))
    hessian = deviations.T @ deviations + _mean_hessian(basis, curvature * posterior[firm], effect[firm])
    return float(total.sum()), means.sum(axis=0), hessian


def _mean_hessian(basis: np.ndarray, curvature: np.ndarray, effect: np.ndarray) -> np.ndarray:
    cross = -(curvature * effect).sum(axis=1) @ basis
    inner = basis.T @ (basis * curvature.sum(axis=1)[:, None])
    return np.block([[inner, cross[:, None]], [cross, (curvature * effect**2).sum()]])


def _posterior(
    index: np.ndarray, side: np.ndarray, firm: np.ndarray, loading: float
) -> tuple[np.ndarray, np.ndarray]:
    """The mode of each firm's u, and the spread of the normal that has the same curvature there."""
    mode = np.zeros(firm[-1] + 1)
    for _ in range(50):
        _, slope, curvature = row_terms(index - loading * mode[firm], side)
        precision = 1 - loading**2 * np.bincount(firm, curvature)
        step = (-loading * np.bincount(firm, slope) - mode) / precision
        mode += step
        if np.abs(step).max() < 1e-9:
            break
    return mode, precision**-0.5

"""What the targets say about the parameters. With G = dm/dx and S the covariance of m(x) - target,

    sensitivity  L = (G' W G)^-1 G' W     d estimate / d target (Andrews, Gentzkow and Shapiro 2017)
    covariance   L S L'
    J            g' N (N' S N)^-1 N' g    g = m - target; the columns of N span the null space of G'

J is chi-squared under any W, and is the familiar g' S^-1 g when W is the inverse of S.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.stats import chi2

from firmsweep.calibrations.descent import Descent, meets_targets
from firmsweep.calibrations.problem import Problem, magnitude
from firmsweep.calibrations.slopes import Slopes

_ON_BOUND = 1e-4  # of the parameter's size
_UNIDENTIFIED = 1e-4  # a change in the parameters of their own size moves the moments by less than this share
_INVOLVED = 0.01  # a parameter's share in a direction that the moments do not see
_SAME_LOSS = 0.01
_APART, _APART_IF_EXACT = 0.1, 0.02  # of the parameter's size


@dataclass(frozen=True)
class Inference:
    sensitivity: np.ndarray
    covariance: np.ndarray
    on_bound: np.ndarray
    unidentified: np.ndarray  # locally: some direction leaves the moments as they are
    j_statistic: float = np.nan
    j_degrees: int = 0

    @property
    def standard_error(self) -> np.ndarray:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    @property
    def j_p_value(self) -> float:
        return float(chi2.sf(self.j_statistic, self.j_degrees))


def infer(problem: Problem, best: Descent, slopes: Slopes, covariance: np.ndarray) -> Inference:
    """A parameter on a bound counts as fixed there. Where the formulas do not hold, they give NaN."""
    size = problem.size(best.x)
    on_bound = np.minimum(best.x - problem.lower, problem.upper - best.x) < _ON_BOUND * size
    # A moment's yardstick is its target, unless that is within its own sampling error of zero.
    scale = np.maximum(magnitude(problem.target), np.sqrt(np.diag(covariance)))[:, None]
    elasticities, error = (np.nan_to_num(matrix) * size / scale for matrix in (slopes.jacobian, slopes.error))
    unidentified = np.linalg.norm(_directions(elasticities, error)[1], axis=1) > _INVOLVED
    seen = _directions(elasticities * ~on_bound, error * ~on_bound)[0]
    along_seen = scale * (elasticities * ~on_bound) @ seen
    sensitivity = size[:, None] * seen @ np.linalg.pinv(problem.root @ along_seen) @ problem.root
    # At a minimum the next Gauss-Newton step is nil. A long one means a fold, where G is singular.
    if best.outcome != "out_of_iterations" and not slopes.at_edge.any():
        unidentified |= np.abs(sensitivity @ (best.moments - problem.target)) > _APART * size
    irregular = on_bound | unidentified | slopes.at_edge
    sensitivity[irregular] = np.nan
    spread = sensitivity @ covariance @ sensitivity.T if covariance.any() else np.diag(size) * np.nan
    j_test = (np.nan, 0) if irregular.any() else _j_test(problem, best, along_seen, covariance)
    return Inference(sensitivity, spread, on_bound, unidentified, *j_test)


def rivals(
    problem: Problem, best: Descent, ends: list[Descent], errors: np.ndarray, slack: np.ndarray
) -> list[Descent]:
    """Ends that fit as well as the best, to within `slack` in each moment, yet lie apart from it."""
    found: list[Descent] = []
    for end in sorted((end for end in ends if np.isfinite(end.loss)), key=lambda end: end.loss):
        same_moments = (np.abs(end.moments - best.moments) < slack).all()
        same_loss = end.outcome == "converged" and end.loss <= (1 + _SAME_LOSS) * best.loss
        new = all(differing(problem, other, end, errors).any() for other in (best, *found))
        if (same_moments or same_loss) and new:
            found.append(end)
    return found


def differing(problem: Problem, one: Descent, other: Descent, errors: np.ndarray) -> np.ndarray:
    """By parameter. Descents that miss the targets stop less sharply, so they must lie further apart."""
    exact = meets_targets(problem, one) and meets_targets(problem, other)
    return np.abs(one.x - other.x) > np.fmax(
        (_APART_IF_EXACT if exact else _APART) * problem.size(one.x), errors
    )


def _directions(elasticities: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bases, as columns, of the parameter changes that measurably move the moments, and of the rest."""
    left, singular, right = np.linalg.svd(elasticities)
    seen = np.zeros(len(right), dtype=bool)
    seen[: len(singular)] = singular > np.maximum(
        _UNIDENTIFIED, 2 * np.abs(np.diag(left.T @ error @ right.T))
    )
    return right[seen].T, right[~seen].T


def _j_test(problem: Problem, best: Descent, slopes: np.ndarray, covariance: np.ndarray) -> tuple[float, int]:
    errors = np.sqrt(np.diag(covariance))
    if not errors.all():
        return np.nan, 0
    spare = null_space((slopes / errors[:, None]).T)
    variance = spare.T @ (covariance / np.outer(errors, errors)) @ spare
    if not spare.size or np.linalg.eigvalsh(variance)[0] < 1e-10:
        return np.nan, 0
    gaps = spare.T @ ((best.moments - problem.target) / errors)
    return float(gaps @ np.linalg.solve(variance, gaps)), spare.shape[1]

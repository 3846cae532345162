"""What the targets say about the parameters. With G = dm/dx and S the covariance of m(x) - target,

    sensitivity  L = (G' W G)^-1 G' W     d estimate / d target (Andrews, Gentzkow and Shapiro 2017)
    covariance   L S L'
    J            g' N (N' S N)^-1 N' g    g = m - target; the columns of N span the null space of G'

J is chi-squared under any W, and is the familiar g' S^-1 g when W is the inverse of S.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.special import chdtrc

from firmsweep.stages.calibrations.descent import Descent, MomentCache, meets_targets
from firmsweep.stages.calibrations.objective import Objective, magnitude

_ON_BOUND = 1e-4  # of the parameter's size
_UNIDENTIFIED = 1e-4  # a change in the parameters of their own size moves the moments by less than this share
_INVOLVED = 0.01  # a parameter's share in a direction that the moments do not see
_SAME_LOSS = 0.01
_APART, _APART_IF_EXACT = 0.1, 0.02  # of the parameter's size

_SMOOTH = 0.02
_WIDER = 10.0


@dataclass(frozen=True)
class Slopes:
    jacobian: np.ndarray  # moments by parameters
    error: np.ndarray  # its change when the step is doubled
    roughness: np.ndarray  # by parameter: that change, as a share of the slope
    at_edge: np.ndarray  # by parameter: the model fails one step away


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
        return float(chdtrc(self.j_degrees, self.j_statistic))


def infer(objective: Objective, best: Descent, slopes: Slopes, covariance: np.ndarray) -> Inference:
    """A parameter on a bound counts as fixed there. Where the formulas do not hold, they give NaN."""
    size = objective.size(best.x)
    on_bound = np.minimum(best.x - objective.lower, objective.upper - best.x) < _ON_BOUND * size
    # A moment's yardstick is its target, unless that is within its own sampling error of zero.
    scale = np.maximum(magnitude(objective.target), np.sqrt(np.diag(covariance)))[:, None]
    elasticities, error = (np.nan_to_num(matrix) * size / scale for matrix in (slopes.jacobian, slopes.error))
    unidentified = np.linalg.norm(_directions(elasticities, error)[1], axis=1) > _INVOLVED
    # Invert G only along the parameter changes that the moments identify, and that no bound blocks.
    identified = _directions(elasticities * ~on_bound, error * ~on_bound)[0]
    identified_slopes = scale * (elasticities * ~on_bound) @ identified
    sensitivity = (
        size[:, None] * identified @ np.linalg.pinv(objective.root @ identified_slopes) @ objective.root
    )
    # At a minimum the next Gauss-Newton step is nil. A long one means that G is singular there: the moment
    # has a peak or a trough in that parameter, short of its target.
    if best.outcome != "out_of_iterations" and not slopes.at_edge.any():
        unidentified |= np.abs(sensitivity @ (best.moments - objective.target)) > _APART * size
    irregular = on_bound | unidentified | slopes.at_edge
    sensitivity[irregular] = np.nan
    estimates_covariance = (
        sensitivity @ covariance @ sensitivity.T if covariance.any() else np.diag(size) * np.nan
    )
    j_test = (np.nan, 0) if irregular.any() else _j_test(objective, best, identified_slopes, covariance)
    return Inference(sensitivity, estimates_covariance, on_bound, unidentified, *j_test)


def rivals(
    objective: Objective, best: Descent, ends: list[Descent], errors: np.ndarray, slack: np.ndarray
) -> list[Descent]:
    """Ends that fit as well as the best, to within `slack` in each moment, yet lie apart from it."""
    found: list[Descent] = []
    for end in sorted((end for end in ends if np.isfinite(end.loss)), key=lambda end: end.loss):
        same_moments = (np.abs(end.moments - best.moments) < slack).all()
        same_loss = end.outcome == "converged" and end.loss <= (1 + _SAME_LOSS) * best.loss
        new = all(differing(objective, other, end, errors).any() for other in (best, *found))
        if (same_moments or same_loss) and new:
            found.append(end)
    return found


def differing(objective: Objective, one: Descent, other: Descent, errors: np.ndarray) -> np.ndarray:
    """By parameter. Descents that miss the targets stop less sharply, so they must lie further apart."""
    exact = meets_targets(objective, one) and meets_targets(objective, other)
    return np.abs(one.x - other.x) > np.fmax(
        (_APART_IF_EXACT if exact else _APART) * objective.size(one.x), errors
    )


def _directions(elasticities: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bases, as columns, of the parameter changes that measurably move the moments, and of the rest."""
    left, singular, right = np.linalg.svd(elasticities)
    moves = np.zeros(len(right), dtype=bool)
    moves[: len(singular)] = singular > np.maximum(
        _UNIDENTIFIED, 2 * np.abs(np.diag(left.T @ error @ right.T))
    )
    return right[moves].T, right[~moves].T


def _j_test(
    objective: Objective, best: Descent, slopes: np.ndarray, covariance: np.ndarray
) -> tuple[float, int]:
    errors = np.sqrt(np.diag(covariance))
    if not errors.all():
        return np.nan, 0
    # N: the combinations of the gaps that no parameter can move, and that the model therefore restricts.
    restrictions = null_space((slopes / errors[:, None]).T)
    variance = restrictions.T @ (covariance / np.outer(errors, errors)) @ restrictions
    if not restrictions.size or np.linalg.eigvalsh(variance)[0] < 1e-10:
        return np.nan, 0
    gaps = restrictions.T @ ((best.moments - objective.target) / errors)
    return float(gaps @ np.linalg.solve(variance, gaps)), restrictions.shape[1]


def slopes_at(objective: Objective, x: np.ndarray) -> Slopes:
    """Central differences. A slope that depends on the step gets a wider one, if that is steadier."""
    cached = MomentCache(objective, only_steers=False)
    scale = magnitude(objective.target)

    def attempt(column: int, step: float) -> tuple[np.ndarray, np.ndarray, float]:
        slope = cached.slope(x, column, step, central=True)
        error = cached.slope(x, column, 2 * step, central=True) - slope
        length = max(float(np.linalg.norm(slope / scale)), 1e-300)
        return slope, error, float(np.nan_to_num(np.linalg.norm(error / scale) / length, nan=np.inf))

    columns, at_edge = [], []
    for column in range(len(x)):
        beside = [x + sign * objective.step * objective.size(x) * np.eye(len(x))[column] for sign in (1, -1)]
        at_edge.append(any(np.isnan(cached(np.clip(y, objective.lower, objective.upper))[0]) for y in beside))
        found = attempt(column, objective.step)
        if found[2] > _SMOOTH:
            found = min(found, attempt(column, _WIDER * objective.step), key=lambda one: one[2])
        columns.append(found)
    jacobian, error, roughness = map(np.array, zip(*columns, strict=True))
    return Slopes(jacobian.T, error.T, roughness, np.array(at_edge))

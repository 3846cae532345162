"""The Jacobian at the estimate, with a measure of its own error."""

from dataclasses import dataclass

import numpy as np

from firmsweep.calibrations.descent import Evaluator
from firmsweep.calibrations.problem import Problem, magnitude

_SMOOTH = 0.02
_WIDER = 10.0


@dataclass(frozen=True)
class Slopes:
    jacobian: np.ndarray  # moments by parameters
    error: np.ndarray  # its change when the step is doubled
    roughness: np.ndarray  # by parameter: that change, as a share of the slope
    at_edge: np.ndarray  # by parameter: the model fails one step away


def slopes_at(problem: Problem, x: np.ndarray) -> Slopes:
    """Central differences. A slope that depends on the step gets a wider one, if that is steadier."""
    evaluator = Evaluator(problem)
    scale = magnitude(problem.target)

    def attempt(column: int, step: float) -> tuple[np.ndarray, np.ndarray, float]:
        slope = evaluator.slope(x, column, step, central=True)
        error = evaluator.slope(x, column, 2 * step, central=True) - slope
        length = max(float(np.linalg.norm(slope / scale)), 1e-300)
        return slope, error, float(np.nan_to_num(np.linalg.norm(error / scale) / length, nan=np.inf))

    columns, at_edge = [], []
    for column in range(len(x)):
        beside = [x + sign * problem.step * problem.size(x) * np.eye(len(x))[column] for sign in (1, -1)]
        at_edge.append(any(np.isnan(evaluator(np.clip(y, problem.lower, problem.upper))[0]) for y in beside))
        found = attempt(column, problem.step)
        if found[2] > _SMOOTH:
            found = min(found, attempt(column, _WIDER * problem.step), key=lambda one: one[2])
        columns.append(found)
    jacobian, error, roughness = map(np.array, zip(*columns, strict=True))
    return Slopes(jacobian.T, error.T, roughness, np.array(at_edge))

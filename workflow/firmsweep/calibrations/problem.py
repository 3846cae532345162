"""What a worker needs to evaluate a calibration: the map from parameters x to moments m(x), and the loss

(m(x) - target)' W (m(x) - target),    W = root' root.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from firmkernels.protocol import Solution
from firmsweep.calibrations.statistics import Statistic, measure
from firmsweep.registry import load_model
from firmsweep.sweeps.solving import Solver, Work


@dataclass(frozen=True)
class Evaluation:
    moments: np.ndarray  # all NaN where the point failed
    cause: str = ""  # why it failed
    solution: Solution | None = None


@dataclass(frozen=True)
class Problem:
    model: str  # a portable reference
    point: Mapping[str, Any]  # every parameter and setting, as in force while fitting
    parameters: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray
    moments: Mapping[str, str | Statistic]  # a result or a parameter, or else a statistic of simulated firms
    target: np.ndarray
    root: np.ndarray
    step: float = 1e-3
    simulation: Mapping[str, Any] = field(default_factory=dict)  # firms, years, seed and options

    @property
    def simulated(self) -> dict[str, Statistic]:
        return {name: source for name, source in self.moments.items() if isinstance(source, Statistic)}

    def size(self, x: np.ndarray) -> np.ndarray:
        """Each parameter's yardstick: its own magnitude, kept between a tenth of its range and the whole."""
        width = self.upper - self.lower
        return np.clip(np.abs(x), 0.1 * width, width)

    def at(self, x: np.ndarray) -> dict[str, Any]:
        return {**self.point, **dict(zip(self.parameters, map(float, x), strict=True))}

    def residuals(self, moments: np.ndarray) -> np.ndarray:
        return self.root @ (moments - self.target)

    def loss(self, moments: np.ndarray) -> float:
        return float(np.sum(self.residuals(moments) ** 2))

    def gaps(self, moments: np.ndarray) -> np.ndarray:
        return (moments - self.target) / magnitude(self.target)

    def evaluate(self, x: np.ndarray) -> Evaluation:
        point = self.at(x)
        try:
            solution = Solver(load_model(self.model), Work(self.model)).solve(point, point)
            if solution.status != "ok":
                return self._failed(": ".join(filter(None, (solution.status, solution.message))))
            simulated = self._simulate(point)
        except Exception as error:  # one bad point must not end the search; the causes are reported
            return self._failed(f"error: {type(error).__name__}: {error}")
        known = {**point, **solution.values}
        values = {
            name: simulated[name] if isinstance(source, Statistic) else known.get(source, np.nan)
            for name, source in self.moments.items()
        }
        if undefined := [name for name, value in values.items() if not np.isfinite(value)]:
            return self._failed(f"{', '.join(undefined)} undefined")
        return Evaluation(np.array(list(values.values()), dtype=float), solution=solution)

    def _failed(self, cause: str) -> Evaluation:
        return Evaluation(np.full(len(self.moments), np.nan), cause)

    def _simulate(self, point: Mapping[str, Any]) -> dict[str, float]:
        """Every point gets the same seed: with common random numbers the loss is a fixed function of x."""
        simulate = load_model(self.model).simulate
        if simulate is None or not self.simulated:
            return {}
        import pandas as pd

        options = dict(self.simulation)
        firms, years, seed = (options.pop(key) for key in ("firms", "years", "seed"))
        return measure(pd.DataFrame(dict(simulate(point, firms, years, seed, **options))), self.simulated)


def magnitude(target: np.ndarray) -> np.ndarray:
    """What a gap is relative to: the target, or 1 for a target of zero."""
    return np.where(target == 0, 1.0, np.abs(target))

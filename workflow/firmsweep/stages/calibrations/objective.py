"""What a worker needs to evaluate a calibration: the map from parameters x to moments m(x), and the loss

(m(x) - target)' W (m(x) - target),    W = root' root.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from firmkernels.numerics.accuracy import UNCHECKED
from firmkernels.policies import REFINEMENTS
from firmkernels.protocol import Model
from firmsweep.core.registry import built_in_models, load_model
from firmsweep.data.estimators.options import Regression, estimator_code
from firmsweep.engine.guard import GUARD, Code, PointError
from firmsweep.engine.solving import Solver, Work

if TYPE_CHECKING:
    import pandas as pd


class Rows(NamedTuple):
    """The formulas that weigh and choose the rows of a panel moment."""

    weights: str | None = None
    keep: str | None = None
    relative_to: str | None = None


@dataclass(frozen=True)
class Statistic:
    name: str  # a panel moment, or a term of the regression
    regression: Regression | None = None
    rows: Rows = field(default_factory=Rows)  # those of a moment


@dataclass(frozen=True)
class Evaluation:
    moments: np.ndarray  # all NaN where the point failed
    cause: str = ""  # why it failed
    warning: str = ""  # the model's
    derived: Mapping[str, Any] = field(default_factory=dict)
    is_refined: bool = False  # whether the model took a finer grid than the point's


@dataclass(frozen=True)
class Objective:
    code: Code
    point: Mapping[str, Any]  # every parameter and setting, as in force while fitting
    parameters: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray
    moments: Mapping[str, str | Statistic]  # a result or a parameter, or else a statistic of simulated firms
    target: np.ndarray
    root: np.ndarray
    step: float = 1e-3
    simulation: Mapping[str, Any] = field(default_factory=dict)  # firms, years, seed and options
    derived: tuple[str, ...] = ()  # the results that become parameters after the fit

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

    @property
    def checks_its_grid(self) -> bool:
        return self.code.model in built_in_models()

    def evaluate(self, x: np.ndarray, unchecked: bool = False) -> Evaluation:
        for statistic in self.simulated.values():
            if statistic.regression:
                estimator_code(statistic.regression.estimator)  # imported before the point's clock runs
        key = int.from_bytes(hashlib.blake2b(x.tobytes() + bytes(unchecked), digest_size=7).digest())
        try:
            return GUARD.once(key, self._evaluate, self.at(x) | ({UNCHECKED: True} if unchecked else {}))
        except PointError as error:  # one bad point must not end the search; the causes are reported
            return self._failed(f"error: {error}")

    def _evaluate(self, point: Mapping[str, Any]) -> Evaluation:
        model = load_model(self.code.model)
        solution = Solver(model, Work(self.code.model), warm=True).solve(point, point)
        if solution.status == "error":
            raise PointError(solution.message)
        if solution.status != "ok":
            return self._failed(": ".join(filter(None, (solution.status, solution.message))))
        known, simulated = {**point, **solution.values}, self._simulate(model, point)
        values = {
            name: simulated[name] if isinstance(source, Statistic) else known.get(source, np.nan)
            for name, source in self.moments.items()
        }
        if undefined := [name for name, value in values.items() if not np.isfinite(value)]:
            return self._failed(f"{', '.join(undefined)} undefined")
        derived = {name: solution.values[name] for name in self.derived}
        moments, is_refined = np.array(list(values.values()), dtype=float), bool(known.get(REFINEMENTS.name))
        return Evaluation(moments, "", solution.warning, derived, is_refined)

    def _failed(self, cause: str) -> Evaluation:
        return Evaluation(np.full(len(self.moments), np.nan), cause)

    def _simulate(self, model: Model, point: Mapping[str, Any]) -> dict[str, float]:
        """Every point gets the same seed: with common random numbers the loss is a fixed function of x."""
        simulate = model.simulate
        if simulate is None or not self.simulated:
            return {}
        import pandas as pd

        options = dict(self.simulation)
        firms, years, seed = (options.pop(key) for key in ("firms", "years", "seed"))
        return measure(pd.DataFrame(dict(simulate(point, firms, years, seed, **options))), self.simulated)


def magnitude(target: np.ndarray) -> np.ndarray:
    """What a gap is relative to: the target, or 1 for a target of zero."""
    return np.where(target == 0, 1.0, np.abs(target))


def measure(frame: "pd.DataFrame", statistics: Mapping[str, Statistic]) -> dict[str, float]:
    """Each statistic's value. A regression runs once, however many of its terms are asked for."""
    from firmsweep.data.moments import panel_moment

    values: dict[str, float] = {}
    fitted: dict[str, pd.Series] = {}
    for name, statistic in statistics.items():
        if statistic.regression is None:
            values[name] = float(panel_moment(frame, statistic.name, *statistic.rows))
            continue
        from firmsweep.data.estimators.fitting import fit_regression

        key = repr(statistic.regression)
        if key not in fitted:
            fitted[key] = fit_regression(frame, statistic.regression).coef
        values[name] = float(fitted[key][statistic.name])
    return values

"""Drawing parameters: from ranges, and from what is uncertain about a base."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from firmkernels.errors import InputError
from firmkernels.protocol import Model, Parameter
from firmkernels.replication import rounding_draws
from firmsweep.core.economy import EconomySpec, Uncertainty, stored
from firmsweep.core.ranges import Choices, Range
from firmsweep.core.registry import portable
from firmsweep.core.spec import Study
from firmsweep.engine.points import BASE, Columns, Points
from firmsweep.engine.solved import Solved
from firmsweep.engine.solving import Work

_ROUNDS_OF_REJECTION = 200

Solve = Callable[[Work, Points], Solved]


@dataclass(frozen=True)
class Draws:
    """Columns of drawn parameters. They are shorter than `asked` where some draws make no economy."""

    columns: dict[str, np.ndarray]
    asked: int


def draw_bases(spec: Uncertainty, economy: EconomySpec, study: Study, solve: Solve) -> Draws:
    """What the entry sets itself is taken as exact."""
    model, base = economy.declaration(), economy.base_point(study)
    if spec.source == "calibration":
        fit = economy.calibration(study)
        drawn = _from_covariance(fit, economy.base_name, spec.draws, spec.seed)
        if "derived" not in fit.attrs and model.fit and model.fit.derived:
            raise InputError(
                "this calibration is from the first release, and does not say what it derived: fit again"
            )
        if derived := stored(fit.attrs.get("derived")):
            fitting = Points({**base, **stored(fit.attrs["fit_settings"])}, {"draw": drawn})
            drawn = _with_derived(model, drawn, derived, solve(Work(portable(economy.model)), fitting))
    else:
        drawn = rounding_draws(model.parameters, base, spec.draws, spec.seed)
    return Draws({name: column for name, column in drawn.items() if name not in economy.set}, spec.draws)


def _with_derived(
    model: Model, drawn: Columns, derived: Sequence[str], solved: Solved
) -> dict[str, np.ndarray]:
    """A calibration derives some parameters from its estimates, so each draw of those needs its own."""
    columns = {**drawn, **{name: solved[name] for name in derived}}
    usable = np.logical_and.reduce([model.parameter(name).contains(columns[name]) for name in derived])
    if not usable.any():
        raise InputError(f"no draw from the calibration's covariance gives {', '.join(derived)}")
    return {name: column[usable] for name, column in columns.items()}


def _from_covariance(fit: Any, name: str, count: int, seed: int) -> dict[str, np.ndarray]:
    """Normal draws around the estimate, truncated to the calibration's bounds."""
    rng = np.random.default_rng(seed)
    names, covariance = fit["parameter"].to_numpy().tolist(), fit["covariance"].to_numpy()
    if not np.isfinite(covariance).all():
        raise InputError(
            f"the calibration '{name}' has no covariance to draw from: its targets need standard errors, "
            "and must identify every parameter"
        )
    accepted = np.empty((0, len(names)))
    for _ in range(_ROUNDS_OF_REJECTION):
        draws = rng.multivariate_normal(fit["estimate"].to_numpy(), covariance, count, method="eigh")
        inside = (draws >= fit["lower_bound"].to_numpy()) & (draws <= fit["upper_bound"].to_numpy())
        accepted = np.vstack([accepted, draws[inside.all(axis=1)]])
        if len(accepted) >= count:
            return dict(zip(names, accepted[:count].T, strict=True))
    raise InputError(f"the covariance of '{name}' is so wide that almost no draw falls within its bounds")


def with_draws(points: Points, drawn: Mapping[str, np.ndarray]) -> Points:
    """Each point under each draw. Leave swept parameters out of `drawn`, or a path gains a reform nobody asked for."""
    columns = {
        **drawn,
        **{BASE + name: column for name, column in drawn.items() if BASE + name in points.constants},
    }
    if not columns:
        raise InputError(
            "uncertainty: nothing is left to draw, since every uncertain parameter is set or swept"
        )
    return Points(points.constants, {**points.factors, "draw": columns})


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    """`nanquantile` along axis 1, without its Python loop over rows."""
    ordered = np.sort(values, axis=1)  # NaN sorts last
    rank = share * np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True) - 1, 0)
    below, above = (np.take_along_axis(ordered, side(rank).astype(int), 1) for side in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        return np.where(below == above, below, below + (rank % 1) * (above - below))[:, 0]


def values_at(parameter: Parameter, span: Range | Choices, shares: np.ndarray) -> np.ndarray:
    if isinstance(span, Choices):
        values = np.array([parameter.check(value) for value in span.values])
        return values[(shares * len(values)).astype(int)]
    if isinstance(parameter.default, float):
        return np.clip(span.at_share(shares), span.start, span.stop)
    whole = span.model_copy(update={"stop": span.stop + 1}).at_share(shares)
    return np.floor(whole).clip(span.start, span.stop).astype(type(parameter.default))

"""Drawing parameters: from ranges, and from what is uncertain about a base."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from firmkernels.errors import InputError
from firmkernels.protocol import Parameter
from firmkernels.replication import rounding_draws
from firmsweep.core.economy import EconomySpec, Uncertainty
from firmsweep.core.ranges import Choices, Range
from firmsweep.core.spec import Study
from firmsweep.engine.points import BASE, Points
from firmsweep.io.stores import open_store

_ROUNDS_OF_REJECTION = 200


def draw_bases(spec: Uncertainty, economy: EconomySpec, study: Study) -> dict[str, np.ndarray]:
    """Columns of drawn parameters. What the entry sets itself is taken as exact."""
    model = economy.declaration()
    if spec.source == "calibration":
        drawn = _from_covariance(study.output("calibrations", str(economy.base)), spec.draws, spec.seed)
    else:
        drawn = rounding_draws(model.parameters, economy.base_point(study), spec.draws, spec.seed)
    return {name: column for name, column in drawn.items() if name not in economy.set}


def _from_covariance(path: Path, count: int, seed: int) -> dict[str, np.ndarray]:
    """Normal draws around the estimate, truncated to the calibration's bounds."""
    fit, rng = open_store(path).load(), np.random.default_rng(seed)
    names, covariance = fit["parameter"].to_numpy().tolist(), fit["covariance"].to_numpy()
    if not np.isfinite(covariance).all():
        raise InputError(
            f"the calibration '{path.stem}' has no covariance to draw from: its targets need standard errors, "
            "and must identify every parameter"
        )
    accepted = np.empty((0, len(names)))
    for _ in range(_ROUNDS_OF_REJECTION):
        draws = rng.multivariate_normal(fit["estimate"].to_numpy(), covariance, count, method="eigh")
        inside = (draws >= fit["lower_bound"].to_numpy()) & (draws <= fit["upper_bound"].to_numpy())
        accepted = np.vstack([accepted, draws[inside.all(axis=1)]])
        if len(accepted) >= count:
            return dict(zip(names, accepted[:count].T, strict=True))
    raise InputError(
        f"the covariance of '{path.stem}' is so wide that almost no draw falls within its bounds"
    )


def with_draws(points: Points, drawn: Mapping[str, np.ndarray]) -> Points:
    """Each point under each draw. A swept parameter is exact, or a path would gain a reform nobody asked for."""
    columns = {name: column for name, column in drawn.items() if name in points.fixed}
    columns |= {BASE + name: column for name, column in columns.items() if BASE + name in points.constants}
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

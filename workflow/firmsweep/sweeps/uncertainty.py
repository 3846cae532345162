"""Drawing a base from what is uncertain about it, and the bands that the draws give each result."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from firmkernels.errors import InputError
from firmkernels.protocol import Model, Result
from firmsweep.config.economy import Economy
from firmsweep.config.study import Study
from firmsweep.store.zarr_io import open_store
from firmsweep.sweeps.layout import Variable
from firmsweep.sweeps.points import BASE, Points
from firmsweep.sweeps.solved import RESIDUAL, Solved
from firmsweep.sweeps.spec import Uncertainty

_ROUNDS_OF_REJECTION = 200
_BLOCK_NUMBERS = 4_000_000


def draw_bases(spec: Uncertainty, economy: Economy, study: Study) -> dict[str, np.ndarray]:
    """Columns of drawn parameters. What the entry sets itself is taken as exact."""
    model, rng = economy.declaration(), np.random.default_rng(spec.seed)
    if spec.source == "calibration":
        drawn = _from_covariance(study.output("calibrations", str(economy.base)), model, spec.draws, rng)
    else:
        drawn = _from_rounding(model, economy.base_point(study), spec.draws, rng)
    return {name: column for name, column in drawn.items() if name not in economy.set}


def _from_rounding(model: Model, base: Mapping[str, Any], count: int, rng: Any) -> dict[str, np.ndarray]:
    """A Latin hypercube over the parameters that stand at their printed values."""
    drawn = {}
    for item in model.parameters:
        if item.rounding and isinstance(item.default, float) and base[item.name] == item.default:
            lower, upper = np.clip([item.default - item.rounding, item.default + item.rounding], *item.bounds)
            drawn[item.name] = lower + (upper - lower) * (rng.permutation(count) + rng.random(count)) / count
    return drawn


def _from_covariance(path: Path, model: Model, count: int, rng: Any) -> dict[str, np.ndarray]:
    """Normal draws around the estimate, truncated to the calibration's bounds."""
    fit = open_store(path).load()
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


def band_variables(central: Solved, solved: Solved, level: float) -> list[Variable]:
    """`NAME_lower` and `NAME_upper` over the draws that solved, and the share of draws that did not."""
    draws = solved.shape[-1]

    def across_draws(positions: np.ndarray) -> np.ndarray:
        return positions[:, None] * draws + np.arange(draws)

    def edge(name: str, share: float, positions: np.ndarray) -> np.ndarray:
        numbers = positions.size * draws * int(np.prod(solved.row_shape(name)))
        blocks = np.array_split(positions, min(positions.size, 1 + numbers // _BLOCK_NUMBERS))
        ends = np.concatenate([quantile(solved.take(name, across_draws(block)), share) for block in blocks])
        ends[~central.ok(positions)] = np.nan
        return ends

    bands = [
        Variable(
            replace(
                item, name=f"{name}_{side}", meaning=f"{item.meaning}: {side} end of the {level:.0%} band"
            ),
            solved.row_shape(name),
            partial(edge, name, share),
        )
        for name, item in solved.results.items()
        if item is not RESIDUAL
        for side, share in (("lower", (1 - level) / 2), ("upper", (1 + level) / 2))
    ]
    failed = Result(
        "failed_draw_share", "share of the draws that did not solve, and that the bands leave out"
    )
    return [
        *bands,
        Variable(failed, (), lambda positions: 1 - solved.ok(across_draws(positions)).mean(axis=1)),
    ]


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    """`nanquantile` along axis 1, without its Python loop over rows."""
    ordered = np.sort(values, axis=1)  # NaN sorts last
    rank = share * np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True) - 1, 0)
    below, above = (np.take_along_axis(ordered, side(rank).astype(int), 1) for side in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        return np.where(below == above, below, below + (rank % 1) * (above - below))[:, 0]

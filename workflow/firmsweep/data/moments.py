"""A panel's moments, under the names that the models give them."""

import numpy as np
import pandas as pd

from firmkernels.errors import InputError, unknown
from firmsweep.data.formulas.evaluate import Evaluator

SPIKE = 0.2  # the least investment rate that counts as a spike (Cooper and Haltiwanger 2006)
_SPIKE_MOMENTS = ("spike_size", "spike_frequency")


def moment_names(frame: pd.DataFrame) -> list[str]:
    columns = frame.select_dtypes(["number", "bool"]).columns.difference(["firm", "year"], sort=False)
    spikes = _SPIKE_MOMENTS if "investment_rate" in columns else ()
    return [*spikes, *(f"{statistic}_{column}" for statistic in _STATISTICS for column in columns)]


def panel_moment(
    frame: pd.DataFrame,
    name: str,
    weights: str | None = None,
    keep: str | None = None,
    relative_to: str | None = None,
) -> float:
    """`spike_size`, `spike_frequency`, or `mean_`, `sd_` or `median_` of a column, over its known values.

    The other arguments are formulas. With `relative_to`, the moment is divided by that of those rows.
    """
    statistic, values = _values(frame, name)
    rows = Evaluator(frame)
    mass = rows.evaluate(f"+({weights})") if weights else np.ones(len(frame))
    if (mass < 0).any():
        raise InputError(f"the weight {weights} is negative in {(mass < 0).sum():,} row(s)")

    def among(formula: str | None) -> float:
        used = np.isfinite(values) & (mass > 0) & (rows.is_true(formula) if formula else True)
        if used.sum() <= (statistic == "sd"):
            where = f" with {formula}" if formula else ""
            raise InputError(f"the panel has too few rows{where} from which to compute {name}")
        return float(_STATISTICS[statistic](values[used], mass[used]))

    if (base := among(relative_to) if relative_to else 1.0) == 0:
        raise InputError(f"{name} is zero in the rows with {relative_to}, so nothing is relative to it")
    return among(keep) / base


def _values(frame: pd.DataFrame, name: str) -> tuple[str, np.ndarray]:
    """The statistic, and the values that it is taken of."""
    statistic, _, column = name.partition("_")
    if name in _SPIKE_MOMENTS:
        if "investment_rate" not in frame:
            raise InputError(
                f"{name} needs the column investment_rate: give the panel a recipe, or derive it"
            )
        rates = frame["investment_rate"].to_numpy(float, na_value=np.nan)
        spikes = np.where(np.isfinite(rates), rates >= SPIKE, np.nan)
        return "mean", np.where(spikes == 1, rates, np.nan) if name == "spike_size" else spikes
    if statistic in _STATISTICS and column in frame and pd.api.types.is_numeric_dtype(frame[column]):
        return statistic, frame[column].to_numpy(float, na_value=np.nan)
    raise unknown("panel moment", name, moment_names(frame))


def _mean(values: np.ndarray, weights: np.ndarray) -> float:
    return np.average(values, weights=weights)


def _sd(values: np.ndarray, weights: np.ndarray) -> float:
    """Whole weights count firms. With others, each row is one observation."""
    count = weights.sum() if (weights % 1 == 0).all() else len(values)
    return np.sqrt(_mean((values - _mean(values, weights)) ** 2, weights) * count / (count - 1))


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    """Where half the weight lies on each side of a gap, its middle."""
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    places = np.searchsorted(below, below[-1] / 2 * np.array([1 - 1e-12, 1 + 1e-12]))
    return values[order[places]].mean()


_STATISTICS = {"mean": _mean, "sd": _sd, "median": _median}

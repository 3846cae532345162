"""Moments of a panel, under the names that the models give them."""

import numpy as np
import pandas as pd

from firmkernels.errors import InputError, unknown

SPIKE = 0.2  # the least investment rate that counts as a spike (Cooper and Haltiwanger 2006)
_STATISTICS = {"mean": "mean", "sd": "std", "median": "median"}
_SPIKE_MOMENTS = ("spike_size", "spike_frequency")


def moment_names(frame: pd.DataFrame) -> list[str]:
    columns = frame.select_dtypes(["number", "bool"]).columns.difference(["firm", "year"], sort=False)
    spikes = _SPIKE_MOMENTS if "investment_rate" in columns else ()
    return [*spikes, *(f"{statistic}_{column}" for statistic in _STATISTICS for column in columns)]


def panel_moment(frame: pd.DataFrame, name: str) -> float:
    """`spike_size`, `spike_frequency`, or `mean_`, `sd_` or `median_` of a column, over its known values."""
    statistic, _, column = name.partition("_")
    if name in _SPIKE_MOMENTS and "investment_rate" in frame:
        rates = _known(frame["investment_rate"])
        value = (rates[rates >= SPIKE] if name == "spike_size" else rates >= SPIKE).mean()
    elif statistic in _STATISTICS and column in frame and pd.api.types.is_numeric_dtype(frame[column]):
        value = _known(frame[column]).agg(_STATISTICS[statistic])
    elif name in _SPIKE_MOMENTS:
        raise InputError(f"{name} needs the column investment_rate: give the panel a recipe, or derive it")
    else:
        raise unknown("panel moment", name, moment_names(frame))
    if not np.isfinite(value):
        raise InputError(f"the panel has too few rows from which to compute {name}")
    return float(value)


def _known(column: pd.Series) -> pd.Series:
    values = column.astype(float)
    return values[np.isfinite(values)]

"""Means of y in equally full bins of x, within firms or other groups.

Group means are taken from x and y, and y's overall mean is added back. Bins are closed on the right.
"""

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmsweep.data.estimators import fe, linear
from firmsweep.data.estimators.options import BinscatterOptions, LinearOptions
from firmsweep.data.estimators.sample import Estimate, Sample


def fit(sample: Sample, options: BinscatterOptions) -> Estimate:
    if sample.firm is None and (options.absorb is None or options.min_years > 1):
        raise InputError("binscatter needs the name of the firm column, or absorb: [] for all variation")
    name, groups = options.x[0], [str(sample.firm)] if options.absorb is None else options.absorb
    firm = [sample.firm] if sample.firm else []
    rows = linear.weighted_rows(sample, [options.y, name], [*groups, *firm], options.weights)
    rows = _long_lived(rows, sample.firm, options.min_years)
    cluster = firm if firm and rows[firm[0]].nunique() > 1 else []
    keys = options.model_dump(include={"y", "x", "weights", "small_sample"})
    line = fe.fit(
        Sample(rows, sample.firm, sample.year),
        LinearOptions.model_construct(absorb=groups, cluster=cluster, errors="robust", **keys),
    )

    bins = _bins(rows, groups, options)
    variation = f"Variation within {groups[0]}." if groups else "All variation."
    ties = [f"Ties in {name} leave {len(bins)} bins of {options.bins}."] if len(bins) < options.bins else []
    return Estimate(
        line.coef[[name]],
        line.covariance.loc[[name], [name]],
        sample.counts(rows) | {"slope": float(line.coef[name])},
        dict(bins.items()),
        [variation, *line.notes[len(groups) :]],
        [*ties, *line.warnings],
        line.freedom,
        line.residuals.set_axis(rows.index),
    )


def _bins(rows: pd.DataFrame, groups: list[str], options: BinscatterOptions) -> pd.DataFrame:
    weights = rows[options.weights] if options.weights else pd.Series(1.0, rows.index)
    x, y = rows[options.x[0]], rows[options.y]
    if groups:
        key = rows[groups[0]]
        overall, mass = np.average(y, weights=weights), weights.groupby(key).transform("mean")
        x, y = (column - (weights * column).groupby(key).transform("mean") / mass for column in (x, y))
        y += overall
    if options.weights:
        shares = weights.groupby(x).sum() / weights.sum()
        numbers = x.map(np.floor((shares.cumsum() - shares / 2) * options.bins))
    else:
        numbers = pd.qcut(x, options.bins, labels=False, duplicates="drop")
    sums = pd.DataFrame({"x_mean": weights * x, "y_mean": weights * y}).groupby(numbers).sum()
    bins = sums.div(weights.groupby(numbers).sum(), axis=0).assign(count=x.groupby(numbers).size())
    return bins.set_axis(pd.RangeIndex(1, len(bins) + 1, name="bin"))


def _long_lived(rows: pd.DataFrame, firm: str | None, min_years: int) -> pd.DataFrame:
    if min_years == 1:
        return rows
    years = rows.groupby(firm)[firm].transform("size")
    if years.max() < min_years:
        raise InputError(
            f"no firm has min_years = {min_years} usable rows: the longest has {years.max():.0f}"
        )
    return rows[years >= min_years]

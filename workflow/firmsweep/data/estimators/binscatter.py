"""Means of y in equally full bins of x, within firms or other groups.

Group means are taken from x and y, and y's overall mean is added back. Bins are closed on the right.
"""

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmsweep.data.estimators.linear import require_independent
from firmsweep.data.estimators.options import BinscatterOptions
from firmsweep.data.estimators.sample import Estimate, Sample, by_term


def fit(sample: Sample, options: BinscatterOptions) -> Estimate:
    if sample.firm is None and (options.absorb is None or options.min_years > 1):
        raise InputError("binscatter needs the name of the firm column, or absorb: [] for all variation")
    name, groups = options.x[0], [str(sample.firm)] if options.absorb is None else options.absorb
    rows = _long_lived(sample.complete([options.y, name], groups), sample.firm, options.min_years)
    x, y = (
        column - (column.groupby(rows[groups[0]]).transform("mean") if groups else column.mean())
        for column in (rows[name], rows[options.y])
    )
    require_independent(x.to_frame(), rows)
    slope = float(x @ y / (x @ x))
    scores = x * (y - slope * x)
    if sample.firm:
        scores = scores.groupby(rows[sample.firm]).sum()

    points = pd.DataFrame({"x": x if groups else rows[name], "y": y + rows[options.y].mean()})
    grouped = points.groupby(pd.qcut(points["x"], options.bins, labels=False, duplicates="drop"))
    bins = grouped.agg(x_mean=("x", "mean"), y_mean=("y", "mean"), count=("x", "size"))
    bins.index = pd.RangeIndex(1, len(bins) + 1, name="bin")
    variation = f"Variation within {groups[0]}." if groups else "All variation."
    return Estimate(
        *by_term([name], [slope], np.array([[scores @ scores / (x @ x) ** 2]])),
        sample.counts(rows) | {"slope": slope},
        dict(bins.items()),
        [variation, f"The slope's error is {'clustered by firm' if sample.firm else 'robust (HC0)'}."],
        [f"Ties in {name} leave {len(bins)} bins of {options.bins}."] if len(bins) < options.bins else [],
    )


def _long_lived(rows: pd.DataFrame, firm: str | None, min_years: int) -> pd.DataFrame:
    if min_years == 1:
        return rows
    years = rows.groupby(firm)[firm].transform("size")
    if years.max() < min_years:
        raise InputError(
            f"no firm has min_years = {min_years} usable rows: the longest has {years.max():.0f}"
        )
    return rows[years >= min_years]

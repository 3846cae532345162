"""Running an estimator by name: its sample, its terms, and the rows that it leaves out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from firmsweep.data.estimators.options import EstimatorOptions, Regression, estimator_code
from firmsweep.data.estimators.sample import Estimate, Sample
from firmsweep.data.estimators.terms import expanded
from firmsweep.data.formulas.evaluate import Evaluator, derived


def sample_of(
    frame: pd.DataFrame,
    derive: Mapping[str, str],
    keep: str | None,
    firm: str | None = "firm",
    year: str | None = "year",
) -> Sample:
    frame = derived(frame, derive, firm, year)
    return Sample(frame, firm, year, None if keep is None else Evaluator(frame, firm, year).is_true(keep))


def fit(estimator: str, sample: Sample, options: EstimatorOptions, pool: Any = None) -> Estimate:
    """With a `pool`, the estimator submits tasks of its own."""
    plain, code = expanded(sample, options), estimator_code(estimator)
    result: Estimate = (
        code.fit(plain.sample, plain.options)
        if pool is None
        else code.distribute(plain.sample, plain.options, pool)
    )
    rows = len(sample.frame) if sample.chosen is None else int(sample.chosen.sum())
    lost = rows - int(result.statistics["n_obs"])
    count = f"{lost:,} of {rows:,} rows are left out, for lack of a variable, a weight or enough years."
    residuals = np.full(len(sample.frame), np.nan)
    residuals[result.residuals.index] = result.residuals
    return replace(
        result,
        notes=[*result.notes, *plain.notes, *([count] if lost else [])],
        warnings=[*result.warnings, *plain.warnings],
        residuals=pd.Series(residuals, sample.frame.index, name="residual"),
    )


def fit_regression(frame: pd.DataFrame, spec: Regression, pool: Any = None) -> Estimate:
    """A study's regression on its panel, or on a resample in which each copy of a firm has its own `firm`."""
    return fit(spec.estimator, sample_of(frame, spec.derive, spec.keep), spec.options(), pool)

"""Running an estimator on a DataFrame."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from firmkernels.errors import InputError, unknown
from firmsweep.panels.evaluate import derived
from firmsweep.progress import log
from firmsweep.regressions.options import estimator_code, estimator_options
from firmsweep.regressions.sample import Estimate, Sample
from firmsweep.regressions.spec import RegressionSpec


def estimate(
    frame: pd.DataFrame,
    estimator: str,
    *,
    firm: str | None = None,
    year: str | None = None,
    derive: Mapping[str, str] | None = None,
    keep: str | None = None,
    **spec: Any,
) -> Estimate:
    """Run `estimator` with the keys that a study gives it, as in `y="y", x=["x"], absorb=["id"]`.

    `firm` and `year` name the panel's columns; they default to `firm` and `year`, or `gvkey` and `fyear`.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"estimate needs a pandas DataFrame, not {type(frame).__name__}")
    options = estimator_options(estimator, spec)
    firm, year = _identifier(frame, firm, ("firm", "gvkey")), _identifier(frame, year, ("year", "fyear"))
    sample = Sample(derived(frame, derive or {}, keep, firm, year), firm, year)
    result: Estimate = estimator_code(estimator).fit(sample, options)
    for warning in result.warnings:
        log.warning(warning)
    return result


def study_sample(frame: pd.DataFrame, spec: RegressionSpec) -> Sample:
    return Sample(derived(frame, spec.derive, spec.keep))


def coefficients(frame: pd.DataFrame, spec: RegressionSpec) -> pd.Series:
    """A study's regression on another sample of its panel. Each copy of a firm needs its own `firm`."""
    return estimator_code(spec.estimator).fit(study_sample(frame, spec), spec.options()).coef


def _identifier(frame: pd.DataFrame, name: str | None, usual: tuple[str, ...]) -> str | None:
    if name is None:
        return next((column for column in usual if column in frame), None)
    if name not in frame:
        raise unknown("column", name, map(str, frame.columns))
    return name

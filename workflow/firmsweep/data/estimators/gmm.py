"""Two-step difference and system GMM for dynamic panels.

Rows that lack a variable of the equation stay, since they can still supply instruments.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from firmkernels.errors import InputError
from firmkernels.estimators.gmm import Gmm, NotIdentified, two_step
from firmkernels.estimators.gmm_equations import DynamicPanel, Lags
from firmsweep.data.estimators import linear
from firmsweep.data.estimators.options import GmmOptions
from firmsweep.data.estimators.sample import Estimate, Sample, by_term, chi_squared_p
from firmsweep.data.formulas.evaluate import Timeline

MAX_INSTRUMENTS = 3000
MAX_YEARS = 300


def fit(sample: Sample, options: GmmOptions) -> Estimate:
    panel, rows = _panel(sample, options)
    first_year = int(rows[sample.year].min())
    dummies = [f"year_{first_year + period}" for period in panel.dummies]
    terms = [*options.x, *dummies, *(["const"] if options.system else [])]
    if len(set(terms)) < len(terms):
        raise InputError("year_dummies adds the years' dummies for you: leave them out of x")
    if panel.lag_columns > MAX_INSTRUMENTS:
        raise InputError(
            f"these lags make {panel.lag_columns:,} instruments, and the limit is {MAX_INSTRUMENTS:,}: "
            "use fewer lags, or collapse: true"
        )
    used = panel.complete if options.system else panel.differenced
    firms = len(np.unique(panel.firm[used]))
    if firms <= len(terms):
        raise InputError(f"{firms} firms are too few for {len(terms)} coefficients")
    complete = rows[panel.complete]
    _require_independent(complete, sample, options)
    try:
        result = two_step(panel)
    except NotIdentified as error:
        raise InputError(
            f"'{terms[error.column]}' is collinear with the other regressors or the firm effects, or has no "
            "instrument, so its coefficient is not identified: leave it out, or add to gmm or iv"
        ) from None
    statistics = {"n_obs": int(used.sum()), "n_firms": firms} | _tests(result)
    note = (
        f"Two-step {'system' if options.system else 'difference'} GMM with {result.instruments} instruments. "
        "Errors are robust within firms, with Windmeijer's correction and no small-sample factor."
    )
    return Estimate(
        *by_term(terms, result.coef, result.covariance),
        statistics,
        notes=[note],
        warnings=_warnings(result, firms),
        residuals=pd.Series(_level_residuals(panel, result.coef), complete.index),
    )


def _require_independent(rows: pd.DataFrame, sample: Sample, options: GmmOptions) -> None:
    effects = list(filter(None, options.effects("x", sample.firm, sample.year)))
    linear.require_independent(linear.absorbed(rows[options.x], linear.group_codes(rows, effects)), rows)


def _level_residuals(panel: DynamicPanel, coef: np.ndarray) -> np.ndarray:
    """They still hold the firm's effect."""
    slopes, years, constant = np.split(coef, [panel.x.shape[1], len(coef) - panel.system])
    by_period = np.zeros(panel.period.max() + 1)
    by_period[panel.dummies] = years
    return (panel.y - panel.x @ slopes - by_period[panel.period] - constant.sum())[panel.complete]


def _panel(sample: Sample, options: GmmOptions) -> tuple[DynamicPanel, pd.DataFrame]:
    if sample.firm is None or sample.year is None:
        raise InputError("gmm needs the names of the firm and year columns")
    rows = sample.columns(options.columns())
    _check_lags(rows, Timeline(rows[sample.firm], rows[sample.year]), options)
    firm, year = pd.factorize(rows[sample.firm])[0], rows[sample.year].to_numpy(int)
    if rows.empty or np.ptp(year) >= MAX_YEARS:
        raise InputError(f"gmm needs rows that span 2 to {MAX_YEARS} years")
    order = np.lexsort((year, firm))
    rows, firm, period = rows.iloc[order], firm[order], year[order] - year.min()
    lags = [
        Lags(rows[name].to_numpy(), first, MAX_YEARS if last is None else last)
        for name, (first, last) in options.gmm.items()
    ]
    y, x, iv = (rows[names].to_numpy(float) for names in (options.y, options.x, options.iv))
    panel = DynamicPanel(firm, period, y, x, iv, lags, options.system, options.collapse, np.zeros(0, int))
    if not panel.differenced.any():
        raise InputError("no firm has every variable in two years running, so nothing can be differenced")
    if options.year_dummies:
        dummies = (
            np.unique(period[panel.complete])[1:] if options.system else np.unique(period[panel.differenced])
        )
        panel = replace(panel, dummies=dummies)
    return panel, rows


def _check_lags(rows: pd.DataFrame, timeline: Timeline, options: GmmOptions) -> None:
    for years, name in enumerate(options.x[: options.ar], 1):
        gaps = (rows[name] - timeline.lag(rows[options.y].to_numpy(), years)).abs()
        if (gaps > 1e-6 * rows[options.y].std()).any():
            raise InputError(f"ar is {options.ar}, but '{name}' is not L({options.y}, {years})")


def _tests(result: Gmm) -> dict[str, float]:
    spare = result.instruments - len(result.coef)
    tests = {"n_instruments": result.instruments, "hansen": result.hansen, "hansen_df": spare}
    tests["hansen_p"] = chi_squared_p(result.hansen, spare)
    for order, score in enumerate(result.autocorrelation, 1):
        tests |= {f"ar{order}_z": float(score), f"ar{order}_p": float(2 * ndtr(-abs(score)))}
    return tests


def _warnings(result: Gmm, firms: int) -> list[str]:
    warnings = []
    if result.instruments > firms:
        warnings.append(
            f"The {result.instruments} instruments outnumber the {firms} firms, which biases the estimates "
            "and weakens Hansen's test: use fewer lags, or collapse: true."
        )
    if result.weight_rank < result.instruments:
        warnings.append(
            f"The second step's weight has rank {result.weight_rank} of {result.instruments}, "
            "so a generalised inverse was used."
        )
    return warnings

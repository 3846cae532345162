"""A production function by Ackerberg, Caves and Frazer (2015), with R&D in the productivity process.

The point estimate as one task, and the bootstrap as several.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from firmkernels.errors import InputError
from firmkernels.estimators.acf import Production, Stages, bootstrap, nearest, shenoy, starting_points
from firmkernels.estimators.acf_roots import DEGREE, EXACT
from firmsweep.cluster.pool import Pool
from firmsweep.data.estimators.acf_arrays import production
from firmsweep.data.estimators.options import AcfOptions
from firmsweep.data.estimators.sample import Estimate, Sample, by_term, chi_squared_p

_ROWS_PER_TASK = 1_500_000  # draws times rows: about a second
_SHENOY_LEVEL = 0.01
_OUTLYING = (
    3  # the draws' standard deviation over their interquartile range, which is 0.74 if they are normal
)


def fit(sample: Sample, options: AcfOptions) -> Estimate:
    return distribute(sample, options, Pool(), label="")


def distribute(sample: Sample, options: AcfOptions, pool: Pool, label: str = "bootstrap") -> Estimate:
    data, rows = production(sample, options)
    share = rows[options.shenoy].to_numpy()[data.now] if options.shenoy else None
    point = pool.run(_point_estimate, data, options, share)
    b = point.coef.to_numpy()[: data.inputs.shape[1]]
    residuals = pd.Series(data.y - data.inputs @ b, rows.index)
    point = replace(point, statistics=sample.counts(rows) | point.statistics, residuals=residuals)
    if not options.draws:
        return point
    size = max(1, _ROWS_PER_TASK // len(rows))
    batches = [range(options.draws)[first : first + size] for first in range(0, options.draws, size)]
    calls = [(data, b, options.starts, options.seed, batch) for batch in batches]
    return _with_errors(point, np.vstack(pool.map(bootstrap, calls, label)), options)


def _point_estimate(data: Production, options: AcfOptions, share: np.ndarray | None) -> Estimate:
    ols = np.linalg.lstsq(data.inputs - data.inputs.mean(axis=0), data.y)[0]
    near = np.array([options.near[name] for name in options.inputs]) if options.near else None
    stages = Stages(data, data.first_stage_columns(), np.ones(data.firm.max() + 1))
    first = ols if near is None else np.append(near, ols[data.size :])
    roots, left = stages.roots(starting_points(first, options.starts, data.size))
    if not len(roots):
        raise InputError(
            f"none of {options.starts} starts led to a root of the moment conditions: at best, the innovation's "
            f"correlation with the instruments is {np.fmin.reduce(left):.2g}. Raise starts, or change the sample "
            "or the instruments"
        )
    # The estimator's known spurious root gives the free inputs everything, and capital nothing.
    b = roots[roots[:, : data.size].min(axis=1).argmax()] if near is None else nearest(roots, near)
    process, count = stages.process(b), len(data.now)
    terms = len(process.coef) + DEGREE + (1 if data.two_step else len(np.unique(stages.period)))
    statistics = {
        "n_second_stage": count,
        "n_roots": len(roots),
        "n_failed_starts": int((~(left < EXACT)).sum()),
        "persistence": process.persistence,
        "mean_productivity": float((data.y - data.inputs @ b)[data.now].mean()),
        "r2_adjusted": 1 - process.residual_squares / process.total_squares * (count - 1) / (count - terms),
        "aic": count * (np.log(2 * np.pi * process.residual_squares / count) + 1) + 2 * terms,
    }
    notes, warnings = _about_roots(roots[:, : data.size], b[: data.size], options)
    if share is not None:
        statistics |= _shenoy(data, share, options)
        if statistics["shenoy_p"] < _SHENOY_LEVEL:
            warnings.append("The Shenoy test rejects, at 1%, that the proxy reveals productivity.")
    names = [*options.inputs, *options.controls, *options.shifters]
    coef, blank = by_term(names, np.append(b, process.coef), np.full((len(names), len(names)), np.nan))
    details = {"ols": pd.Series(ols, pd.Index(names[: len(ols)], name="input"))}
    return Estimate(coef, blank, statistics, details, notes, warnings)


def _about_roots(roots: np.ndarray, b: np.ndarray, options: AcfOptions) -> tuple[list[str], list[str]]:
    """Notes and warnings."""
    notes: list[str] = []
    warnings: list[str] = []
    if others := [root for root in roots if (root != b).any()]:
        listed = "; ".join(", ".join(f"{value:.3f}" for value in root) for root in others[:5])
        rule = "nearest to `near`" if options.near else "whose smallest elasticity is largest"
        text = f"The moments have {len(roots)} exact roots, and this is the one {rule}. "
        text += f"Others, as {', '.join(options.inputs)}: {listed}."
        (warnings if any(root.min() > 0 for root in others) else notes).append(text)
    if b.min() <= 0:
        warnings.append(f"The elasticity of {options.inputs[b.argmin()]} is not positive.")
    return notes, warnings


def _shenoy(data: Production, share: np.ndarray, options: AcfOptions) -> dict[str, float]:
    lags = data.inputs[data.before, : data.size]
    if np.isfinite(share).sum() <= data.first_stage_columns().shape[1] + data.period.max() + lags.shape[1]:
        raise InputError(f"too few rows have '{options.shenoy}' for the Shenoy test")
    wald = shenoy(data, share, lags, data.instruments[:, : data.size] if options.state_instruments else lags)
    return {"shenoy_wald": wald, "shenoy_p": chi_squared_p(wald, lags.shape[1])}


def _with_errors(point: Estimate, draws: np.ndarray, options: AcfOptions) -> Estimate:
    solved = draws[np.isfinite(draws).all(axis=1)]
    failed, covariance, warnings = len(draws) - len(solved), point.covariance, list(point.warnings)
    statistics = point.statistics | {"n_draws": len(draws), "n_failed_draws": failed}
    if failed:
        warnings.append(
            f"{failed} of {len(draws)} bootstrap draws have no exact root and are left out, "
            "so the errors may be too small."
        )
    if len(solved) <= len(point.coef):
        warnings.append("There are no more solved draws than coefficients, so the errors are blank.")
    else:
        covariance = by_term(list(point.coef.index), point.coef, np.atleast_2d(np.cov(solved.T)))[1]
        if (solved.std(axis=0) > _OUTLYING * np.ptp(np.quantile(solved, [0.25, 0.75], axis=0), axis=0)).any():
            warnings.append(
                "Some bootstrap draws have only a distant root, and they dominate the errors: "
                "the elasticities are weakly identified."
            )
        if names := options.shifters:
            wald = point.coef[names] @ np.linalg.solve(covariance.loc[names, names], point.coef[names])
            # Hotelling's distribution, since the covariance comes from few draws.
            left = len(solved) - len(names)
            scaled = wald / len(names) * left / (len(solved) - 1)
            statistics |= {"rd_f": wald / len(names), "rd_p": float(fdtrc(len(names), left, scaled))}
    notes = [f"Errors are from {len(solved)} bootstrap draws of whole firms, with seed {options.seed}."]
    notes, freedom = notes + point.notes, max(len(solved) - 1, 1)
    return Estimate(
        point.coef, covariance, statistics, point.details, notes, warnings, freedom, point.residuals
    )

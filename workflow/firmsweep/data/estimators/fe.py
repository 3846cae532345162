"""Weighted least squares with any number of absorbed effects."""

import numpy as np

from firmkernels.estimators.least_squares import loadings
from firmsweep.data.estimators import linear
from firmsweep.data.estimators.errors import LinearErrors
from firmsweep.data.estimators.options import LinearOptions
from firmsweep.data.estimators.sample import Estimate, Sample, by_term

_INFLATED = 1e6  # the variance inflation from which regressors are called nearly collinear


def fit(sample: Sample, options: LinearOptions) -> Estimate:
    numbers = [options.y, *options.x]
    rows = linear.weighted_rows(sample, numbers, [*options.absorb, *options.cluster], options.weights)
    data = linear.Within.of(rows, numbers, options.absorb, options.weights)
    y, x = data.columns[options.y].to_numpy(), data.columns.drop(columns=options.y)
    linear.require_independent(x, rows)
    errors, weights = LinearErrors(data, options, x.shape[1]), loadings(x.to_numpy())
    coef = y @ weights
    residual = y - x.to_numpy() @ coef

    outcome = rows[options.y].to_numpy()
    squares = float(residual @ residual)
    total = float(data.weights @ (outcome - np.average(outcome, weights=data.weights)) ** 2) or np.nan
    fit = {
        "r2": 1 - squares / total,
        "r2_adjusted": 1 - squares / total * (len(y) - 1) / errors.residual_freedom,
        "r2_within": 1 - squares / ((float(y @ y) or np.nan) if options.absorb else total),
    }
    inflation = (weights**2).sum(axis=0) * x.var(ddof=0) * len(x)
    close = [name for name in options.x if inflation[name] > _INFLATED]
    warning = f"{', '.join(close)} are nearly collinear: if only rounding separates them, leave one out."
    return Estimate(
        *by_term(list(x), coef, errors.covariance(weights, residual)),
        sample.counts(rows) | errors.statistics() | fit,
        notes=errors.notes(),
        warnings=errors.warnings() + ([warning] if close else []),
        freedom=errors.freedom,
        residuals=data.by_row(residual),
    )

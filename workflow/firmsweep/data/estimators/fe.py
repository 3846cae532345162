"""Least squares with any number of absorbed effects.

pyfixest absorbs the effects, and then runs the regression on what is left.
"""

import warnings

import numpy as np
import pandas as pd
import pyfixest

from firmsweep.data.estimators import linear
from firmsweep.data.estimators.options import LinearOptions
from firmsweep.data.estimators.sample import Estimate, Sample, by_term


def fit(sample: Sample, options: LinearOptions) -> Estimate:
    rows = sample.complete([options.y, *options.x], [*options.absorb, *options.cluster])
    groups = linear.group_codes(rows, options.absorb)
    within = linear.absorbed(rows[[options.y, *options.x]], groups)
    y, x = within[options.y], within.drop(columns=options.y)
    linear.require_independent(x, rows)
    freedom = linear.residual_freedom(len(x), x.shape[1], groups)
    coef, covariance = _least_squares(y, x, linear.cluster_codes(rows, options.cluster), options.errors)

    squares = float(((y - x @ coef) ** 2).sum())
    if not options.cluster and options.errors == "classical":
        covariance = squares / freedom * covariance
    total, total_within = (len(y) * float(values.var(ddof=0)) or np.nan for values in (rows[options.y], y))
    statistics = sample.counts(rows) | {
        "n_obs_without_singletons": linear.without_singletons(groups),
        "r2": 1 - squares / total,
        "r2_adjusted": 1 - squares / total * (len(y) - 1) / freedom,
        "r2_within": 1 - squares / total_within,
    }
    return Estimate(*by_term(list(x), coef, covariance), statistics, notes=linear.method_notes(options))


def _least_squares(
    y: pd.Series, x: pd.DataFrame, clusters: np.ndarray, errors: str
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and their covariance; for classical errors, the covariance per unit of error variance."""
    # pyfixest parses names as a formula and judges collinearity on an absolute scale: give it tame columns.
    scale = np.sqrt((x**2).mean()).to_numpy()
    scaled = x.to_numpy() / scale
    terms = [f"x{number}" for number in range(x.shape[1])]
    ways = {f"c{number}": codes for number, codes in enumerate(clusters.T)}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "The inplace keyword")  # pyfixest on pandas 3.1
        result = pyfixest.feols(
            f"y ~ {' + '.join(terms)} - 1",
            pd.DataFrame(scaled, columns=terms).assign(y=y.to_numpy(), **ways),
            vcov={"CRV1": "+".join(ways)} if ways else "hetero",
            ssc=pyfixest.ssc(k_adj=False, G_adj=False),
            collin_tol=1e-14,
            copy_data=False,
        )
    covariance = result._vcov if ways or errors == "robust" else np.linalg.inv(scaled.T @ scaled)
    return result.coef()[terms].to_numpy() / scale, covariance / np.outer(scale, scale)

"""The Tobit with a normal firm effect.

Maximum likelihood, with the quadrature's nodes doubled until the estimates settle.
"""

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmkernels.estimators.random_tobit import SETTLED, random_tobit
from firmsweep.data.estimators.censored import censored_sample, converging
from firmsweep.data.estimators.options import CensoredOptions
from firmsweep.data.estimators.sample import Estimate, Sample, by_term


def fit(sample: Sample, options: CensoredOptions) -> Estimate:
    name = sample.firm_column("re_tobit")
    data = censored_sample(sample, options, labels=[name])
    firm = pd.factorize(data.rows[name])[0]
    if np.bincount(firm).max() < 2:
        raise InputError("no firm has two rows, so a firm effect cannot be told from the error: use tobit")
    order = np.argsort(firm, kind="stable")
    with converging("random-effects Tobit", list(data.x)):
        result = random_tobit(data.y[order], data.x.to_numpy()[order], firm[order], *options.limits)
    statistics = {
        "sigma_firm": result.sigma_firm,
        "sigma_error": result.fit.sigma,
        "loglik": result.fit.loglik,
    }
    moved = f"going to {result.nodes} nodes moved the estimates by up to {result.change:.1g} standard errors"
    warnings = [f"The quadrature has not converged: {moved}."] * (result.change >= SETTLED)
    if result.sigma_firm < 1e-4 * result.fit.sigma:
        warnings.append("The firm effect's variance is zero, so these are the pooled Tobit's estimates.")
    return Estimate(
        *by_term(list(data.x), result.fit.coef, result.fit.covariance),
        data.statistics | statistics | {"nodes": result.nodes},
        notes=[*data.notes, f"Adaptive quadrature: {moved}. Errors are from the observed information."],
        warnings=[*data.warnings, *warnings],
        residuals=data.residuals(data.x, result.fit.coef),
    )

"""The Tobit with endogenous regressors, by Newey's (1987) two-step estimator.

Minimum chi-squared estimates, with tests of exogeneity and of the instruments.
"""

import numpy as np
from scipy.special import chdtrc

from firmkernels.errors import InputError
from firmkernels.estimators.newey import newey
from firmsweep.data.estimators import linear
from firmsweep.data.estimators.censored import censored_sample, converging
from firmsweep.data.estimators.options import IvTobitOptions
from firmsweep.data.estimators.sample import Estimate, Sample, by_term


def fit(sample: Sample, options: IvTobitOptions) -> Estimate:
    data = censored_sample(sample, options, [*options.endog, *options.instruments])
    endogenous, excluded = data.rows[options.endog], data.rows[options.instruments]
    weakest = linear.first_stage_f(data.x, endogenous, excluded, data.rows, np.zeros((len(data.y), 0), int))
    try:
        linear.require_independent(data.x.join([excluded, endogenous]))
    except InputError:
        raise InputError(
            "the instruments explain a column of endog exactly, so it is exogenous: move it to x"
        ) from None
    with converging("IV Tobit", list(data.x)):
        result = newey(data.y, data.x.to_numpy(), endogenous.to_numpy(), excluded.to_numpy(), *options.limits)
    statistics = {
        "first_stage_f": weakest,
        "wald_exogeneity": result.wald_exogeneity,
        "wald_exogeneity_p": float(chdtrc(len(options.endog), result.wald_exogeneity)),
    }
    if spare := len(options.instruments) - len(options.endog):
        statistics["overidentification"] = result.overidentification
        statistics["overidentification_p"] = float(chdtrc(spare, result.overidentification))
    return Estimate(
        *by_term([*data.x, *options.endog], result.coef, result.covariance),
        data.statistics | statistics,
        notes=[*data.notes, "Newey's two-step errors and tests take the rows as independent."],
        warnings=[*data.warnings, *linear.weak_instruments(weakest)],
    )

"""The Tobit with endogenous regressors, by Newey's (1987) two-step estimator.

Minimum chi-squared estimates, with tests of exogeneity and of the instruments.
"""

import numpy as np

from firmkernels.errors import InputError
from firmkernels.estimators.newey import newey
from firmsweep.data.estimators import linear
from firmsweep.data.estimators.censored import censored_sample, converging
from firmsweep.data.estimators.errors import OneWay
from firmsweep.data.estimators.options import IvTobitOptions
from firmsweep.data.estimators.sample import Estimate, Sample, by_term, chi_squared_p


def fit(sample: Sample, options: IvTobitOptions) -> Estimate:
    data = censored_sample(sample, options, [*options.endog, *options.instruments], options.cluster)
    endogenous, excluded = data.rows[options.endog], data.rows[options.instruments]
    weakest = linear.first_stage_f(data.x, endogenous, excluded, data.rows, np.zeros((len(data.y), 0), int))
    try:
        linear.require_independent(data.x.join([excluded, endogenous]))
    except InputError:
        raise InputError(
            "the instruments explain a column of endog exactly, so it is exogenous: move it to x"
        ) from None
    clusters, moments = OneWay.of(data.rows, options), data.x.shape[1] + excluded.shape[1]
    if clusters.freedom <= moments:
        raise InputError(
            f"{clusters.freedom + 1} clusters are too few for {moments} regressors and instruments"
        )
    with converging("IV Tobit", list(data.x)):
        exogenous, (left, right) = data.x.to_numpy(), options.limits
        result = newey(
            data.y, exogenous, endogenous.to_numpy(), excluded.to_numpy(), left, right, clusters.codes
        )
    exogeneity, misfit = (
        value / clusters.factor for value in (result.wald_exogeneity, result.overidentification)
    )
    statistics = {
        "first_stage_f": weakest,
        "wald_exogeneity": exogeneity,
        "wald_exogeneity_p": chi_squared_p(exogeneity, len(options.endog)),
    }
    if spare := len(options.instruments) - len(options.endog):
        statistics |= {"overidentification": misfit, "overidentification_p": chi_squared_p(misfit, spare)}
    return Estimate(
        *by_term([*data.x, *options.endog], result.coef, clusters.factor * result.covariance),
        data.statistics | clusters.statistics | statistics,
        notes=[
            *data.notes,
            clusters.note or "Newey's two-step errors and tests take the rows as independent.",
        ],
        warnings=[*data.warnings, *linear.weak_instruments(weakest), *clusters.warnings],
        freedom=clusters.freedom,
        residuals=data.residuals(data.x.join(endogenous), result.coef),
    )

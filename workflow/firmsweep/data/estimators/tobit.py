"""The pooled Tobit, with one or two limits.

Maximum likelihood, with errors from the observed information or clustered.
"""

from firmkernels.estimators.censored import tobit
from firmsweep.data.estimators.censored import censored_sample, converging
from firmsweep.data.estimators.errors import OneWay
from firmsweep.data.estimators.options import TobitOptions
from firmsweep.data.estimators.sample import Estimate, Sample, by_term


def fit(sample: Sample, options: TobitOptions) -> Estimate:
    data = censored_sample(sample, options, labels=options.cluster)
    clusters = OneWay.of(data.rows, options)
    with converging("Tobit", list(data.x)):
        result = tobit(data.y, data.x.to_numpy(), *options.limits, clusters.codes)
    return Estimate(
        *by_term(list(data.x), result.coef, clusters.factor * result.covariance),
        data.statistics | clusters.statistics | {"sigma": result.sigma, "loglik": result.loglik},
        notes=[*data.notes, clusters.note or "Errors are from the observed information."],
        warnings=[*data.warnings, *clusters.warnings],
        freedom=clusters.freedom,
        residuals=data.residuals(data.x, result.coef),
    )

"""The pooled Tobit, with one or two limits.

Maximum likelihood, with errors from the observed information or clustered.
"""

from firmkernels.estimators.censored import tobit
from firmsweep.data.estimators.censored import censored_sample, converging
from firmsweep.data.estimators.linear import cluster_codes
from firmsweep.data.estimators.options import TobitOptions
from firmsweep.data.estimators.sample import Estimate, Sample, by_term


def fit(sample: Sample, options: TobitOptions) -> Estimate:
    data = censored_sample(sample, options, labels=options.cluster)
    clusters = cluster_codes(data.rows, options.cluster)[:, 0] if options.cluster else None
    with converging("Tobit", list(data.x)):
        result = tobit(data.y, data.x.to_numpy(), *options.limits, clusters)
    errors = "Errors are from the observed information."
    if options.cluster:
        errors = f"Errors clustered by {options.cluster[0]}, with no small-sample factor."
    return Estimate(
        *by_term(list(data.x), result.coef, result.covariance),
        data.statistics | {"sigma": result.sigma, "loglik": result.loglik},
        notes=[*data.notes, errors],
        warnings=data.warnings,
    )

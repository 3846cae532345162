"""Two-stage least squares, known to studies as `2sls`.

linearmodels runs both stages once the effects are absorbed: pyfixest allows one endogenous column.
"""

from typing import Any

from linearmodels.iv import IV2SLS

from firmsweep.data.estimators import linear
from firmsweep.data.estimators.options import TwoStageOptions
from firmsweep.data.estimators.sample import Estimate, Sample, by_term


def fit(sample: Sample, options: TwoStageOptions) -> Estimate:
    numbers = list(dict.fromkeys([options.y, *options.regressors, *options.instruments]))
    rows = sample.complete(numbers, [*options.absorb, *options.cluster])
    groups = linear.group_codes(rows, options.absorb)
    within = linear.absorbed(rows[numbers], groups)
    exogenous = within[options.x if options.absorb else ["const", *options.x]]
    endogenous, excluded = within[options.endog], within[options.instruments]
    weakest = linear.first_stage_f(exogenous, endogenous, excluded, rows, groups)

    model = IV2SLS(within[options.y], exogenous if exogenous.size else None, endogenous, excluded)
    result: Any
    if options.cluster:
        result = model.fit(cov_type="clustered", clusters=linear.cluster_codes(rows, options.cluster))
    else:
        result = model.fit(cov_type="robust" if options.errors == "robust" else "unadjusted")
    covariance = result.cov.to_numpy()
    if not options.cluster and options.errors == "classical":
        covariance = covariance * len(rows) / linear.residual_freedom(len(rows), len(covariance), groups)

    statistics = sample.counts(rows) | {
        "n_obs_without_singletons": linear.without_singletons(groups),
        "first_stage_f": weakest,
    }
    if excluded.shape[1] > endogenous.shape[1]:
        statistics["sargan"] = float(result.sargan.stat)
    return Estimate(
        *by_term(list(result.params.index), result.params, covariance),
        statistics,
        notes=[
            *linear.method_notes(options),
            "The first-stage F (the smallest) and Sargan's test are classical.",
        ],
        warnings=linear.weak_instruments(weakest),
    )

"""The stage: estimate on a worker, and store the result."""

from pathlib import Path

import xarray as xr

from firmkernels.errors import InputError, unknown
from firmsweep.core.progress import log
from firmsweep.core.spec import at
from firmsweep.data.estimators.options import DISTRIBUTED, estimator_code
from firmsweep.data.estimators.sample import Estimate, study_sample
from firmsweep.data.panel import open_panel, read_about
from firmsweep.engine.job import Job
from firmsweep.stages.regressions.spec import RegressionSpec


def run(job: Job[RegressionSpec]) -> None:
    spec, panel = job.spec, job.study.output("panels", job.spec.panel)
    about = read_about(panel)
    for name in (name for name in spec.named_columns() if name in about.lacking):
        raise InputError(f"the column '{name}' needs {', '.join(about.lacking[name])}, which the panel lacks")
    if spec.estimator in DISTRIBUTED:
        sample = study_sample(open_panel(panel).frame, spec)
        result = estimator_code(spec.estimator).distribute(sample, spec.options(), job.pool)
    else:
        result = job.pool.run(_fit, panel, spec)
    for term in spec.published:
        if term not in result.coef:
            with at("published"):
                raise unknown("term", term, result.coef.index)
    for warning in result.warnings:
        log.warning(warning)
    attributes = spec.model_dump() | spec.options().model_dump()
    attributes |= {"simulated": about.simulated, "notes": [*result.warnings, *result.notes, *about.remarks()]}
    attributes["needs_data"] = job.study.spec("panels", spec.panel).root(job.study).source == "simulated"
    job.write(_as_dataset(result), attributes)


def _fit(panel: Path, spec: RegressionSpec) -> Estimate:
    return estimator_code(spec.estimator).fit(study_sample(open_panel(panel).frame, spec), spec.options())


def _as_dataset(result: Estimate) -> xr.Dataset:
    terms = list(result.coef.index)
    dataset = xr.Dataset(
        {
            "coef": ("term", result.coef.to_numpy(), {"long_name": "coefficient"}),
            "se": ("term", result.se.to_numpy(), {"long_name": "standard error"}),
            "covariance": (("term", "other_term"), result.covariance.to_numpy()),
        },
        {"term": terms, "other_term": terms},
        {"statistics": list(result.statistics), "details": list(result.details)},
    )
    details = {
        name: xr.DataArray(values.to_numpy(), [(values.index.name, values.index.tolist())])
        for name, values in result.details.items()
    }
    return dataset.assign(result.statistics | details)

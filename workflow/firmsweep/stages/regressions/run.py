"""The stage: estimate on a worker, and store the result."""

from pathlib import Path

import pandas as pd
import xarray as xr

from firmkernels.errors import InputError, unknown
from firmsweep.core.progress import log
from firmsweep.core.spec import at
from firmsweep.data.estimators.fitting import fit_regression
from firmsweep.data.estimators.options import DISTRIBUTED
from firmsweep.data.estimators.sample import Estimate
from firmsweep.data.panel import open_panel, read_about
from firmsweep.engine.job import Job
from firmsweep.io.stores import provenance, write_store
from firmsweep.stages.regressions.spec import RegressionSpec

_BY_TERM = {
    "coef": "coefficient",
    "se": "standard error",
    "p_value": "two-sided p-value",
    "lower": "lower end of the 95% interval",
    "upper": "upper end of the 95% interval",
}


def run(job: Job[RegressionSpec]) -> str:
    spec, panel = job.spec, job.study.output("panels", job.spec.panel)
    about = read_about(panel)
    for name in (name for name in spec.named_columns() if name in about.lacking):
        raise InputError(f"the column '{name}' needs {', '.join(about.lacking[name])}, which the panel lacks")
    if spec.estimator in DISTRIBUTED:
        result = fit_regression(open_panel(panel).frame, spec, job.pool)
    else:
        result = job.pool.run(_fit, panel, spec)
    for term in spec.published:
        if term not in result.coef:
            with at("published"):
                raise unknown("term", term, result.coef.index)
    for warning in result.warnings:
        log.warning("%s: %s", job.name, warning)
    attributes = spec.model_dump() | spec.options().model_dump()
    attributes |= {"simulated": about.simulated, "notes": [*result.warnings, *result.notes, *about.remarks()]}
    attributes["warnings"] = list(result.warnings)
    attributes["needs_data"] = job.study.spec("panels", spec.panel).root(job.study).source == "simulated"
    dataset = _as_dataset(result).assign_attrs(attributes, **provenance(job.section, job.code_hash))
    write_store(dataset, job.output, {"residuals": _residuals(result, panel)})
    return f"{spec.estimator} on {result.residuals.count():,} rows"


def _fit(panel: Path, spec: RegressionSpec) -> Estimate:
    return fit_regression(open_panel(panel).frame, spec)


def _residuals(result: Estimate, panel: Path) -> xr.Dataset:
    """A row for each of the panel's, in its order."""
    keys = pd.read_parquet(panel, columns=["firm", "year"])
    coordinates = {name: ("row", column.to_numpy()) for name, column in keys.items()}
    return xr.Dataset({"residual": ("row", result.residuals.to_numpy())}, coordinates)


def _as_dataset(result: Estimate) -> xr.Dataset:
    terms, summary = list(result.coef.index), result.summary()
    dataset = xr.Dataset(
        {
            **{
                name: ("term", summary[name].to_numpy(), {"long_name": text})
                for name, text in _BY_TERM.items()
            },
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

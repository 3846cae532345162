"""The experiment stage: one Dask task for each table or figure."""

import importlib

from firmkernels.exhibits import Exhibit
from firmsweep.experiments.spec import ExperimentSpec, experiments_module
from firmsweep.job import Job
from firmsweep.registry import load_model, portable
from firmsweep.store.exhibit_io import write_exhibits
from firmsweep.store.zarr_io import provenance


def run(job: Job[ExperimentSpec]) -> None:
    names, reference = job.spec.names(), portable(job.spec.model)
    found = job.pool.map(run_experiment, [(reference, name) for name in names], job.name)
    attributes = {**provenance("experiments", job.code_hash), "model": load_model(reference).name}
    write_exhibits(dict(zip(names, found, strict=True)), job.output, attributes)


def run_experiment(reference: str, name: str) -> Exhibit:
    exhibit: Exhibit = getattr(importlib.import_module(experiments_module(reference)), name)()
    return exhibit

"""The experiment stage: one Dask task for each table or figure."""

from firmkernels.exhibits import Exhibit
from firmsweep.core.registry import defined_in, load_model
from firmsweep.engine.guard import Code, watch_whole
from firmsweep.engine.job import Job
from firmsweep.engine.tasks import Tasks
from firmsweep.io.exhibits import write_exhibits
from firmsweep.io.stores import provenance
from firmsweep.stages.experiments.spec import ExperimentSpec, experiments_module


def run(job: Job[ExperimentSpec]) -> None:
    names, code = job.spec.names(), Code.of(job.spec.model, job.spec.code_files())
    found = Tasks(job.pool, code).map(run_experiment, [(code.model, name) for name in names], job.name)
    attributes = {**provenance("experiments", job.code_hash), "model": load_model(code.model).name}
    write_exhibits(dict(zip(names, found, strict=True)), job.output, attributes)


def run_experiment(reference: str, name: str) -> Exhibit:
    return watch_whole(f"the experiment {name}", reference, defined_in(experiments_module(reference), name))

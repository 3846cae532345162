"""The training stage."""

from collections.abc import Mapping

from firmkernels.errors import InputError
from firmkernels.protocol import Point, Solution
from firmsweep.core.progress import log
from firmsweep.core.registry import load_model
from firmsweep.engine.guard import Code, watch_whole
from firmsweep.engine.job import Job
from firmsweep.engine.tasks import Tasks
from firmsweep.io.stores import provenance
from firmsweep.io.weights import write_weights
from firmsweep.stages.networks.spec import NetworkSpec


def run(job: Job[NetworkSpec]) -> None:
    spec, point = job.spec, job.spec.point(job.study)
    code = Code.of(spec.model)
    trained = Tasks(job.pool, code).run(train, code.model, point, spec.box, spec.seed)
    if trained.status != "ok":
        raise InputError(f"training ended as {trained.status}: {trained.message}")
    if trained.warning:
        log.warning("%s: %s", job.name, trained.warning)
    about = {"model": spec.declaration().name, "box": spec.box, "seed": spec.seed, "warning": trained.warning}
    attributes = {**point, **provenance("networks", job.code_hash), **about}
    write_weights({**trained.values, "residual": trained.residual}, job.output, attributes)


def train(reference: str, point: Point, box: Mapping[str, tuple[float, float]], seed: int) -> Solution:
    trainer = load_model(reference).train
    assert trainer is not None
    return watch_whole("training", reference, lambda: trainer(point, box, seed))

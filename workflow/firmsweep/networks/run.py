"""The training stage."""

from collections.abc import Mapping

from firmkernels.errors import InputError
from firmkernels.protocol import Point, Solution
from firmsweep.job import Job
from firmsweep.networks.spec import NetworkSpec
from firmsweep.networks.weights import write_weights
from firmsweep.progress import log
from firmsweep.registry import load_model, portable
from firmsweep.store.zarr_io import provenance


def run(job: Job[NetworkSpec]) -> None:
    spec, point = job.spec, job.spec.point(job.study)
    log.info("%s: training", job.name)
    trained = job.pool.run(train, portable(spec.model), point, spec.box, spec.seed)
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
    return trainer(point, box, seed)

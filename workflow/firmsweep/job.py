"""What a stage's `run(job)` is given."""

from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from firmsweep.cluster.pool import Pool
from firmsweep.config.spec import Spec
from firmsweep.config.study import Study

S = TypeVar("S", bound=Spec)


@dataclass(frozen=True)
class Job(Generic[S]):
    name: str
    spec: S
    study: Study  # `study.output(section, name)` is the absolute path of what another entry wrote
    output: Path
    pool: Pool  # Dask workers, local or on SLURM, started at the first task
    code_hash: str  # of the stage's code and of the entry's models

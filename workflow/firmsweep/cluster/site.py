"""Site settings: where workers run. They live in a profile's `site.yaml`, and change no result."""

import re
from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from firmsweep.cluster.pool import POINT_TIMEOUT_SECONDS
from firmsweep.core.spec import Names, Strict

Word = Annotated[str, Field(coerce_numbers_to_str=True)]
_NAME = (r"[\w.,:@+-]+", "one name, without spaces")
_FORMS = {
    "memory": (r"\d+(\.\d+)? ?[MGT](i?B)?", "a size with its unit, such as 4GB or 500MB"),
    "walltime": (
        r"(\d+-)?\d+(:\d\d){0,2}",
        "a time as SLURM writes it, such as 02:00:00, or 1-12:00:00 with days",
    ),
    **dict.fromkeys(("partition", "account", "scheduler_interface", "worker_interface"), _NAME),
}


class Site(Strict):
    backend: Literal["local", "slurm"] = "local"
    """Where workers run."""
    point_timeout: float = Field(default=POINT_TIMEOUT_SECONDS, gt=0, le=1e8)
    """Seconds before one point, of any stage, is given up as `error`. Compiling and time spent suspended do
    not count. For experiments, training and simulation, it is the time between steps."""
    dashboard_port: int | None = Field(default=None, ge=1, le=65535)
    """Serve Dask's dashboard on this loopback port. It needs `firmsweep[dashboard]`."""

    jobs: int = Field(default=2, ge=1)
    """The most worker jobs that one stage has at a time, queued or running. A stage with few tasks submits
    fewer."""
    cores: int = Field(default=1, ge=1)
    """Cores of each job. Each runs one worker."""
    memory: Word = "4GB"
    """Memory of each job."""
    walltime: Word = "01:00:00"
    """The time limit of each job. One that runs out is replaced."""
    partition: Word | None = None
    """If omitted, the site's default."""
    account: Word | None = None
    """If omitted, the site's default."""
    directives: Names = []
    """Further `sbatch` options. One such as `--time` beats the key for the same thing. `--array`, `--wait`
    and `--test-only` are refused, and a job's name and log are firmsweep's to set."""
    startup: Names = []
    """Shell lines to run before the worker, such as `module load python`. One that fails ends the job."""
    scheduler_interface: Word | None = None
    """The network interface on this machine. If omitted, the one on the route to the compute nodes."""
    worker_interface: Word | None = None
    """The network interface on the compute nodes. If omitted, the one on the route back."""
    stages_at_once: int = Field(default=2, ge=1)
    """How many stages may run side by side, each with its own `jobs`."""
    poll_seconds: float = Field(default=10.0, ge=0.1)
    """Seconds between calls of `squeue`."""
    queue_timeout: float = Field(default=43_200.0, gt=0)
    """Seconds with no job running before the stage gives up."""
    connect_timeout: float = Field(default=300.0, gt=0)
    """Seconds that a running job has to connect, and for which a suspended job is kept."""
    latency_wait: float = Field(default=90.0, ge=0)
    """Seconds that the shared disk may take to show a new file. Keep it well under `connect_timeout`."""

    @field_validator(*_FORMS)
    @classmethod
    def _well_formed(cls, text: str | None, info: ValidationInfo) -> str | None:
        pattern, form = _FORMS[str(info.field_name)]
        if text is not None and not re.fullmatch(pattern, text):
            raise ValueError(f"must be {form}, not {text!r:.60}")
        return text

    @field_validator("directives")
    @classmethod
    def _one_job_at_a_time(cls, directives: list[str]) -> list[str]:
        for directive in directives:
            if re.search(r"(^|\s)(--array\b|-a\s*\d|(--wait|-W|--test-only)(\s|$))", directive):
                raise ValueError(f"'{directive}' cannot be used: each sbatch must queue one job and return")
        return directives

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
    point_timeout: float = Field(default=POINT_TIMEOUT_SECONDS, gt=0, le=1e8)
    dashboard_port: int | None = Field(default=None, ge=1, le=65535)

    jobs: int = Field(default=2, ge=1)
    cores: int = Field(default=1, ge=1)
    memory: Word = "4GB"
    walltime: Word = "01:00:00"
    partition: Word | None = None
    account: Word | None = None
    directives: Names = []
    startup: Names = []
    scheduler_interface: Word | None = None
    worker_interface: Word | None = None
    stages_at_once: int = Field(default=2, ge=1)
    poll_seconds: float = Field(default=10.0, ge=0.1)
    queue_timeout: float = Field(default=43_200.0, gt=0)
    connect_timeout: float = Field(default=300.0, gt=0)
    latency_wait: float = Field(default=90.0, ge=0)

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

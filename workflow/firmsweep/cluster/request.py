"""What a worker job asks of SLURM, and its script. Nothing but site.yaml decides what site.yaml sets."""

import math
import os
import re
import shlex
import sys
from collections.abc import Sequence

from firmsweep.cluster.dask_pool import dask_settings
from firmsweep.cluster.processes import WORKER_ENVIRONMENT
from firmsweep.cluster.site import Site
from firmsweep.cluster.worker import MARK

# Sites export these as defaults. sbatch would let them beat the script, so they become its first lines instead.
_SITE_DEFAULTS = {
    "SLURM_CLUSTERS": "clusters",
    **{f"SBATCH_{name.upper()}": name for name in ("clusters", "account", "partition", "qos")},
    **{f"SBATCH_{name.upper()}": name for name in ("reservation", "constraint", "wckey")},
}
_SHORT = {"clusters": "M", "exclude": "x", "nodelist": "w", "partition": "p", "time": "t"}
_DASK_ENVIRONMENT = {
    "DASK_" + key.upper().replace(".", "__").replace("-", "_"): repr(value)
    for key, value in dask_settings(dashboard=False).items()
    if key.startswith("distributed.worker.")
}


class Request:
    """Of two `#SBATCH` lines that set one option, the later holds."""

    def __init__(self, site: Site) -> None:
        self.site = site
        options = {name: os.environ[key] for key, name in _SITE_DEFAULTS.items() if os.environ.get(key)}
        options |= {name: value for name in ("partition", "account") if (value := getattr(site, name))}
        options |= {"ntasks": "1", "cpus-per-task": str(site.cores), "time": site.walltime}
        if not any("--mem-per-" in line for line in site.directives):
            options["mem"] = _slurm_memory(site.memory)
        self.lines = [
            *(f"--{name}={shlex.quote(value)}" for name, value in options.items()),
            *site.directives,
        ]

    def option(self, name: str) -> str:
        """The value in force of one of the options in `_SHORT`, or ""."""
        pattern = rf"""(?:^|\s)(?:--{name}[=\s]+|-{_SHORT[name]}\s*)["']?([^\s"']+)"""
        return str(["", *re.findall(pattern, "\n".join(self.lines))][-1])

    @property
    def clusters(self) -> list[str]:
        return [name for name in self.option("clusters").split(",") if name not in ("", "all")]

    @property
    def walltime_seconds(self) -> float:
        """SLURM reads M, M:S, H:M:S, D-H, D-H:M and D-H:M:S, and takes 0 for no limit."""
        if not re.fullmatch(r"(\d+-)?\d+(:\d+){0,2}", text := self.option("time")):
            return math.inf
        days, _, rest = text.rpartition("-")
        fields = [int(field) for field in rest.split(":")]
        units = (3600, 60, 1) if days or len(fields) == 3 else (60, 1)
        seconds = sum(field * unit for field, unit in zip(fields, units, strict=False))
        return 86_400 * int(days or 0) + seconds or math.inf

    def script(self, worker_arguments: Sequence[str]) -> str:
        exports = (f"{name}={value}" for name, value in (WORKER_ENVIRONMENT | _DASK_ENVIRONMENT).items())
        worker = [sys.executable, "-P", "-m", "firmsweep.cluster.worker", *worker_arguments]
        lines = [
            "#!/usr/bin/env bash",
            *(f"#SBATCH {line}" for line in self.lines),
            f'echo "{MARK}started on ${{SLURMD_NODENAME:-$HOSTNAME}}"',
            "set -e",
            """trap 'echo "startup failed at: $BASH_COMMAND" >&2' ERR""",
            *self.site.startup,
            f"export {shlex.join(exports)}",
            f"exec {shlex.join(worker)}",
        ]
        return "\n".join(lines) + "\n"


def _slurm_memory(memory: str) -> str:
    """Rounded up to SLURM's binary units, so that 4GB asks for 4G."""
    from dask.utils import parse_bytes

    size = parse_bytes(memory)
    return f"{math.ceil(size / 2**30)}G" if size >= 2**30 else f"{math.ceil(size / 2**20)}M"

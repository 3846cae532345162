"""Why a site does not work: which check failed, in the words of a job's log, and which settings to change."""

import re
from collections.abc import Sequence
from enum import Enum
from pathlib import Path

from firmsweep.cluster import worker
from firmsweep.cluster.late_files import still_missing
from firmsweep.cluster.pool import ClusterError
from firmsweep.cluster.slurm_answers import plain

_LINES_OF_EACH_KIND = 3
_LONGEST_LINE = 300
_BYTES_AT_EACH_END = 200_000
_CAUSE = re.compile(
    r"error|exception|fatal|fail|not found|no such|no module|cannot|unable|denied|killed|illegal|oom",
    re.IGNORECASE,
)
_NOISE = re.compile(
    rf"^({worker.MARK}|Traceback|During handling|The above exception|\s|$)| - (INFO|DEBUG) - "
)


class Check(Enum):
    """In the order in which a job passes them."""

    QUEUE = "the queue"
    FOLDER = "the shared folder"
    PYTHON = "the Python environment"
    OUTWARD = "the network from the compute nodes to the login node"
    INWARD = "the network from the login node to the compute nodes"


class SiteError(ClusterError):
    """`keys` are the settings of site.yaml that may mend it. By default the checks before `check` have `passed`."""

    def __init__(
        self, check: Check, problem: str, keys: Sequence[str] = (), passed: Sequence[Check] | None = None
    ) -> None:
        listed = " and ".join(filter(None, [", ".join(keys[:-1]), *keys[-1:]]))
        super().__init__(problem + (f"\nCheck {listed} in site.yaml." if keys else ""))
        self.check, self.problem, self.keys = check, problem, keys
        self.passed = list(Check)[: list(Check).index(check)] if passed is None else passed


NETWORK_KEYS = ("scheduler_interface", "worker_interface")
SHARE_THE_FOLDER = "The study must be on a disk that the compute nodes share and can write to."
_PROBLEMS = {
    worker.NO_FOLDER: (Check.FOLDER, ("latency_wait",)),
    worker.NO_INTERFACE: (Check.OUTWARD, ("worker_interface",)),
    worker.NO_ROUTE: (Check.OUTWARD, ("scheduler_interface",)),
    worker.NO_TRUST: (Check.OUTWARD, ()),
}


def failed_start(what: str, log: Path, latency_wait: float) -> SiteError:
    """The error for a job that never connected. `what` is how it ended."""
    if still_missing([log], latency_wait):
        return SiteError(
            Check.FOLDER, f"{what}, and wrote no log to {log}. {SHARE_THE_FOLDER}", ["latency_wait"]
        )
    text = _read(log)
    for problem, (check, keys) in _PROBLEMS.items():
        if found := re.search(f"{worker.MARK}{problem}: (.*)", text):
            advice = f"\n{SHARE_THE_FOLDER}" if check is Check.FOLDER else ""
            return SiteError(check, f"{what}. Its log is {log}\n  | {found[1]}{advice}", keys)
    if worker.PYTHON_WORKS in text:
        return SiteError(
            Check.OUTWARD, f"{what}. {quoted(log)}", [*NETWORK_KEYS, "memory", "connect_timeout"]
        )
    return SiteError(Check.PYTHON, f"{what}. {quoted(log)}", ["startup"])


def quoted(log: Path) -> str:
    """A log's path, its first lines that name a failure, since later ones follow from those, and its last lines."""
    lines = list(dict.fromkeys(line for line in _read(log).splitlines() if not _NOISE.search(line)))
    chosen = {*list(filter(_CAUSE.search, lines))[:_LINES_OF_EACH_KIND], *lines[-_LINES_OF_EACH_KIND:]}
    return "\n".join(
        [f"Its log is {log}", *(f"  | {line[:_LONGEST_LINE]}" for line in lines if line in chosen)]
    )


def _read(log: Path) -> str:
    """Only the two ends of a large log."""
    try:
        with log.open("rb") as file:
            start = file.read(_BYTES_AT_EACH_END)
            file.seek(max(len(start), log.stat().st_size - _BYTES_AT_EACH_END))
            return plain((start + file.read()).decode(errors="replace"))
    except OSError:
        return ""

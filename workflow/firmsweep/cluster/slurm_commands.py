"""SLURM's own commands, for the jobs of one name."""

import contextlib
import getpass
import os
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from firmsweep.cluster.pool import WORKER_ENVIRONMENT, ClusterError

_COMMAND_SECONDS = 120


@dataclass(frozen=True)
class Queue:
    job_name: str
    log_folder: Path

    def submit(self, script: str) -> str:
        """The new job's id. A refusal raises ClusterError with SLURM's own words."""
        log = str(self.log_folder).replace("%", "%%") + "/%j.log"
        options = ["--parsable", "--no-requeue", f"--job-name={self.job_name}", f"--output={log}"]
        answer = _run(["sbatch", *options], script)
        if answer.returncode:
            raise ClusterError(f"sbatch rejected the worker job: {' '.join(answer.stderr.split())}")
        return answer.stdout.strip().splitlines()[-1].split(";")[0]

    def states(self) -> dict[str, tuple[str, str]] | None:
        """Each recent job's state and reason, or None if the controller does not answer."""
        answer = _run(["squeue", "--noheader", "--states=all", "--format=%i|%T|%r", *self._ours])
        if answer.returncode:
            return None
        fields = (line.strip().split("|", 2) for line in answer.stdout.splitlines() if line.count("|") >= 2)
        return {job: (state, reason) for job, state, reason in fields}

    def cancel(self, jobs: Sequence[str] = ()) -> None:
        """Cancel these jobs, or else all of ours."""
        _run(["scancel", *(jobs or self._ours)])

    def start_janitor(self, keys: Path) -> subprocess.Popen[bytes]:
        """A process that cancels our jobs and removes the keys once the driver is gone, even by SIGKILL."""
        script = 'trap "" HUP INT TERM; read -r ended; keys=$1; shift; [ -n "$ended" ] || scancel "$@"; rm -rf "$keys"'
        return subprocess.Popen(
            ["sh", "-c", script, "firmsweep-janitor", str(keys), *self._ours],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            env=_environment(),
        )

    def log_of(self, job: str) -> str:
        """The path of a job's log, and its last lines."""
        path, lines = self.log_folder / f"{job}.log", []
        with contextlib.suppress(OSError):
            lines = path.read_text(errors="replace").splitlines()[-8:]
        return "\n".join([f"Its log is {path}", *(f"  | {line}" for line in lines)])

    @property
    def _ours(self) -> list[str]:
        return [f"--name={self.job_name}", f"--user={getpass.getuser()}"]


def _run(command: list[str], text: str = "") -> subprocess.CompletedProcess[str]:
    if not shutil.which(command[0]):
        raise ClusterError(
            f"{command[0]} was not found: is this a SLURM login node? Plain `snakemake` runs locally"
        )
    try:
        return subprocess.run(
            command, input=text, capture_output=True, text=True, timeout=_COMMAND_SECONDS, env=_environment()
        )
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(command, 1, "", f"no answer in {_COMMAND_SECONDS} s")


def _environment() -> dict[str, str]:
    """Without the variables of an enclosing job, or those that would hide our jobs from us."""
    stale = ("SLURM_", "SQUEUE_", "SCANCEL_")
    kept = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT")
    return {
        k: v for k, v in os.environ.items() if not k.startswith(stale) or k.startswith(kept)
    } | WORKER_ENVIRONMENT

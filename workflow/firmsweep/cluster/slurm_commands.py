"""SLURM's own commands, for the jobs of one name."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from firmsweep.cluster.diagnosis import Check, SiteError
from firmsweep.cluster.request import Request
from firmsweep.cluster.slurm_answers import plain, submitted_job

_COMMAND_SECONDS = 120
_JOB_LINE = re.compile(r"^\s*(\d+)\|([A-Z_]+)\|([^|\n]*)(?:\|([^|\s]*))?\s*$", re.MULTILINE)
_NODE_LINE = re.compile(r"^([\w.-]+)\|([^|\s]+)\|([^|\s]+)\|(\S+)\s*$", re.MULTILINE)
_NODE_IS_UP = re.compile(r"(idle|mix|alloc|comp|plnd)[-~#%+]?")
# Runs the last line that it was sent, once the driver is gone.
_JANITOR = 'trap "" HUP INT TERM; while read -r line; do last=$line; done; eval "$last"; rm -rf "$1"'
_AWAIT_PROCESS = "n=0; while [ $((n += 1)) -le {seconds} ] && kill -0 {process}; do sleep 1; done"


class Refusal(Exception):
    """A command failed. The text is SLURM's own."""


@dataclass(frozen=True)
class Listed:
    state: str
    reason: str
    node: str
    cluster: str


@dataclass
class Listing:
    jobs: dict[str, Listed] = field(default_factory=dict)
    answered: set[str] = field(default_factory=set)  # the clusters on which an unlisted job does not exist


@dataclass(frozen=True)
class Node:
    name: str
    address: str
    is_up: bool


class Queue:
    """A job is known by its id and its cluster, which is "" for the one that plain commands reach."""

    def __init__(self, request: Request, job_name: str, log_folder: Path) -> None:
        self.request, self.job_name, self.log_folder = request, job_name, log_folder
        self._clusters = dict.fromkeys(["", *request.clusters])
        self._user = f"--user={os.getuid()}"
        self._janitor: subprocess.Popen[bytes] | None = None
        self._last_words = ":"  # what the janitor is to run

    def submit(self, script: str, exclude: Collection[str] = ()) -> tuple[str, str] | None:
        """The new job, or None if sbatch succeeds without naming it. A job may exist even after a Refusal."""
        log = str(self.log_folder).replace("%", "%%") + "/%j.log"
        options = ["--parsable", "--no-requeue", f"--job-name={self.job_name}"]
        options += [f"--output={log}", f"--error={log}"]  # where a failure's cause is looked for
        if exclude:
            options.append("--exclude=" + ",".join(filter(None, [self.request.option("exclude"), *exclude])))
        answer = _run(["sbatch", *options], script, self._tell_janitor_of_sbatch)
        self._write_to_janitor(self._last_words)
        job = submitted_job(answer.stdout, answer.stderr)
        if job:
            self._clusters.setdefault(job[1])
        elif answer.returncode or "submission failed" in answer.stderr + answer.stdout:
            raise _refusal(answer)
        return job

    def listing(self, expected: Mapping[str, str]) -> Listing:
        """All recent jobs of our name, and the `expected` ones even if a wrapper renamed them."""
        listing = Listing()
        for cluster in list(self._clusters):
            with contextlib.suppress(Refusal):
                listing.jobs |= self._jobs(cluster, f"--name={self.job_name}")
                lacking = [job for job in expected if expected[job] == cluster and job not in listing.jobs]
                if lacking:
                    listing.jobs |= self._jobs(cluster, f"--jobs={','.join(lacking)}")
                listing.answered.add(cluster)
        return listing

    def cancel(self, jobs: Mapping[str, str]) -> bool:
        """Whether SLURM took the order."""
        answers = [_run(command) for command in self._cancel_commands(jobs)]
        return not any(answer.returncode and "Invalid job id" not in answer.stderr for answer in answers)

    def cancel_all(self, jobs: Mapping[str, str]) -> bool:
        """These, and any others of our name."""
        by_name = [_run(command).returncode for command in self._cancel_by_name()]
        return self.cancel(jobs) and not all(by_name)

    def nodes(self) -> list[Node]:
        """Those of the partitions that our jobs go to."""
        partitions = set(filter(None, self.request.option("partition").split(",")))
        command = ["sinfo", "--all", "--noheader", "--Node", "--format=%N|%o|%P|%t"]
        rows = _NODE_LINE.findall(_output([*command, *_on(",".join(self.request.clusters))]))
        ours = [row for row in rows if row[2].rstrip("*") in partitions or (not partitions and "*" in row[2])]
        nodes = (Node(name, at, bool(_NODE_IS_UP.fullmatch(state))) for name, at, _, state in ours or rows)
        return list(dict.fromkeys(nodes))

    def controllers(self) -> list[str]:
        """Their addresses or names."""
        hosts = re.findall(
            r"SlurmctldHost\S*\s*=\s*([\w.-]+)(?:\((.+)\))?", _output(["scontrol", "show", "config"])
        )
        return [address or name for name, address in hosts]

    def start_janitor(self, keys: Path) -> None:
        """A process that cancels our jobs and removes the keys once the driver is gone, even by SIGKILL."""
        self._janitor = subprocess.Popen(
            ["sh", "-c", _JANITOR, "firmsweep-janitor", str(keys)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            env=_environment(),
        )
        self.tell_janitor({})

    def tell_janitor(self, jobs: Mapping[str, str]) -> None:
        self._last_words = "; ".join(map(shlex.join, [*self._cancel_by_name(), *self._cancel_commands(jobs)]))
        self._write_to_janitor(self._last_words)

    def dismiss_janitor(self, all_cancelled: bool) -> None:
        if self._janitor:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._janitor.communicate(b":\n" if all_cancelled else b"", timeout=5)

    def _tell_janitor_of_sbatch(self, process: int) -> None:
        """A slow sbatch can make its job after the driver has gone, so the janitor is to outwait it."""
        waiting = _AWAIT_PROCESS.format(seconds=_COMMAND_SECONDS, process=process)
        self._write_to_janitor(f"{self._last_words}; {waiting}; {self._last_words}")

    def _write_to_janitor(self, line: str) -> None:
        if self._janitor and self._janitor.stdin:
            with contextlib.suppress(OSError, ValueError):
                self._janitor.stdin.write(f"{line}\n".encode())

    def _jobs(self, cluster: str, choice: str) -> dict[str, Listed]:
        command = ["squeue", "--all", "--noheader", "--states=all", "--format=%i|%T|%r|%N"]
        try:
            rows = _JOB_LINE.findall(_output([*command, self._user, choice, *_on(cluster)]))
        except Refusal as refusal:
            if "Invalid job id" in str(refusal):  # its answer for a job that it has forgotten
                return {}
            raise
        return {job: Listed(state, reason, node, cluster) for job, state, reason, node in rows}

    def _cancel_by_name(self) -> list[list[str]]:
        return [["scancel", *_on(at), self._user, f"--name={self.job_name}"] for at in list(self._clusters)]

    def _cancel_commands(self, jobs: Mapping[str, str]) -> list[list[str]]:
        return [["scancel", *_on(at), *(job for job in jobs if jobs[job] == at)] for at in set(jobs.values())]


def require_slurm() -> None:
    for command in ("sbatch", "squeue", "scancel"):
        if not shutil.which(command):
            problem = f"{command} was not found: is this a SLURM login node? Plain `snakemake` runs locally"
            raise SiteError(Check.QUEUE, problem)


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _output(command: list[str]) -> str:
    answer = _run(command)
    if answer.returncode:
        raise _refusal(answer)
    return plain(answer.stdout)


def _refusal(answer: subprocess.CompletedProcess[str]) -> Refusal:
    words = plain(f"{answer.stderr} {answer.stdout}").split()
    return Refusal(" ".join(words) or f"exit code {answer.returncode}")


def _run(
    command: list[str], text: str = "", started: Callable[[int], None] = lambda process: None
) -> subprocess.CompletedProcess[str]:
    """In a session of its own: Ctrl-C cannot cut it off half way, and a time-out ends all that a wrapper began."""
    try:
        with subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            errors="replace",
            env=_environment(),
            start_new_session=True,
        ) as process:
            try:
                started(process.pid)
                output, errors = process.communicate(text, _COMMAND_SECONDS)
            except BaseException:
                with contextlib.suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
                raise
        return subprocess.CompletedProcess(command, process.returncode, output, errors)
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(command, 1, "", f"no answer in {_COMMAND_SECONDS} s")
    except OSError as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))


def _environment() -> dict[str, str]:
    """Without the variables of an enclosing job, or those that would change our jobs or hide them from us."""
    stale = ("SLURM_", "SLURMD_", "SBATCH_", "SQUEUE_", "SCANCEL_", "SINFO_")
    kept = ("SLURM_CONF", "SLURM_JWT")
    return {
        name: text for name, text in os.environ.items() if not name.startswith(stale) or name.startswith(kept)
    }

"""Solving a batch in a child process, and finding out which point hung or killed it.

A worker that is cancelled dies together with its child and records nothing. So a death that the worker
lives to see twice, at the same point, is that point's own fault.
"""

import atexit
import mmap
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from multiprocessing.connection import Pipe

import numpy as np

from firmkernels.protocol import Solution, Value
from firmsweep.cluster.pool import WORKER_ENVIRONMENT, ClusterError
from firmsweep.sweeps.solving import Rows, Work

_NOT_STARTED = -1
_STARTS_ALLOWED = 3


@dataclass(frozen=True)
class Batch:
    work: Work
    model_hash: str
    fixed: Mapping[str, Value]
    columns: Mapping[str, np.ndarray]
    point_timeout: float

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())))

    def between(self, start: int, stop: int) -> "Batch":
        return replace(self, columns={name: column[start:stop] for name, column in self.columns.items()})


@dataclass(frozen=True)
class Refusal:
    """The child cannot solve any point of this batch."""

    reason: str


class _Died(Exception):
    def __init__(self, row: int, exit_code: int) -> None:
        self.row, self.exit_code = row, exit_code


class _Child:
    def __init__(self) -> None:
        self.channel, theirs = Pipe()
        with tempfile.TemporaryFile() as file, theirs:
            os.write(file.fileno(), bytes(8))
            self.marker = memoryview(mmap.mmap(file.fileno(), 8)).cast("q")
            descriptors = (theirs.fileno(), file.fileno())
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "firmsweep.sweeps.child", *map(str, descriptors)],
                pass_fds=descriptors,
                env=os.environ | WORKER_ENVIRONMENT,
                stdin=subprocess.DEVNULL,
                process_group=0,  # Ctrl-C is for the driver to act on
            )

    def solve(self, batch: Batch, pieces: list[Rows]) -> None:
        """Append the batch's rows to `pieces` as they arrive."""
        self.marker[0], received = _NOT_STARTED, 0
        try:
            self.channel.send(batch)
            while received < batch.size:
                answer = self.channel.recv()
                if isinstance(answer, Refusal):
                    raise ClusterError(answer.reason)
                pieces.append(answer)
                received += len(answer.status)
        except (EOFError, OSError):
            raise _Died(self.marker[0], self.process.wait()) from None

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        self.channel.close()


# Children outlive their batch, since starting one costs a second. A child holds one version of a model.
_idle: list[tuple[tuple[str, str] | None, _Child]] = []
_idle_lock = threading.Lock()
_busy: set[_Child] = set()
_MOST_IDLE = 2 * (os.cpu_count() or 1)


def start_children(count: int) -> None:
    with _idle_lock:
        _idle.extend((None, _Child()) for _ in range(count))


def solve_isolated(batch: Batch) -> Rows:
    pieces: list[Rows] = []
    deaths: dict[int, int] = {}
    condemned: dict[int, str] = {}
    while (done := sum(len(piece.status) for piece in pieces)) < batch.size:
        if done in condemned:
            pieces.append(Rows.of([Solution("error", message=condemned.pop(done))], []))
            continue
        try:
            _attempt(batch.between(done, min(condemned, default=batch.size)), pieces)
        except _Died as death:
            row = _NOT_STARTED if death.row == _NOT_STARTED else done + death.row
            deaths[row] = deaths.get(row, 0) + 1
            if row == _NOT_STARTED and deaths[row] >= _STARTS_ALLOWED:
                raise ClusterError(
                    f"the solver process {_fate(death.exit_code)} before its first point"
                ) from None
            if row >= sum(len(piece.status) for piece in pieces):
                if death.exit_code == -signal.SIGALRM:
                    condemned[row] = f"the point ran past point_timeout ({batch.point_timeout:g} s)"
                elif deaths[row] > 1:
                    condemned[row] = f"the point's process {_fate(death.exit_code)}"
    return Rows.joined(pieces)


def _attempt(batch: Batch, pieces: list[Rows]) -> None:
    holds = (batch.work.model, batch.model_hash)
    with _idle_lock:
        found = next((position for position, (held, _) in enumerate(_idle) if held in (holds, None)), None)
        child = None if found is None else _idle.pop(found)[1]
    child = child or _Child()
    _busy.add(child)
    try:
        child.solve(batch, pieces)
    except BaseException:
        child.stop()
        if child not in _busy:
            raise ClusterError("the batch was abandoned") from None
        raise
    finally:
        _busy.discard(child)
    with _idle_lock:
        _idle.append((holds, child))
        if len(_idle) > _MOST_IDLE:
            _idle.pop(0)[1].stop()


def abandon_batches() -> None:
    """End the batches that other threads of this process are waiting for, and blame no point."""
    for child in _busy.copy():
        _busy.discard(child)
        child.process.kill()


def _fate(exit_code: int) -> str:
    return (
        f"was killed by {signal.Signals(-exit_code).name}"
        if exit_code < 0
        else f"exited with code {exit_code}"
    )


@atexit.register
def stop_idle_children() -> None:
    with _idle_lock:
        while _idle:
            _idle.pop()[1].stop()

"""The process in which a worker's points are solved, so that a point can hang or crash alone.

Run as `python -m firmsweep.sweeps.child CHANNEL_FD MARKER_FD`; `isolation.py` is the other end.
"""

import mmap
import os
import signal
import sys
import threading
import time
from multiprocessing.connection import Connection
from typing import Any

from numba.core import event
from numba.core.registry import cpu_target

from firmkernels.protocol import TRAINED, Lazy, Solution
from firmsweep.registry import load_model, model_hash
from firmsweep.sweeps.isolation import Batch, Refusal
from firmsweep.sweeps.points import BASE
from firmsweep.sweeps.solving import Rows, Solver

_SECONDS_BETWEEN_REPORTS = 0.25
_LONGEST_MESSAGE = 300


class Alarm(event.Listener):
    """Ends this process, whatever it is doing, when a point overruns. Compiling does not count."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._depth = 0

    def set(self, seconds: float) -> None:
        self.seconds = seconds
        signal.setitimer(signal.ITIMER_REAL, seconds)

    def on_start(self, _: Any) -> None:
        self._depth += 1
        signal.setitimer(signal.ITIMER_REAL, 0)

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self.set(self.seconds)


def solve_batch(batch: Batch, channel: Connection, marker: memoryview, alarm: Alarm) -> None:
    solver, trained = _prepare(batch)
    fixed, fixed_base = _split(batch.fixed)
    columns, base_columns = _split({name: column.tolist() for name, column in batch.columns.items()})
    solutions: list[Solution] = []
    last_report = time.monotonic()
    for row in range(batch.size):
        point = fixed | trained | {name: column[row] for name, column in columns.items()}
        base = fixed_base | trained | {name: column[row] for name, column in base_columns.items()}
        marker[0] = row
        alarm.set(batch.point_timeout)
        try:
            solutions.append(solver.solve(point, base))
        except Exception as error:
            solutions.append(_failure(error))
        if row == batch.size - 1 or time.monotonic() - last_report > _SECONDS_BETWEEN_REPORTS:
            alarm.set(0)
            channel.send(_packed(solutions, solver))
            solutions, last_report = [], time.monotonic()


def _prepare(batch: Batch) -> tuple[Solver, dict[str, Any]]:
    model = load_model(batch.work.model)
    for function in (model.solve, model.transition if batch.work.change else None):
        if isinstance(function, Lazy):
            _ = function.function
    if model_hash(batch.work.model) != batch.model_hash:
        raise RuntimeError("its code on the worker is not the code that this run started with; run again")
    if batch.work.network is None:
        return Solver(model, batch.work), {}
    from firmsweep.networks.weights import read_weights

    return Solver(model, batch.work), {TRAINED: read_weights(batch.work.network)}


def _split(named: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    target = {name: value for name, value in named.items() if not name.startswith(BASE)}
    return target, {name.removeprefix(BASE): value for name, value in named.items() if name not in target}


def _packed(solutions: list[Solution], solver: Solver) -> Rows:
    """Values that do not fit their declaration are an error of the point that returned them."""
    try:
        return Rows.of(solutions, solver.results)
    except (TypeError, ValueError) as error:
        if len(solutions) == 1:
            return Rows.of([_failure(error)], [])
        return Rows.joined([_packed([solution], solver) for solution in solutions])


def _failure(error: Exception) -> Solution:
    return Solution("error", message=f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE])


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def main() -> None:
    channel = Connection(int(sys.argv[1]))
    marker = memoryview(mmap.mmap(int(sys.argv[2]), 8)).cast("q")
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGALRM])
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
    event.register("numba:compiler_lock", alarm := Alarm())
    cpu_target.target_context.refresh()  # numba's own start-up, done while waiting for the first batch
    try:
        while True:
            batch = channel.recv()
            try:
                solve_batch(batch, channel, marker, alarm)
            except Exception as error:
                channel.send(Refusal(f"cannot run {batch.work.model}: {error}"))
    except (EOFError, OSError):
        os._exit(0)


if __name__ == "__main__":
    main()

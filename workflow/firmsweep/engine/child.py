"""The process in which a worker's tasks run a model's code, so that a point can hang or crash alone.

Run as `python -m firmsweep.engine.child CHANNEL_FD MARKER_FD`; `isolation.py` is the other end.
"""

import mmap
import os
import signal
import sys
import threading
import time
import traceback
from multiprocessing.connection import Connection
from typing import Any

from numba.core import event
from numba.core.registry import cpu_target

from firmkernels.errors import InputError
from firmkernels.protocol import Lazy
from firmsweep.cluster.pool import ClusterError
from firmsweep.core.registry import running
from firmsweep.engine.guard import GUARD
from firmsweep.engine.isolation import Ended, Task


class _PauseWhileCompiling(event.Listener):
    def __init__(self) -> None:
        self._depth = 0

    def on_start(self, _: Any) -> None:
        self._depth += 1
        signal.setitimer(signal.ITIMER_REAL, 0)

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if not self._depth:
            GUARD.restart_clock()


def _run(task: Task, channel: Connection) -> Ended:
    try:
        model = task.code.load()
        if isinstance(model.solve, Lazy):
            with running(task.code.model):
                _ = (
                    model.solve.function
                )  # imported now, so that the first point's time-out does not pay for it
    except Exception as error:
        return Ended(ClusterError(f"cannot run {task.code.model}: {error}"))
    try:
        with running(task.code.model):
            task.run(channel.send)
        task.code.load()  # its data may have been edited meanwhile
    except Exception as error:
        return Ended(_portable(error))
    return Ended()


def _portable(error: Exception) -> Exception:
    """The error in a class that the parent has without importing the model, with this side's traceback."""
    kind = type(error)
    if kind in (InputError, ClusterError) or (kind.__module__ == "builtins" and isinstance(error, OSError)):
        return error
    failure = ClusterError(f"{kind.__name__}: {error}")
    failure.add_note(traceback.format_exc())
    return failure


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def main() -> None:
    channel = Connection(int(sys.argv[1]))
    GUARD.running = memoryview(mmap.mmap(int(sys.argv[2]), 8)).cast("q")
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGALRM])
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
    event.register("numba:compiler_lock", _PauseWhileCompiling())
    cpu_target.target_context.refresh()  # numba's own start-up, done while waiting for the first task
    try:
        while True:
            task, lost = channel.recv()
            GUARD.start(task.point_timeout, lost)
            channel.send(_run(task, channel))
    except (EOFError, OSError):
        os._exit(0)


if __name__ == "__main__":
    main()

"""The one interface through which stages run tasks. This base class runs them in the calling process."""

import math
import os
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from firmsweep.core.progress import Progress

T = TypeVar("T")

POINT_TIMEOUT_SECONDS = 600.0


class ClusterError(RuntimeError):
    """The workers cannot be had. The message says why, and where the logs are."""


@dataclass(frozen=True)
class Report(Generic[T]):
    """What a task that solves points returns, so that a pool of several nodes can tell a bad node from a bad point."""

    value: T
    answered: int  # points that got the model's own answer
    errors: Counter[str]  # the others, by cause
    retry: Callable[[], "Report[T]"] | None = None  # solves those others again; its report replaces this one


class Pool:
    """Tasks must be module-level functions, may run twice, even at once, and should take about a second or more."""

    point_timeout = POINT_TIMEOUT_SECONDS
    task_seconds = math.inf  # after which a task that can should hand in its work, since workers are mortal
    latency_wait = 0.0  # seconds until a file that a worker wrote must show here
    errors = 0  # points that were left as errors: the engine counts them, and the runner records them

    def __init__(self) -> None:
        self._waiting: deque[tuple[Any, Callable[..., Any], tuple[Any, ...]]] = deque()

    @property
    def width(self) -> int:
        """How many tasks can run at once."""
        return 1

    @property
    def pending(self) -> int:
        return len(self._waiting)

    def submit(self, tag: Any, function: Callable[..., Any], *args: Any) -> None:
        self._waiting.append((tag, function, args))

    def next_done(self) -> tuple[Any, Any]:
        """Wait for any one task and return its tag and result, or raise what it raised."""
        tag, function, args = self._waiting.popleft()
        return tag, function(*args)

    def completed(self) -> Iterator[tuple[Any, Any]]:
        """Tags and results as tasks finish, including tasks submitted meanwhile."""
        while self.pending:
            yield self.next_done()

    def drain(self) -> None:
        """Wait for the tasks under way, whose results and errors nobody wants any more."""
        while waiting := self.pending:
            try:
                self.next_done()
            except Exception:
                if self.pending == waiting:  # the pool's own failure, and not a task's
                    raise

    def run(self, function: Callable[..., T], *args: Any) -> T:
        return self.map(function, [args])[0]

    def map(self, function: Callable[..., T], calls: Iterable[tuple[Any, ...]], label: str = "") -> list[T]:
        """`function(*args)` for each tuple of `calls`, in order; with a `label`, it shows progress."""
        results: dict[int, T] = {}
        for position, args in enumerate(calls):
            self.submit(position, function, *args)
        with Progress(label, self.pending, unit="tasks") as progress:
            for position, result in self.completed():
                results[position] = result
                progress.advance(1)
        return [results[position] for position in range(len(results))]

    def close(self) -> None:
        self._waiting.clear()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ThreadPool(Pool):
    def __init__(self) -> None:
        self._executor = ThreadPoolExecutor(usable_cores())
        self._tags: dict[Future[Any], Any] = {}

    @property
    def width(self) -> int:
        return usable_cores()

    @property
    def pending(self) -> int:
        return len(self._tags)

    def submit(self, tag: Any, function: Callable[..., Any], *args: Any) -> None:
        self._tags[self._executor.submit(function, *args)] = tag

    def next_done(self) -> tuple[Any, Any]:
        future = wait(self._tags, return_when=FIRST_COMPLETED).done.pop()
        return self._tags.pop(future), future.result()

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)

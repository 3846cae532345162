"""A pool of threads, for tasks that only wait on a child process and need no Dask cluster."""

import os
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from firmsweep.cluster.pool import Pool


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

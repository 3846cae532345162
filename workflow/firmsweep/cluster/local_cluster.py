"""A Dask cluster on this machine's loopback, closed to anyone without its keys."""

import asyncio
import logging
import os
from typing import Any

import dask
from distributed import Client, LocalCluster, Security, Worker

from firmsweep.cluster.dask_pool import ANY_LOOPBACK_PORT, LOOPBACK, dask_settings
from firmsweep.cluster.keys import new_security
from firmsweep.cluster.pool import ClusterError
from firmsweep.cluster.processes import Call, Process, fate, hold_lifeline, start

_DEATHS_ALLOWED = 10  # beyond one for each core; Dask itself gives up on a task that kills four workers


class Cluster:
    """The scheduler runs in this process, with a worker of `threads` threads if there are any."""

    def __init__(self, threads: int, dashboard_port: int | None, server: str | None) -> None:
        dask.config.set(dask_settings(dashboard=dashboard_port is not None))
        self._cluster = LocalCluster(
            n_workers=int(threads > 0),
            threads_per_worker=max(threads, 1),
            processes=False,
            memory_limit=0,
            host=LOOPBACK,
            protocol="tls://",
            security=new_security(),
            dashboard_address=f"{LOOPBACK}:{dashboard_port or 0}",
            worker_dashboard_address=ANY_LOOPBACK_PORT,
            scheduler_kwargs={"dashboard": dashboard_port is not None},
            silence_logs=logging.CRITICAL,
        )
        self.client = Client(self._cluster, set_as_default=False)
        self._server, self._deaths = server, 0
        self._workers: dict[Process, int] = {}  # with our end of each one's lifeline

    def keep_processes(self, count: int) -> None:
        """Start workers in processes of their own, until there are at least this many."""
        for worker in list(self._workers):
            if (exit_code := worker.poll()) is not None:
                os.close(self._workers.pop(worker))
                self._deaths += 1
                if self._deaths > _DEATHS_ALLOWED + count:
                    raise ClusterError(f"the workers keep ending; the last {fate(exit_code)}")
        while len(self._workers) < count:
            theirs, ours = os.pipe()
            told = (self._cluster.scheduler_address, self._cluster.security)
            self._workers[start(Call(f"{__name__}:work", told, (theirs,), own_group=True), self._server)] = (
                ours
            )
            os.close(theirs)

    def close(self) -> None:
        """The scheduler and its threads end with this process."""
        for worker in self._workers:
            worker.kill()
        while self._workers:
            worker, lifeline = self._workers.popitem()
            worker.wait()
            os.close(lifeline)


def work(lifeline: int, scheduler: str, security: Security) -> None:
    hold_lifeline(lifeline)
    dask.config.set(dask_settings(dashboard=False))
    options: dict[str, Any] = {"host": LOOPBACK, "protocol": "tls", "dashboard_address": ANY_LOOPBACK_PORT}
    logging.getLogger("distributed").setLevel(logging.CRITICAL)

    async def serve() -> None:
        async with Worker(
            scheduler, nthreads=1, memory_limit=0, security=security, death_timeout=60, **options
        ) as worker:
            await worker.finished()

    asyncio.run(serve())

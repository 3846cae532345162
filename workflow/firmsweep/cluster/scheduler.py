"""The Dask scheduler of one stage, over TLS: which workers it has, and running a call on a chosen one."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Collection, Coroutine
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firmsweep.cluster.dask_pool import LOOPBACK, dask_settings, submit_call
from firmsweep.cluster.pool import ClusterError
from firmsweep.cluster.worker import job_and_node

# A worker sends a heartbeat twice a second, and less often when there are hundreds of them.
_SILENT_SECONDS, _MORE_FOR_EACH_WORKER = 10.0, 0.02


@dataclass(frozen=True)
class Worker:
    address: str
    job: str
    node: str
    silent: bool = False  # suspended, cut off, or busy with code that holds the GIL
    reached: bool | None = True  # whether this machine can connect to it; None until that is known

    @property
    def ready(self) -> bool:
        return bool(self.reached) and not self.silent


class WorkerLost(Exception):
    """The worker went away before it handed over its result."""


class Scheduler:
    def __init__(self, host: str, keys: Path, dashboard_port: int | None, reach_seconds: float) -> None:
        import dask
        import distributed

        from firmsweep.cluster.keys import new_security

        dask.config.set(dask_settings(dashboard=dashboard_port is not None))
        security = new_security(keys)
        options = {
            "host": host,
            "port": 0,
            "protocol": "tls://",
            "security": security,
            "dashboard": dashboard_port is not None,
            "dashboard_address": f"{LOOPBACK}:{dashboard_port or 0}",
        }
        self._cluster = distributed.SpecCluster(
            scheduler={"cls": distributed.Scheduler, "options": options},
            security=security,
            silence_logs="critical",
        )
        self._client = distributed.Client(self._cluster, set_as_default=False)
        self._dask = self._cluster.scheduler
        self._reach_seconds = reach_seconds
        self._probes: dict[str, Future[bool]] = {}
        self.host, self.port = host, int(self._dask.port)

    def workers(self) -> dict[str, Worker]:
        states = list(self._dask.workers.values())
        heard_since = time.time() - _SILENT_SECONDS - _MORE_FOR_EACH_WORKER * len(states)
        found = {}
        for state in states:
            silent, probe = state.last_seen < heard_since, self._probes.get(state.address)
            # That a silent worker did not answer says nothing about the network.
            if probe is None or (silent and probe.done() and not probe.result()):
                probe = self._probes[state.address] = self._in_loop(self._probe(state.address))
            reached = probe.result() if probe.done() else None
            found[state.address] = Worker(state.address, *job_and_node(str(state.name)), silent, reached)
        return found

    def send(self, address: str, call: Callable[[], Any]) -> Future[Any]:
        return self._in_loop(self._result(submit_call(self._client, call, workers=[address]), address))

    def drop(self, addresses: Collection[str]) -> None:
        """Forget workers that cannot say goodbye. Dask would wait half an hour for them."""
        for address in addresses:
            self._in_loop(self._dask.remove_worker(address, stimulus_id=f"drop-{address}", expected=True))

    def close(self) -> None:
        for probe in self._probes.values():
            probe.cancel()
        with contextlib.suppress(TimeoutError):
            self._client.close(timeout=5)
        with contextlib.suppress(TimeoutError):
            self._cluster.close(timeout=5)

    def _in_loop(self, work: Coroutine[Any, Any, Any]) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(work, self._dask.loop.asyncio_loop)

    async def _probe(self, address: str) -> bool:
        """A worker dials the scheduler, but its results are fetched by dialling the worker."""
        try:
            await asyncio.wait_for(self._client.rpc(address).identity(), self._reach_seconds)
        except OSError:
            return False
        return True

    async def _result(self, task: Any, address: str) -> Any:
        """Fetched from its worker alone: Dask's own gathering lets one frozen worker hold up all results."""
        from distributed import KilledWorker
        from distributed.utils_comm import gather_from_workers

        try:
            await task._state.wait()
            if task.status == "error":
                with contextlib.suppress(KilledWorker):
                    await task._result()
            elif task.status == "finished":
                data, _, unreadable, _ = await gather_from_workers({task.key: [address]}, self._client.rpc)
                if unreadable:
                    raise ClusterError(
                        "a task's result cannot be read: do the nodes run this Python environment?"
                    )
                if task.key in data:
                    return data[task.key]
            self._probes.pop(address, None)
            raise WorkerLost
        finally:
            task.release()

"""Tasks on a Dask client, or on a cluster of our own on this machine."""

import contextlib
import queue
import uuid
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from firmsweep.cluster.pool import ClusterError, Pool
from firmsweep.cluster.site import Site

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
ANY_LOOPBACK_PORT = f"{LOOPBACK}:0"
_SECONDS_BETWEEN_CHECKS = 0.5


class DaskPool(Pool):
    """Runs on a given client. A subclass may start its own at the first task."""

    def __init__(self, client: "Client | None" = None) -> None:
        self._given = client
        self._tags: dict[Any, Any] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.latency_wait = Site().latency_wait if client else 0.0

    @cached_property
    def client(self) -> "Client":
        return self._given or self.start()

    def start(self) -> "Client":
        raise ClusterError("no Dask client was given")

    def supervise(self) -> None:
        """Called about twice a second while waiting."""

    @property
    def width(self) -> int:
        return self._threads

    @cached_property
    def _threads(self) -> int:
        return max(1, sum(self.client.nthreads().values()))

    @property
    def pending(self) -> int:
        return len(self._tags)

    def submit(self, tag: Any, function: Callable[..., Any], *args: Any) -> None:
        future = submit_call(self.client, partial(function, *args))
        self._tags[future] = tag
        future.add_done_callback(self._finished.put)

    def next_done(self) -> tuple[Any, Any]:
        from distributed import KilledWorker

        future = None
        while True:
            self.supervise()
            with contextlib.suppress(queue.Empty):
                future = future or self._finished.get(timeout=_SECONDS_BETWEEN_CHECKS)
            try:
                # A worker can be lost between finishing a task and handing over its result.
                result = future.result(timeout=10) if future else None
            except KilledWorker:
                raise ClusterError("one task keeps killing its worker; it may need more memory") from None
            except Exception as error:
                if isinstance(error, TimeoutError) and future and future.status != "error":
                    continue
                self._tags.pop(future, None)
                raise
            if future:
                tag = self._tags.pop(future)
                future.release()  # or Dask would compute it again whenever its worker is lost
                return tag, result

    def close(self) -> None:
        if self._tags:
            self.client.cancel(list(self._tags))


def submit_call(client: "Client", call: Callable[[], Any], **options: Any) -> Any:
    """As one opaque callable, so that Dask neither hashes the arguments nor reads them as a graph."""
    name = getattr(getattr(call, "func", call), "__name__", "task")
    return client.submit(_call, _Opaque(call), key=f"{name}-{uuid.uuid4().hex}", **options)


class _Opaque:
    def __init__(self, call: Callable[[], Any]) -> None:
        self.call = call


def _call(task: _Opaque) -> Any:
    return task.call()


def dask_settings(dashboard: bool) -> dict[str, Any]:
    """These beat a user's own Dask settings, in which a time limit would end a stage that waits in the queue.

    Dask's HTTP pages are outside TLS and show logs to anyone on the machine, so they are off.
    """
    settings: dict[str, Any] = {
        "distributed.scheduler.idle-timeout": None,
        "distributed.scheduler.no-workers-timeout": None,
        "distributed.scheduler.contact-address": None,
        "distributed.scheduler.allowed-failures": 3,
        "distributed.worker.lifetime.duration": None,
        "distributed.worker.http.routes": [],
        "distributed.worker.profile.enabled": False,
        "distributed.admin.large-graph-warning-threshold": "100GB",
        "distributed.admin.tick.limit": "1h",
        "distributed.scheduler.worker-ttl": "30 minutes",
    }
    return settings if dashboard else settings | {"distributed.scheduler.http.routes": []}


class LocalPool(DaskPool):
    """Its workers are threads of this process or, with `processes`, copies of the fork server `server`."""

    def __init__(self, site: Site, cores: int, processes: bool, server: str | None = None) -> None:
        super().__init__()
        self.site, self.cores, self.processes, self.server = site, cores, processes, server
        self.point_timeout = site.point_timeout

    @property
    def width(self) -> int:
        return self.cores

    def start(self) -> "Client":
        from firmsweep.cluster.local_cluster import Cluster

        self._cluster = Cluster(0 if self.processes else self.cores, self.site.dashboard_port, self.server)
        return self._cluster.client

    def supervise(self) -> None:
        if self.processes:  # started only when there are tasks for them
            self._cluster.keep_processes(min(self.pending, self.cores))

    def close(self) -> None:
        if "client" in vars(self):
            self._cluster.close()

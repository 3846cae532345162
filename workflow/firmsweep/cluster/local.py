"""A Dask cluster on this machine: loopback only, and closed to anyone without this run's keys."""

import logging
from typing import TYPE_CHECKING

from firmsweep.cluster.dask_pool import ANY_LOOPBACK_PORT, LOOPBACK, DaskPool, dask_settings
from firmsweep.cluster.site import Site

if TYPE_CHECKING:
    from distributed import Client


class LocalPool(DaskPool):
    def __init__(self, site: Site, cores: int, processes: bool) -> None:
        super().__init__()
        self.site, self.cores, self.processes = site, cores, processes
        self.point_timeout = site.point_timeout

    @property
    def width(self) -> int:
        return self.cores

    def start(self) -> "Client":
        import dask
        from distributed import Client, LocalCluster

        port = self.site.dashboard_port
        dask.config.set(dask_settings(dashboard=port is not None))
        # Further worker processes are started only when there are tasks for them.
        self._workers = 1
        self._cluster = LocalCluster(
            n_workers=1,
            threads_per_worker=1 if self.processes else self.cores,
            processes=self.processes,
            memory_limit=0,
            host=LOOPBACK,
            protocol="tls://",
            security=True,
            dashboard_address=f"{LOOPBACK}:{port or 0}",
            worker_dashboard_address=ANY_LOOPBACK_PORT,
            scheduler_kwargs={"dashboard": port is not None},
            silence_logs=logging.CRITICAL,
        )
        return Client(self._cluster, set_as_default=False)

    def supervise(self) -> None:
        wanted = min(self.pending, self.cores)
        if self.processes and wanted > self._workers:
            self._workers = wanted
            self._cluster.scale(wanted)

    def close(self) -> None:
        if "client" in vars(self) and self.processes:  # threads end with the driver
            self.client.close(timeout=5)
            self._cluster.close(timeout=10)

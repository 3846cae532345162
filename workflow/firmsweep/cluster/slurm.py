"""Dask workers as SLURM jobs, over TLS. dask-jobqueue provides the scheduler, the keys and the job script."""

import contextlib
import hashlib
import shlex
import socket
import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import psutil

from firmkernels.errors import unknown
from firmsweep.cluster.dask_pool import ANY_LOOPBACK_PORT, LOOPBACK, DaskPool, dask_settings
from firmsweep.cluster.pool import ClusterError
from firmsweep.cluster.site import Site
from firmsweep.cluster.slurm_commands import Queue
from firmsweep.cluster.supervisor import Supervisor
from firmsweep.core.progress import log

if TYPE_CHECKING:
    from distributed import Client

# Prints this node's address on the route to the scheduler. Connecting a UDP socket sends nothing.
_OWN_ADDRESS = (
    "import socket, sys; route = socket.socket(type=socket.SOCK_DGRAM); "
    "route.connect((sys.argv[1], 9)); print(route.getsockname()[0])"
)
_POLLS_WHILE_LEAVING = 8
_WORKER_DEATHS_A_TASK = 50  # high, since cancelled jobs count; the supervisor gives up sooner


class SlurmPool(DaskPool):
    def __init__(self, site: Site, stage: str, logs: Path) -> None:
        super().__init__()
        self.site, self.logs, self.point_timeout = site, logs.absolute(), site.point_timeout
        study = hashlib.sha256(str(self.logs).encode()).hexdigest()[:8]
        self.queue = Queue(f"firmsweep-{study}-{stage}", self.logs / "slurm" / stage)
        self._supervisor = Supervisor(site, self.queue, self._script)
        self._cleanup = contextlib.ExitStack()

    @property
    def width(self) -> int:
        return self.site.jobs * self.site.cores

    def start(self) -> "Client":
        import dask
        from dask_jobqueue import SLURMCluster
        from distributed import Client

        self.queue.cancel()  # whatever an earlier run left behind
        self.queue.log_folder.mkdir(parents=True, exist_ok=True)
        keys = Path(tempfile.mkdtemp(prefix=".keys-", dir=self.logs))  # private, but on the shared disk
        janitor = self.queue.start_janitor(keys)
        self._cleanup.callback(janitor.communicate, b"ended\n")
        dask.config.set(dask_settings(dashboard=self.site.dashboard_port is not None))
        self._cluster = SLURMCluster(**self._options(), shared_temp_directory=str(keys))
        self._cleanup.callback(self._end_jobs)
        self._cleanup.callback(self._cluster.close, timeout=10)
        client = Client(self._cluster, set_as_default=False)
        self._cleanup.callback(client.close, timeout=5)
        log.info(
            "workers are SLURM jobs named %s; scheduler at %s",
            self.queue.job_name,
            self._cluster.scheduler_address,
        )
        return client

    def supervise(self) -> None:
        wanted = min(self.site.jobs, -(-self.pending // self.site.cores))
        workers = [str(name) for name in list(self._cluster.scheduler.aliases)]
        self._supervisor.watch(wanted, workers, self.tasks_done)

    def close(self) -> None:
        if self.pending and "client" in vars(self):
            self.queue.cancel()
        self._cleanup.close()

    def _end_jobs(self) -> None:
        """Workers leave when the scheduler closes, so SLURM logs their jobs as completed. Cancel the rest."""
        jobs = self._supervisor.jobs
        if idle := [job_id for job_id, job in jobs.items() if not job.connected]:
            self.queue.cancel(idle)
        for _ in range(_POLLS_WHILE_LEAVING):
            states = self.queue.states() or {}
            if all(states.get(job_id, ("", ""))[0] not in ("RUNNING", "COMPLETING") for job_id in jobs):
                break
            time.sleep(0.5)
        self.queue.cancel()

    def _options(self) -> dict[str, Any]:
        site = self.site
        return {
            "cores": site.cores,
            "processes": site.cores,
            "memory": site.memory,
            "walltime": site.walltime,
            "queue": site.partition,
            "account": site.account,
            "job_name": self.queue.job_name,
            "job_extra_directives": site.directives,
            "job_script_prologue": [
                "set -e",
                *site.startup,
                "export DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]' DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False",
            ],
            "python": f"exec {shlex.quote(sys.executable)} -P",
            "interface": site.worker_interface,
            "death_timeout": 60,
            "security": True,
            "silence_logs": "critical",
            "worker_extra_args": ["--no-dashboard", "--dashboard-address", ANY_LOOPBACK_PORT],
            "scheduler_options": {
                "host": scheduler_address(site.scheduler_interface),
                "dashboard": site.dashboard_port is not None,
                "dashboard_address": f"{LOOPBACK}:{site.dashboard_port or 0}",
                "allowed_failures": _WORKER_DEATHS_A_TASK,
            },
        }

    def _script(self, worker_name: str) -> str:
        options = dict(self._cluster.new_spec["options"])
        if self.site.worker_interface is None:  # given no address, a worker would listen on all of them
            find = shlex.join([sys.executable, "-Ic", _OWN_ADDRESS, self._cluster.scheduler.ip])
            options["worker_extra_args"] = [*options["worker_extra_args"], "--host", f'"$({find})"']
        script = self._cluster.job_cls(
            self._cluster.scheduler_address, name=worker_name, **options
        ).job_script()
        # dask-jobqueue joins its command with spaces, and the keys' paths hold the study's folder name.
        for path in filter(None, options["security"].get_tls_config_for_role("worker").values()):
            script = script.replace(f" {path}", f" {shlex.quote(path)}")
        return str(script)


def scheduler_address(interface: str | None) -> str:
    """One address, never all of them: the interface's, or else the one that this machine's name stands for."""
    if interface is None:
        try:
            return socket.gethostbyname(socket.gethostname())
        except OSError:
            raise ClusterError(
                "this machine's name has no address: set scheduler_interface in site.yaml"
            ) from None
    addresses = {
        name: entry.address
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if entry.family == socket.AF_INET
    }
    if interface not in addresses:
        raise unknown("scheduler_interface", interface, addresses)
    return addresses[interface]

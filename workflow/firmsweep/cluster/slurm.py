"""Dask workers as SLURM jobs. The dispatcher hands out the tasks, while the supervisor looks after the jobs."""

import contextlib
import hashlib
import json
import tempfile
import threading
import time
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future, wait
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from firmkernels.errors import InputError
from firmsweep.cluster.diagnosis import Check, SiteError
from firmsweep.cluster.dispatch import Dispatcher
from firmsweep.cluster.network import address_towards_cluster, interface_address
from firmsweep.cluster.pool import Pool
from firmsweep.cluster.request import Request
from firmsweep.cluster.scheduler import Scheduler, Worker
from firmsweep.cluster.site import Site
from firmsweep.cluster.slurm_answers import will_pass
from firmsweep.cluster.slurm_commands import Node, Queue, Refusal, require_slurm
from firmsweep.cluster.supervisor import FAILED_STARTS_ALLOWED, Demand, Supervisor
from firmsweep.cluster.worker import Orders
from firmsweep.core.progress import log

T = TypeVar("T")

_SECONDS_BETWEEN_LOOKS = 0.2
_LONGEST_TASK_SECONDS = 300.0
_LONGEST_REACH_SECONDS = 20.0
_POLLS_WHILE_LEAVING = 8


class SlurmPool(Pool):
    """It starts at the first task. `inputs` are files that the workers must see before they begin."""

    failed_starts_allowed = FAILED_STARTS_ALLOWED

    def __init__(self, site: Site, stage: str, logs: Path, inputs: Sequence[Path] = ()) -> None:
        self.site, self.logs, self.inputs = site, logs.absolute(), inputs
        request, study = Request(site), hashlib.sha256(bytes(self.logs)).hexdigest()[:8]
        self.point_timeout, self.latency_wait = site.point_timeout, site.latency_wait
        self.task_seconds = min(request.walltime_seconds / 4, _LONGEST_TASK_SECONDS)
        self.queue = Queue(request, f"firmsweep-{study}-{stage}", self.logs / "slurm" / stage)
        self._dispatcher = Dispatcher(self._send, request.walltime_seconds, site.connect_timeout)
        self.address = ""  # of the scheduler, once it has started
        self._pending, self._all_cancelled = 0, False
        self._workers: dict[str, Worker] = {}
        self._last_look, self._news = 0.0, threading.Event()
        self._watching: Future[None] | None = None
        self._cleanup = contextlib.ExitStack()

    @property
    def width(self) -> int:
        return self.site.jobs * self.site.cores

    @property
    def pending(self) -> int:
        return self._pending

    def submit(self, tag: Any, function: Callable[..., Any], *args: Any) -> None:
        self._pending += 1
        self._dispatcher.add(tag, partial(function, *args))

    def next_done(self) -> tuple[Any, Any]:
        if not self.address:
            self._start()
        dispatcher = self._dispatcher
        while True:
            self._news.clear()
            self._look()
            dispatcher.step(self._workers, self._supervisor.starting, self.has_other_nodes, time.monotonic())
            if dispatcher.done:
                break
            self._news.wait(_SECONDS_BETWEEN_LOOKS)
        tag, outcome = dispatcher.done.popleft()
        self._pending -= 1
        if isinstance(outcome, Exception):
            raise outcome
        return tag, outcome

    def has_other_nodes(self, nodes: Collection[str]) -> bool:
        return self._supervisor.has_other_nodes(nodes)

    def close(self) -> None:
        self._cleanup.close()

    def _start(self) -> None:
        require_slurm()
        site, nodes = self.site, self._asked(self.queue.nodes)
        host = self._address(nodes)
        self.queue.log_folder.mkdir(parents=True, exist_ok=True)
        keys = Path(tempfile.mkdtemp(prefix=".keys-", dir=self.logs))  # private, but on the shared disk
        self.queue.start_janitor(keys)
        self._cleanup.callback(lambda: self.queue.dismiss_janitor(self._all_cancelled))
        reach = min(site.connect_timeout / 4, _LONGEST_REACH_SECONDS)
        self._scheduler = Scheduler(host, keys, site.dashboard_port, reach)
        inputs, port = [str(path.absolute()) for path in self.inputs], self._scheduler.port
        orders = Orders(
            host, port, str(keys), inputs, site.cores, site.worker_interface, site.latency_wait, reach
        )
        script = self.queue.request.script([json.dumps(asdict(orders))])
        usable = [node.name for node in nodes if node.is_up] or [node.name for node in nodes]
        self._supervisor = Supervisor(self.queue, script, usable, self.failed_starts_allowed)
        self._cleanup.callback(self._end)
        self.address = f"tls://{host}:{port}"
        log.info("workers are SLURM jobs named %s; scheduler at %s", self.queue.job_name, self.address)

    def _address(self, nodes: Sequence[Node]) -> str:
        """One address, never all of them."""
        try:
            if interface := self.site.scheduler_interface:
                return interface_address("scheduler_interface", interface)
            addresses = [node.address for node in nodes]
            return address_towards_cluster(addresses, lambda: self._asked(self.queue.controllers))
        except InputError as error:
            raise SiteError(Check.OUTWARD, str(error), ["scheduler_interface"], passed=()) from None

    def _asked(self, question: Callable[[], list[T]]) -> list[T]:
        """Waits for a controller that is away. A site may also keep the answer from its users."""
        started, told = time.monotonic(), False
        while True:
            try:
                return question()
            except Refusal as refusal:
                if not will_pass(str(refusal)):
                    return []
                problem = f"the SLURM controller does not answer: {refusal}"
            if time.monotonic() - started > self.site.queue_timeout:
                raise SiteError(Check.QUEUE, problem, ["queue_timeout"])
            if not told:
                log.warning("%s. Waiting for it", problem)
            told = True
            time.sleep(self.site.poll_seconds)

    def _send(self, address: str, call: Callable[[], Any]) -> Future[Any]:
        answer = self._scheduler.send(address, call)
        answer.add_done_callback(lambda _: self._news.set())
        return answer

    def _look(self) -> None:
        if time.monotonic() - self._last_look < _SECONDS_BETWEEN_LOOKS:
            return
        self._last_look, self._workers = time.monotonic(), self._scheduler.workers()
        if self._watching is not None:
            if not self._watching.done():
                return
            self._watching.result()
        past, dispatcher = self._supervisor.jobs.past, self._dispatcher
        self._scheduler.drop([address for address, worker in self._workers.items() if worker.job in past])
        jobs = min(self.site.jobs, -(-self.pending // self.site.cores))
        bad = frozenset(dispatcher.health.bad)
        demand = Demand(jobs, dispatcher.answers, bad, dispatcher.leave, dispatcher.busy_jobs)
        # SLURM's commands can take minutes, in which the workers must not run dry.
        self._watching = _in_background(partial(self._supervisor.watch, demand, list(self._workers.values())))

    def _end(self) -> None:
        """Idle workers leave when the scheduler closes, so SLURM logs their jobs as completed. Cancel the rest."""
        self._supervisor.stopped, jobs, busy = True, self._supervisor.jobs, self._dispatcher.busy_jobs
        # An sbatch may be under way. If it is slow, its job is left to the janitor.
        under_way = wait(filter(None, [self._watching]), timeout=5).not_done
        self._dispatcher.abandon()
        leaving = {job.id for job in list(jobs.live.values()) if job.works and job.id not in busy}
        self.queue.cancel({job: cluster for job, cluster in jobs.places().items() if job not in leaving})
        self._scheduler.drop([at for at, worker in self._workers.items() if worker.job not in leaving])
        self._scheduler.close()
        for _ in range(_POLLS_WHILE_LEAVING if leaving else 0):
            listed = self.queue.listing({}).jobs
            if not any(listed[job].state in ("RUNNING", "COMPLETING") for job in leaving & listed.keys()):
                break
            time.sleep(0.5)
        self._all_cancelled = self.queue.cancel_all(jobs.places()) and not under_way


def _in_background(call: Callable[[], None]) -> Future[None]:
    """In a thread that, unlike an executor's, does not hold up the end of the process."""
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            call()
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome

"""Keeping worker jobs in the queue, and knowing when to give up. dask-jobqueue does neither."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

from firmsweep.cluster.pool import ClusterError
from firmsweep.cluster.site import Site
from firmsweep.cluster.slurm_commands import Queue
from firmsweep.core.progress import log

_WAITING = ("PENDING", "CONFIGURING", "SUSPENDED", "REQUEUED", "REQUEUE_HOLD", "RESV_DEL_HOLD")
_TAKEN_AWAY = ("CANCELLED", "TIMEOUT", "PREEMPTED", "NODE_FAIL", "COMPLETING")
# A job held for one of these reasons will not start by waiting its turn.
_HOPELESS = (
    *("PartitionDown", "PartitionInactive", "PartitionTimeLimit", "PartitionNodeLimit", "PartitionConfig"),
    *("BadConstraints", "InvalidAccount", "InvalidQOS", "AccountNotAllowed", "QOSNotAllowed"),
)
_HOPELESS_SECONDS = 15.0
_FAILED_STARTS_ALLOWED = 3
_LOSSES_ALLOWED_EACH = 12
_SECONDS_BETWEEN_NOTICES = 60.0
_FIRST_POLLS_SECONDS = 30.0


@dataclass
class _Job:
    worker_name: str
    running_since: float | None = None
    connected: bool = False


class Supervisor:
    def __init__(self, site: Site, queue: Queue, script_for: Callable[[str], str]) -> None:
        self.site, self.queue, self.script_for = site, queue, script_for
        self.jobs: dict[str, _Job] = {}
        self._submitted = self._tasks_done = self._failed_starts = self._losses = 0
        self._started = self._last_poll = self._last_running = self._last_notice = 0.0
        self._may_submit = True

    def watch(self, wanted: int, workers: Collection[str], tasks_done: int) -> None:
        """Bring the jobs up to `wanted`. `workers` are the names of the workers now connected."""
        now = time.monotonic()
        if not self._started:
            self._started = self._last_poll = self._last_running = self._last_notice = now
        if tasks_done > self._tasks_done:
            self._tasks_done, self._failed_starts, self._losses = tasks_done, 0, 0
        prefixes = {name.partition("-")[0] for name in workers}
        for job in self.jobs.values():
            job.connected |= job.worker_name in prefixes
        # Mistakes show at once, so the first polls come quickly; later ones spare the controller.
        gap = (
            min(self.site.poll_seconds, 2.0)
            if now - self._started < _FIRST_POLLS_SECONDS
            else self.site.poll_seconds
        )
        if now - self._last_poll >= gap:
            self._last_poll, self._may_submit = now, True
            self._poll(now)
        while self._may_submit and len(self.jobs) < wanted:
            self._submit(now)

    def _submit(self, now: float) -> None:
        name = f"job{self._submitted}"
        try:
            self.jobs[self.queue.submit(self.script_for(name))] = _Job(name)
            self._submitted += 1
        except ClusterError as error:
            # Once a job has been accepted, a refusal is a submit limit or a busy controller.
            if not self._submitted or (
                not self.jobs and now - self._last_running > self.site.connect_timeout
            ):
                raise ClusterError(
                    f"{error}\nCheck partition, account, memory and walltime in site.yaml."
                ) from None
            self._may_submit = False
            self._notice(now, f"{error}; going on with {len(self.jobs)} jobs")

    def _poll(self, now: float) -> None:
        states = self.queue.states()
        reason = "the SLURM controller does not answer"
        for job_id, job in list(self.jobs.items()) if states is not None else ():
            state, why = (states or {}).get(job_id, ("UNKNOWN", ""))
            if state in _WAITING:
                reason = why
            elif state == "RUNNING":
                self._last_running = now
                self._check_connection(job_id, job, now)
            else:
                self._lose(job_id, state, at_start=not job.connected and state not in _TAKEN_AWAY)
        if states is None and any(job.connected for job in self.jobs.values()):
            self._last_running = now
        if self.jobs and self._last_running < now:
            self._check_queue(now, reason)

    def _check_connection(self, job_id: str, job: _Job, now: float) -> None:
        job.running_since = job.running_since or now
        if not job.connected and now - job.running_since > self.site.connect_timeout:
            self.queue.cancel([job_id])
            self._lose(job_id, f"silent for connect_timeout, {self.site.connect_timeout:g} s", at_start=True)

    def _lose(self, job_id: str, state: str, at_start: bool) -> None:
        del self.jobs[job_id]
        self._losses += 1
        self._failed_starts += at_start
        others_work = any(job.connected for job in self.jobs.values())
        if self._failed_starts >= _FAILED_STARTS_ALLOWED and not others_work:
            raise ClusterError(
                f"worker jobs die before they connect: job {job_id} ended as {state}. {self.queue.log_of(job_id)}\n"
                "Check startup, scheduler_interface and worker_interface in site.yaml."
            )
        if self._losses > _LOSSES_ALLOWED_EACH * self.site.jobs and not others_work:
            raise ClusterError(
                f"{self._losses} worker jobs ended with no task finished in between; the last, {job_id}, as {state}. "
                f"{self.queue.log_of(job_id)}\nCheck walltime and memory in site.yaml."
            )
        log.warning("worker job %s ended (%s) and will be replaced", job_id, state)

    def _check_queue(self, now: float, reason: str) -> None:
        waited = now - self._last_running
        hopeless = (reason in _HOPELESS or "PerJob" in reason) and not self._tasks_done
        if waited > self.site.queue_timeout or (hopeless and waited > _HOPELESS_SECONDS):
            raise ClusterError(
                f"no worker job has started in {waited:.0f} s: jobs {', '.join(list(self.jobs)[:5])} are pending in "
                f"the queue ({reason}). Check partition and queue_timeout in site.yaml. "
                f"Job logs go to {self.queue.log_folder}"
            )
        self._notice(now, f"waiting {waited:.0f} s for a worker job to start ({reason})")

    def _notice(self, now: float, text: str) -> None:
        if now - self._last_notice > _SECONDS_BETWEEN_NOTICES:
            self._last_notice = now
            log.warning(text)

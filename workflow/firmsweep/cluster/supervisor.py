"""Keeping worker jobs in the queue, replacing those that fail, and knowing when to give up."""

import contextlib
import math
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from firmsweep.cluster.diagnosis import NETWORK_KEYS, Check, SiteError, failed_start, quoted
from firmsweep.cluster.jobs import FORGOTTEN, UNSEEN, Job, Jobs
from firmsweep.cluster.scheduler import Worker
from firmsweep.cluster.slurm_answers import (
    FROZEN,
    NEVER_FITS_UNLESS_DOWN,
    TAKEN_AWAY,
    keys_named_by,
    never_fits,
)
from firmsweep.cluster.slurm_commands import Queue, Refusal
from firmsweep.cluster.submission import Submitter
from firmsweep.core.progress import log

FAILED_STARTS_ALLOWED = 3
_LOSSES_ALLOWED_EACH = 12
_HOPELESS_SECONDS = 15.0
_FORGOTTEN_SECONDS = 30.0  # a wrapper or a restarting controller may list nothing for a moment
_FIRST_POLLS_SECONDS = 30.0
_FIRST_NOTICE_SECONDS, _SECONDS_BETWEEN_NOTICES = 10.0, 300.0


@dataclass(frozen=True)
class Demand:
    """What the tasks need of the jobs."""

    jobs: int
    answers: int = 0  # tasks that have come back so far
    bad: frozenset[str] = frozenset()  # nodes to keep off
    leave: frozenset[str] = frozenset()  # one job is needed on a node other than these
    busy: frozenset[str] = frozenset()  # jobs that hold a task


class Supervisor:
    def __init__(
        self,
        queue: Queue,
        script: str,
        nodes: Collection[str],
        failed_starts_allowed: int = FAILED_STARTS_ALLOWED,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`nodes` are those that can take our jobs, if SLURM tells."""
        self.site, self.queue, self.clock = queue.request.site, queue, clock
        self.jobs, self.submitter = Jobs(queue, clock), Submitter(self.site, queue, script, clock)
        self.starting: frozenset[str] = frozenset()  # nodes whose workers are about to connect
        self.stopped = False
        self._nodes, self._failed_starts_allowed = frozenset(nodes), failed_starts_allowed
        self._suspects: dict[str, float] = {}  # nodes on which a job failed to start, and when
        self._answers = self._failed_starts = self._losses = 0
        self._verdict: Callable[[], SiteError] | None = None  # on the last failed start
        self._blocked_deadline = self._hopeless_since = math.inf
        self._has_run = False
        self._started = self._last_running = clock()
        self._last_poll, self._next_notice = -math.inf, self._started + _FIRST_NOTICE_SECONDS

    def has_other_nodes(self, nodes: Collection[str]) -> bool:
        return self.submitter.can_exclude and (not self._nodes or not self._nodes.issubset(nodes))

    def watch(self, demand: Demand, workers: Sequence[Worker]) -> None:
        """Called a few times a second. It submits one job at most, and raises SiteError to give up."""
        if demand.answers > self._answers:
            self._answers, self._losses = demand.answers, 0
        polled = self._poll_if_due()
        self.jobs.hear(workers, self.submitter.claim)
        for job in list(self.jobs.live.values()):
            self._judge(job, demand)
        self.starting = frozenset(job.node for job in self.jobs.wanted if job.is_starting and job.node)
        self._check_starts()
        if polled:
            self._check_queue()
        if not self.stopped:
            self._top_up(demand)

    def _poll_if_due(self) -> bool:
        # Mistakes show at once, so the first polls come quickly; later ones spare the controller.
        now, gap = self.clock(), self.site.poll_seconds
        if now - self._started < _FIRST_POLLS_SECONDS or self.submitter.needs_a_listing:
            gap = min(gap, 2.0) if self.jobs.answers else gap
        if now - self._last_poll < gap:
            return False
        self.jobs.poll(self.submitter.claim)
        if self.jobs.answers:
            self.submitter.queue_was_read()
        self._last_poll = self.clock()
        return True

    def _judge(self, job: Job, demand: Demand) -> None:
        now = self.clock()
        if job.is_over(now):
            self.jobs.remove(job)
            if not job.given_up:
                self._lose(job, f"ended as {job.state}", blame=job.state not in TAKEN_AWAY)
        elif job.given_up:
            return
        elif job.node in demand.bad:
            self._lose(job, "is on a faulty node", blame=True)
        elif job.works:
            if not job.has_worked:
                job.has_worked = self._has_run = True
                self._forgive()
        elif job.workers and all(one.reached is False and not one.silent for one in job.workers):
            self._lose_blocked(job)
        elif problem := self._problem(job, now - job.since):
            self._lose(job, problem, blame=job.state not in FROZEN)
        elif self._waits_needlessly(job, demand):
            self.jobs.cancel([job])

    def _waits_needlessly(self, job: Job, demand: Demand) -> bool:
        """It has long been pending, and keeps off a node that is no longer in doubt."""
        overdue = job.state == "PENDING" and self.clock() - job.since > self.site.connect_timeout
        return overdue and bool(job.excluded - self._exclusions(demand))

    def _problem(self, job: Job, seconds: float) -> str | None:
        """Why a live job that is not working should be given up, if it should."""
        limit = f"for connect_timeout, {self.site.connect_timeout:g} s"
        overdue = seconds > self.site.connect_timeout
        if job.state == FORGOTTEN and (overdue or (seconds > _FORGOTTEN_SECONDS and not job.workers)):
            return "left the queue"
        if "launch fail" in job.reason.lower():  # SLURM holds it until someone releases it
            return "could not be launched"
        if overdue and job.state in FROZEN:
            return f"was suspended {limit}"
        if overdue and job.state == UNSEEN and self.jobs.answers and not job.workers:
            return f"was missing from squeue {limit}"
        # A silent worker that is still connected may be at work in code that holds the GIL.
        if overdue and job.state == "RUNNING" and not (job.has_worked and job.workers):
            return f"was silent {limit}"
        return None

    def _lose_blocked(self, job: Job) -> None:
        address = next(iter(job.workers)).address.removeprefix("tls://")
        problem = (
            f"the login node cannot reach the worker of job {job.id} on {job.node}, at {address}, although that worker "
            "reaches the login node. A firewall blocks that way, or the login node is not on that network."
        )
        job.has_worked = False
        self._lose(job, "cannot be reached from the login node", blame=True)
        self._verdict = lambda: SiteError(Check.INWARD, problem, NETWORK_KEYS[::-1])
        self._blocked_deadline = min(self._blocked_deadline, self.clock() + self.site.connect_timeout / 4)

    def _lose(self, job: Job, how: str, blame: bool) -> None:
        self.jobs.cancel([job])
        self._losses += 1
        what = f"job {job.id}{f' on {job.node}' if job.node else ''} {how}"
        if job.has_worked:
            self._forgive()
        elif blame:
            self._count_failed_start(job, what)
        if self._losses > _LOSSES_ALLOWED_EACH * self.site.jobs and not self._any_works():
            problem = f"{self._losses} worker jobs ended with no task finished in between. The last, {what}. "
            raise SiteError(Check.QUEUE, problem + quoted(self._log_of(job)), ["walltime", "memory"])
        replaced = self._failed_starts < self._failed_starts_allowed or self._any_works()
        log.warning("worker %s%s", what, ", and will be replaced" if replaced else "")

    def _forgive(self) -> None:
        """A job has worked, so the failed starts were not the settings' fault."""
        self._failed_starts, self._blocked_deadline = 0, math.inf

    def _count_failed_start(self, job: Job, what: str) -> None:
        # One broken node can swallow many jobs before the first of them is seen to fail.
        if self._suspects.get(job.node, -math.inf) <= job.submitted:
            self._failed_starts += 1
            self.submitter.pause(self._failed_starts - 1)
            if job.node:
                self._suspects[job.node] = self.clock()
        what = f"worker jobs die before they connect: {what}"
        if job.state == UNSEEN:
            self._verdict = lambda: SiteError(Check.QUEUE, what, ["directives"])
        else:
            self._verdict = lambda: failed_start(what, self._log_of(job), self.site.latency_wait)

    def _check_starts(self) -> None:
        if self._verdict is None or any(job.has_worked for job in self.jobs.wanted):
            return
        used_up = self._failed_starts >= self._failed_starts_allowed
        if self.clock() > self._blocked_deadline or (used_up and not self._any_is_starting()):
            raise self._verdict()

    def _check_queue(self) -> None:
        now, jobs = self.clock(), self.jobs.wanted
        if any(job.state == "RUNNING" or job.works for job in jobs):
            self._has_run, self._last_running = True, now
            self._next_notice = now + _FIRST_NOTICE_SECONDS
            return
        unnamed = self.submitter.unnamed
        if unnamed and not jobs and self.jobs.answers and now - unnamed[0] > self.site.connect_timeout:
            problem = (
                f"sbatch succeeded without naming a job, and squeue lists none named {self.queue.job_name}"
            )
            raise SiteError(Check.QUEUE, problem, ["directives"])
        waited, why = now - self._last_running, self._why_waiting(jobs)
        hopeless = bool(jobs) and not self._has_run and all(map(self._never_starts, jobs))
        self._hopeless_since = min(self._hopeless_since, now) if hopeless else math.inf
        timed_out = waited > self.site.queue_timeout
        if hopeless and (timed_out or now - self._hopeless_since > _HOPELESS_SECONDS):
            problem = f"no worker job has started, and none can: the request breaks a limit. {why}"
            raise SiteError(Check.QUEUE, problem, keys_named_by(jobs[0].reason))
        if timed_out:
            problem = f"no worker job has started in {waited:.0f} s. {why}"
            raise SiteError(Check.QUEUE, problem, ["partition", "queue_timeout"])
        if now > self._next_notice:
            self._next_notice = now + _SECONDS_BETWEEN_NOTICES
            log.warning("waiting %.0f s for a worker job to start. %s", waited, why)

    def _why_waiting(self, jobs: Sequence[Job]) -> str:
        if not self.jobs.answers:
            return "The SLURM controller does not answer."
        if not jobs:
            refusal = self.submitter.refusal
            return f"sbatch says: {refusal}" if refusal else "No job is listed yet."
        reason = "" if jobs[0].reason in ("", "None") else f" ({jobs[0].reason})"
        return f"Job {jobs[0].id} is {jobs[0].state.lower()}{reason}."

    def _never_starts(self, job: Job) -> bool:
        if job.reason.startswith("Partition") and "," in self.queue.request.option("partition"):
            return False  # the reason speaks of one partition only
        if job.reason in NEVER_FITS_UNLESS_DOWN and not job.excluded:
            with contextlib.suppress(Refusal):
                return any(node.is_up for node in self.queue.nodes())
        return never_fits(job.reason)

    def _top_up(self, demand: Demand) -> None:
        jobs = self.jobs.wanted
        wanted = demand.jobs + sum(job.state in FROZEN for job in jobs)
        if demand.leave and not any(_is_away(job, demand.leave) for job in jobs):
            wanted = max(wanted, len(jobs) + 1)
            self._make_room(demand)
        unnamed = len(self.submitter.unnamed)
        has_room = len(self.jobs.live) + unnamed < self.site.jobs
        has_hope = self._failed_starts < self._failed_starts_allowed or any(job.has_worked for job in jobs)
        if len(jobs) + unnamed < wanted and has_room and has_hope and self.submitter.is_ready:
            excluded = self._exclusions(demand)
            if place := self.submitter.submit(excluded, alone=not jobs and not unnamed):
                self.jobs.add(*place, excluded)

    def _make_room(self, demand: Demand) -> None:
        idle = [job for job in self.jobs.wanted if job.id not in demand.busy]
        if idle and len(self.jobs.wanted) >= self.site.jobs:
            self.jobs.cancel([max(idle, key=lambda job: job.node in demand.leave)])

    def _exclusions(self, demand: Demand) -> frozenset[str]:
        """As many of the doubtful nodes as leaves some other."""
        now = self.clock()
        recent = {node for node, since in self._suspects.items() if now - since < self.site.connect_timeout}
        choices = (demand.bad | demand.leave | recent, demand.bad | demand.leave, demand.bad)
        return next(filter(self.has_other_nodes, choices), frozenset())

    def _any_works(self) -> bool:
        return any(job.works for job in self.jobs.wanted)

    def _any_is_starting(self) -> bool:
        return any(job.is_starting for job in self.jobs.wanted)

    def _log_of(self, job: Job) -> Path:
        return self.queue.log_folder / f"{job.id}.log"


def _is_away(job: Job, nodes: frozenset[str]) -> bool:
    return job.node not in nodes if job.node else nodes <= job.excluded

"""The stage's jobs as SLURM and the scheduler last showed them."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from firmsweep.cluster.scheduler import Worker
from firmsweep.cluster.slurm_answers import ENDED
from firmsweep.cluster.slurm_commands import Listed, Listing, Queue

UNSEEN, FORGOTTEN = "not yet listed", "no longer listed"
_LONGEST_COMPLETING = 30.0  # on a dead node a job stays in that state, but it never runs again


@dataclass
class Job:
    id: str
    cluster: str
    submitted: float
    since: float  # when its state last changed, or one of its workers was last ready
    excluded: frozenset[str] = frozenset()
    state: str = UNSEEN
    reason: str = ""
    node: str = ""
    workers: Collection[Worker] = ()
    has_worked: bool = False
    given_up: bool = False
    cancelled: bool = False  # scancel has taken the order

    @property
    def works(self) -> bool:
        return not self.given_up and any(worker.ready for worker in self.workers)

    @property
    def is_starting(self) -> bool:
        return (self.state == "RUNNING" or bool(self.workers)) and not self.has_worked and not self.given_up

    def is_over(self, now: float) -> bool:
        if self.state == "COMPLETING":
            return now - self.since > _LONGEST_COMPLETING
        if self.state in (UNSEEN, FORGOTTEN):
            return self.cancelled
        return self.state in ENDED

    def show(self, listed: Listed, now: float) -> None:
        if listed.state != self.state:
            self.since = now
        if listed.state == "PENDING":  # possibly once more, after a requeue
            self.has_worked &= bool(self.workers)
            self.node = ""
        self.state, self.reason, self.cluster = listed.state, listed.reason, listed.cluster
        self.node = listed.node or self.node


class Jobs:
    """Every job that may be live. One that is given up stays here, and counts, until SLURM has ended it."""

    def __init__(self, queue: Queue, clock: Callable[[], float]) -> None:
        self.queue, self.clock = queue, clock
        self.live: dict[str, Job] = {}
        self.past: set[str] = set()
        self.answers = True  # whether the controller answered the last poll

    @property
    def wanted(self) -> list[Job]:
        return [job for job in self.live.values() if not job.given_up]

    def places(self) -> dict[str, str]:
        """Each job's cluster, by its id."""
        return {job.id: job.cluster for job in list(self.live.values())}

    def add(self, job_id: str, cluster: str, excluded: Collection[str] = ()) -> Job:
        self.live[job_id] = job = Job(job_id, cluster, self.clock(), self.clock(), frozenset(excluded))
        self.past.discard(job_id)
        self.queue.tell_janitor(self.places())
        return job

    def remove(self, job: Job) -> None:
        del self.live[job.id]
        self.past.add(job.id)

    def poll(self, claim: Callable[[], bool]) -> None:
        """A stranger of our name is adopted if `claim` says so. Otherwise an earlier run left it, and it goes."""
        listing = self.queue.listing(self.places())
        self.answers = bool(listing.answered)
        for job_id in sorted(listing.jobs.keys() - self.live.keys() - self.past, key=int):
            is_ours = claim() or self._drop_misread(listing)
            self.add(job_id, listing.jobs[job_id].cluster).given_up = not is_ours
        for job in self.live.values():
            if job.id in listing.jobs:
                job.show(listing.jobs[job.id], self.clock())
            elif job.cluster in listing.answered and job.state not in (UNSEEN, FORGOTTEN):
                job.state, job.since = FORGOTTEN, self.clock()
        self.cancel([job for job in self.live.values() if job.given_up])

    def hear(self, workers: Iterable[Worker], claim: Callable[[], bool]) -> None:
        by_job: dict[str, list[Worker]] = {}
        for worker in workers:
            by_job.setdefault(worker.job, []).append(worker)
        for job_id in by_job.keys() - self.live.keys() - self.past:
            self.add(job_id, "").given_up = not claim()
        for job in self.live.values():
            job.workers = by_job.get(job.id, [])
            job.node = next((worker.node for worker in job.workers), job.node)
            if job.works:
                job.since = self.clock()

    def cancel(self, jobs: Collection[Job]) -> None:
        """Give them up. `poll` repeats the order until they are gone."""
        for job in jobs:
            job.given_up = True
        jobs = [job for job in jobs if job.state not in (*ENDED, "COMPLETING")]
        if jobs and self.queue.cancel({job.id: job.cluster for job in jobs}):
            for job in jobs:
                job.cancelled = True

    def _drop_misread(self, listing: Listing) -> bool:
        """A number in sbatch's answer that SLURM does not know, while it lists a stranger, was not the job's id."""
        for job in self.wanted:
            if job.state == UNSEEN and job.id not in listing.jobs and job.cluster in listing.answered:
                del self.live[job.id]
                return True
        return False

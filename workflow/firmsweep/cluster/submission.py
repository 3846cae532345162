"""Calling sbatch without ever flooding it, and knowing which of its refusals to wait out."""

import math
from collections import deque
from collections.abc import Callable, Collection

from firmsweep.cluster.diagnosis import Check, SiteError
from firmsweep.cluster.site import Site
from firmsweep.cluster.slurm_answers import is_final, keys_named_by, will_pass
from firmsweep.cluster.slurm_commands import Queue, Refusal
from firmsweep.core.progress import log

_SECONDS_BETWEEN_CALLS = 0.2
_CALLS_A_MINUTE_FOR_EACH_JOB = 3
_LONGEST_PAUSE = 60.0
_UNKNOWN_REFUSALS_ALLOWED = 3


class Submitter:
    """Any call of sbatch may have made a job, whatever it answered. Until that is known, it holds a place."""

    def __init__(self, site: Site, queue: Queue, script: str, clock: Callable[[], float]) -> None:
        self.site, self.queue, self.script, self.clock = site, queue, script, clock
        self.refusal = ""  # of the last call
        self.can_exclude = not queue.request.option("nodelist") and "/" not in queue.request.option("exclude")
        self.unnamed: list[float] = []  # when sbatch made a job that it did not name and we have not seen
        self._named: set[str] = set()
        self._in_doubt = False  # a call failed, and the queue has not been read since its pause ended
        self._calls: deque[float] = deque(maxlen=_CALLS_A_MINUTE_FOR_EACH_JOB * site.jobs)
        self._not_before = -math.inf
        self._refusals = 0
        self._first_refusal = 0.0
        self._was_accepted = False

    @property
    def is_ready(self) -> bool:
        now = self.clock()
        spent = len(self._calls) == self._calls.maxlen and now - self._calls[0] < 60
        return now >= self._not_before and not spent and not self._in_doubt

    @property
    def needs_a_listing(self) -> bool:
        return self._in_doubt and self.clock() >= self._not_before

    def queue_was_read(self) -> None:
        self._in_doubt &= not self.needs_a_listing

    def claim(self) -> bool:
        """Whether a job of our name that sbatch never named can be ours. If so, it takes the place held for it."""
        if self.unnamed:
            del self.unnamed[0]
        elif self._in_doubt:
            self._in_doubt = False
        else:
            return False
        return True

    def pause(self, failures: int) -> None:
        self._not_before = max(self._not_before, self.clock() + min(2.0 ** min(failures, 10), _LONGEST_PAUSE))

    def submit(self, exclude: Collection[str], alone: bool) -> tuple[str, str] | None:
        """The new job's id and cluster, if known. `alone` means that there is no other job to go on with."""
        self._calls.append(self.clock())
        try:
            job = self.queue.submit(self.script, sorted(exclude))
        except Refusal as refusal:
            self._refused(str(refusal), bool(exclude), alone)
            return None
        self._was_accepted, self._refusals, self.refusal = True, 0, ""
        self._not_before = self.clock() + _SECONDS_BETWEEN_CALLS
        if job is None or job[0] in self._named:  # a number that comes twice is a wrapper's, and no job's id
            self.unnamed.append(self.clock())
            return None
        self._named.add(job[0])
        return job

    def _refused(self, text: str, excluding: bool, alone: bool) -> None:
        if not self._refusals:
            self._first_refusal = self.clock()
        self._refusals += 1
        self._in_doubt = True
        self.pause(self._refusals)
        if excluding and not will_pass(text):  # no other node fits the request
            self.can_exclude = False
            return
        if alone and not will_pass(text) and (is_final(text) or self._has_tried_enough()):
            raise SiteError(Check.QUEUE, f"sbatch rejected the worker job: {text}", keys_named_by(text))
        if text != self.refusal:
            log.warning("sbatch failed, and will be tried again unless it made a job: %s", text)
        self.refusal = text

    def _has_tried_enough(self) -> bool:
        """A request that was accepted before gets longer, since the mistake is not in it."""
        if self._was_accepted:
            return self.clock() - self._first_refusal > self.site.connect_timeout
        return self._refusals >= _UNKNOWN_REFUSALS_ALLOWED

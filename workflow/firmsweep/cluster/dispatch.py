"""Which worker runs which task. Dask would leave work with a suspended worker, and cannot keep a task off a node."""

import errno
from collections import Counter, deque
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Any

from firmkernels.errors import InputError
from firmsweep.cluster.causes import blames_the_machine
from firmsweep.cluster.pool import ClusterError, Report
from firmsweep.cluster.scheduler import Worker, WorkerLost
from firmsweep.core.progress import log

_WORKER_DEATHS_A_TASK = 50  # high, since cancelled jobs count; the supervisor gives up sooner
_WALLTIMES_A_TASK = 2
_MOST_OF_A_WALLTIME = 0.75
_NODES_TRIED = 3
_STRIKES = 2


@dataclass(frozen=True)
class Failure:
    """How a task went wrong, on one node or several."""

    outcome: Report[Any] | Exception  # what stands if no other node does better
    nodes: tuple[str, ...]
    cause: str


@dataclass(eq=False)
class Task:
    tag: Any
    call: Callable[[], Any]
    failure: Failure | None = None  # of which this task is the retry
    over: bool = False
    losses: int = 0
    walltimes_used: int = 0


@dataclass
class _Attempt:
    task: Task
    worker: Worker
    answer: Future[Any]
    started: float
    offered: bool = False  # to other workers, since this one fell silent


@dataclass
class Health:
    """A node is bad once other nodes have mended two of its tasks, and it has finished none in between."""

    proven: set[str] = field(default_factory=set)  # nodes that have given some answer
    bad: set[str] = field(default_factory=set)
    strikes: Counter[str] = field(default_factory=Counter)

    def outdone(self, failure: Failure, by: str) -> None:
        for node in set(failure.nodes) - self.bad:
            self.strikes[node] += 1
            if self.strikes[node] < _STRIKES:
                log.warning("work that failed on %s succeeded on %s (%s)", node, by, failure.cause)
            elif by not in self.bad:
                self.bad.add(node)
                advice = f'To keep off it, add "--exclude={node}" to directives in site.yaml'
                log.warning("%s is faulty, and gets no more work from this stage. %s", node, advice)


class Dispatcher:
    """Gives each worker one task at a time. `done` holds the tags and outcomes of finished tasks."""

    def __init__(
        self, send: Callable[[str, Callable[[], Any]], Future[Any]], walltime: float, patience: float
    ) -> None:
        """`patience` is how long errors wait for a job on another node."""
        self._send, self._walltime, self._patience = send, walltime, patience
        self._waiting: deque[Task] = deque()
        self._retries: list[Task] = []
        self._attempts: dict[str, _Attempt] = {}
        self._moving_since: float | None = None
        self._moves_pay = True
        self._named: set[str] = set()
        self.health = Health()
        self.done: deque[tuple[Any, Any]] = deque()
        self.answers = 0
        self.leave: frozenset[str] = frozenset()  # a job is needed on a node other than these

    def add(self, tag: Any, call: Callable[[], Any]) -> None:
        self._waiting.append(Task(tag, call))

    @property
    def busy_jobs(self) -> frozenset[str]:
        return frozenset(attempt.worker.job for attempt in self._attempts.values())

    def step(
        self,
        workers: Mapping[str, Worker],
        starting: Collection[str],
        has_others: Callable[[Collection[str]], bool],
        now: float,
    ) -> None:
        """`starting` are nodes whose workers are about to come; `has_others` says if the cluster has further ones."""
        for attempt in list(self._attempts.values()):
            self._follow(attempt, workers.get(attempt.worker.address), now)
        usable = [
            worker for worker in workers.values() if worker.ready and worker.node not in self.health.bad
        ]
        for worker in usable:
            if worker.address not in self._attempts and (task := self._next_for(worker.node)):
                self._attempts[worker.address] = _Attempt(
                    task, worker, self._send(worker.address, task.call), now
                )
        at_hand = {*(worker.node for worker in usable), *starting} - self.health.bad
        self._place_retries(at_hand, has_others, now)

    def abandon(self) -> None:
        for attempt in self._attempts.values():
            attempt.answer.cancel()

    def _next_for(self, node: str) -> Task | None:
        for task in self._retries:
            if task.failure and node not in task.failure.nodes:
                self._retries.remove(task)
                return task
        return self._waiting.popleft() if self._waiting else None

    def _follow(self, attempt: _Attempt, worker: Worker | None, now: float) -> None:
        task = attempt.task
        if worker and not attempt.answer.done():
            if worker.silent and not attempt.offered and not task.over:
                log.warning(
                    "job %s on %s has fallen silent: others may take its work", worker.job, worker.node
                )
                self._offer(task)
            elif attempt.offered and not worker.silent:
                self._withdraw(task)
            attempt.offered = worker.silent
            return
        del self._attempts[attempt.worker.address]
        outcome = (
            WorkerLost() if attempt.answer.cancel() else attempt.answer.exception() or attempt.answer.result()
        )
        if task.over:
            return
        if isinstance(outcome, WorkerLost):
            self._lose(attempt, now)
        else:
            self._judge(task, attempt.worker.node, outcome)

    def _offer(self, task: Task) -> None:
        self._withdraw(task)
        (self._retries if task.failure else self._waiting).insert(0, task)

    def _withdraw(self, task: Task) -> None:
        for line in (self._retries, self._waiting):
            if task in line:
                line.remove(task)

    def _lose(self, attempt: _Attempt, now: float) -> None:
        task = attempt.task
        task.losses += 1
        task.walltimes_used += (
            not attempt.offered and now - attempt.started > _MOST_OF_A_WALLTIME * self._walltime
        )
        if task.walltimes_used >= _WALLTIMES_A_TASK:
            raise ClusterError(
                f"one point, or one step that cannot be split, outlasted two jobs of {self._walltime:g} s. "
                "Raise walltime in site.yaml, or lower point_timeout if the model hangs."
            )
        if task.losses >= _WORKER_DEATHS_A_TASK:
            raise ClusterError("one task keeps killing its worker; it may need more memory")
        if not any(other.task is task and not other.offered for other in self._attempts.values()):
            self._offer(task)

    def _judge(self, task: Task, node: str, outcome: Any) -> None:
        self._withdraw(task)
        task.over, earlier = True, task.failure
        self.answers += 1
        failure = _failure(outcome, (*(earlier.nodes if earlier else ()), node))
        if failure is None or (isinstance(outcome, Report) and outcome.answered):
            self.health.proven.add(node)
        if failure is None:
            self.health.strikes.pop(node, None)
            if earlier:
                self.health.outdone(earlier, by=node)
                self._moves_pay = True
            self.done.append((task.tag, outcome))
            return
        if earlier and isinstance(earlier.outcome, Report) and isinstance(outcome, Exception):
            # A retry that broke down leaves the points as they were.
            failure = replace(earlier, nodes=failure.nodes)
        if self._is_settled(failure):
            self._moves_pay &= earlier is None
            self._let_stand(task, failure)
        else:
            retry = failure.outcome.retry if isinstance(failure.outcome, Report) else None
            self._retries.append(Task(task.tag, retry or task.call, failure))

    def _is_settled(self, failure: Failure) -> bool:
        """An error is the task's own once two nodes agree on it, if one of them is known to work."""
        error, witnesses = failure.outcome, set(failure.nodes) - self.health.bad
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            return True
        if isinstance(error, InputError) and not blames_the_machine(failure.cause):
            return True
        return len(witnesses) >= (2 if witnesses & self.health.proven else _NODES_TRIED)

    def _place_retries(
        self, at_hand: set[str], has_others: Callable[[Collection[str]], bool], now: float
    ) -> None:
        """A retry waits for a node that it has not failed on. If none is near, it may ask for one."""
        if self._moving_since is not None and now - self._moving_since > self._patience:
            self._moves_pay = False
        leave: set[str] = set()
        for task in list(self._retries):
            assert task.failure
            nodes = set(task.failure.nodes)
            if at_hand - nodes or nodes <= self.health.bad:
                continue
            if (
                self._moves_pay
                and self._suspects_the_node(task.failure)
                and has_others(nodes | self.health.bad)
            ):
                if not leave and not self.leave:
                    log.warning("%s: %s. Asking for another node", task.failure.nodes[-1], task.failure.cause)
                leave = leave or nodes
            else:
                self._retries.remove(task)
                task.over = True
                self._let_stand(task, task.failure)
        self.leave = frozenset(leave)
        if not leave or self._moving_since is None:
            self._moving_since = now if leave else None

    def _suspects_the_node(self, failure: Failure) -> bool:
        """A new job may wait long in the queue, which a mistake in the model is not worth."""
        never_worked = isinstance(failure.outcome, Report) and self.health.proven.isdisjoint(failure.nodes)
        return never_worked or blames_the_machine(failure.cause)

    def _let_stand(self, task: Task, failure: Failure) -> None:
        if blames_the_machine(failure.cause) and not self._named.issuperset(failure.nodes):
            self._named.update(failure.nodes)
            log.warning("work failed on %s: %s", " and ".join(failure.nodes), failure.cause)
        self.done.append((task.tag, failure.outcome))


def _failure(outcome: Any, nodes: tuple[str, ...]) -> Failure | None:
    if isinstance(outcome, Exception):
        own = isinstance(outcome, (InputError, ClusterError))
        return Failure(outcome, nodes, str(outcome) if own else f"{type(outcome).__name__}: {outcome}")
    if isinstance(outcome, Report) and outcome.errors:
        cause = max(outcome.errors, key=lambda text: (blames_the_machine(text), outcome.errors[text]))
        return Failure(outcome, nodes, cause)
    return None

"""Which worker gets a task, and what becomes of errors, with workers that the test plays."""

from collections import Counter
from concurrent.futures import Future
from dataclasses import replace

import pytest

from firmkernels.errors import InputError
from firmsweep.cluster.dispatch import Dispatcher
from firmsweep.cluster.pool import ClusterError, Report
from firmsweep.cluster.scheduler import Worker

LIBRARY, BUG = "ImportError: libgfortran.so.5", "ZeroDivisionError: on purpose"


class Cluster:
    """A task is a function of the node that it runs on. One that returns None never answers."""

    def __init__(self, *nodes, others=False):
        self.workers = {node: Worker(node, f"job of {node}", node) for node in nodes}
        self.dispatcher = Dispatcher(self._send, walltime=60, patience=300)
        self.others, self.now, self.ran, self.answers = others, 0.0, [], []

    def add(self, *tasks):
        for task in tasks:
            self.dispatcher.add(task, task)

    def run(self, seconds=20):
        for _ in range(seconds):
            self.now += 1
            self.dispatcher.step(self.workers, (), lambda _: self.others, self.now)
        return [outcome for _, outcome in self.dispatcher.done]

    def _send(self, node, call):
        self.ran.append(node)
        self.answers.append(answer := Future())
        if (outcome := call(node)) is not None:
            (answer.set_exception if isinstance(outcome, Exception) else answer.set_result)(outcome)
        return answer


def points(failing_on=(), cause=LIBRARY):
    def task(node):
        return Report(node, 0, Counter([cause]), task) if node in failing_on else Report(node, 1, Counter())

    return task


def test_a_bad_nodes_errors_are_mended_and_it_gets_no_more_work():
    cluster = Cluster("a", "b")
    cluster.add(*(points("b") for _ in range(12)))
    assert [report.value for report in cluster.run()] == ["a"] * 12
    assert cluster.dispatcher.health.bad == {"b"} and cluster.ran.count("b") <= 3


def test_an_exception_on_one_node_does_not_end_the_stage():
    cluster = Cluster("a", "b")
    cluster.add(lambda node: ImportError("libm") if node == "a" else "fitted")
    assert cluster.run() == ["fitted"]


def test_the_models_own_error_stands_after_two_nodes_and_blames_none():
    cluster = Cluster("a", "b", "c")
    cluster.add(points(), points(), points(), points("abc", BUG))
    assert [report.errors.total() for report in cluster.run()] == [0, 0, 0, 1]
    assert len(cluster.ran) == 5 and not cluster.dispatcher.health.strikes


def test_two_bad_nodes_do_not_outvote_a_good_one():
    cluster = Cluster("a", "b", "c")
    cluster.add(points("ab"))
    assert [report.value for report in cluster.run()] == ["c"]


def test_errors_on_the_only_node_at_hand_ask_for_another():
    cluster = Cluster("a", others=True)
    cluster.add(points("a"))
    assert cluster.run() == [] and cluster.dispatcher.leave == {"a"}
    cluster.workers = {"b": Worker("b", "2", "b")}
    assert [report.value for report in cluster.run()] == ["b"] and not cluster.dispatcher.leave


def test_they_wait_for_it_once_and_not_for_ever():
    cluster = Cluster("a", others=True)
    cluster.add(points("a"))
    assert len(cluster.run(310)) == 1
    cluster.add(points("a"))
    assert len(cluster.run(3)) == 2


@pytest.mark.parametrize(
    "task", [points("a", BUG), lambda _: InputError("no column x"), lambda _: KeyError("x")]
)
def test_a_mistake_on_a_node_that_works_is_not_worth_a_new_job(task):
    cluster = Cluster("a", others=True)
    cluster.add(points(), task)
    assert len(cluster.run(4)) == 2


def test_a_silent_workers_task_goes_to_another_and_counts_once():
    cluster = Cluster("a", "b")
    cluster.add(lambda node: None if node == "a" else "from b")
    assert cluster.run() == []
    cluster.workers["a"] = replace(cluster.workers["a"], silent=True)
    assert cluster.run() == ["from b"]
    cluster.answers[0].set_result("from a, resumed")
    assert cluster.run() == ["from b"]


def test_a_worker_that_resumes_in_time_keeps_its_task():
    cluster = Cluster("a")
    cluster.add(lambda _: None)
    for silent in (False, True, False):
        cluster.workers["a"] = replace(cluster.workers["a"], silent=silent)
        cluster.run()
    cluster.workers["b"] = Worker("b", "2", "b")
    cluster.run()
    assert cluster.ran == ["a"]


def test_a_task_that_outlasts_two_whole_jobs_stops_the_stage():
    cluster = Cluster()
    cluster.add(lambda _: None)
    for number, seconds in enumerate([10, 10, 10, 58, 58]):
        cluster.workers = {str(number): Worker(str(number), str(number), "a")}
        cluster.run(seconds)
    cluster.workers = {}
    with pytest.raises(ClusterError, match="Raise walltime"):
        cluster.run(1)

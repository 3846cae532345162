"""Work is handed in as it is done, and time in which a job stood still is nobody's fault."""

import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest
from tests.calibrations.stage import checked, job_of
from tests.pipeline.study import wait_until
from tests.pipeline.test_faults import alive

from firmsweep.cluster.causes import blames_the_machine
from firmsweep.cluster.pool import ClusterError, Pool, Report
from firmsweep.engine.engine import Engine
from firmsweep.stages.calibrations.run import computed
from firmsweep.stages.sweeps.run import solve_sweep


@pytest.fixture(autouse=True)
def _beside_the_toy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def calls():
    log = Path("calls.log")
    return log.read_text().splitlines() if log.exists() else []


def sweep(pool, toy, **keys):
    study = checked(sweeps={"s": {"model": toy, **keys}})
    return solve_sweep(study.sweeps["s"], study, Engine(pool, Path("parts")), "").in_memory()


def calibrate(pool, toy, **keys):
    fit = {"model": toy, "fit": {"a": [0, 9]}, "targets": {"total": 23}, "scan": 8, "starts": 1, "profile": 0}
    return computed(job_of(checked(calibrations={"c": fit | keys}), "calibrations", "c", pool))


class ShortJobs(Pool):
    task_seconds = 0.1

    def __init__(self):
        super().__init__()
        self.solves = []  # of each task

    def next_done(self):
        before, done = len(calls()), super().next_done()
        self.solves.append(len(calls()) - before)
        return done


def test_a_batch_that_turns_slow_is_cut_short_and_nothing_is_solved_twice(toy):
    pool = ShortJobs()
    found = sweep(pool, toy, grid={"seconds": [0, 0.05], "a": list(range(40))})
    assert (found["total"] == found["a"] + 20).all() and len(calls()) == 80
    slow = [min(count, sum(pool.solves[: task + 1]) - 40) for task, count in enumerate(pool.solves)]
    assert max(pool.solves) > 3 >= max(slow)


def test_a_calibration_goes_on_from_task_to_task_to_the_same_estimate(toy):
    whole = calibrate(Pool(), toy)
    solves, pool = len(calls()), ShortJobs()
    sliced = calibrate(pool, toy, set={"seconds": 0.14})
    assert sliced["estimate"].item() == whole["estimate"].item() == pytest.approx(3)
    assert len(calls()) == 2 * solves and max(pool.solves) <= 2


@pytest.mark.parametrize("run", [calibrate, sweep])
def test_a_point_that_hangs_costs_one_time_out_however_the_work_is_cut(toy, run):
    Path(toy).write_text(Path(toy).read_text().replace('case "hang":', 'case _ if point["a"] > 7.875:'))
    pool = ShortJobs()
    pool.point_timeout = 1.0
    run(pool, toy, **({"grid": {"a": [1, 2, 3, 8, 4]}} if run is sweep else {}))
    assert sum(float(line.split()[0]) > 7.875 for line in calls()) == pool.errors == 1


class SecondNode(Pool):
    """Tries errors again, as on a node that lacks the fault."""

    def next_done(self):
        Path("broken").touch()
        tag, report = super().next_done()
        Path("broken").unlink()
        return tag, report.retry() if isinstance(report, Report) and report.errors else report


def test_a_batchs_retry_solves_only_its_errors(toy):
    pool = SecondNode()
    found = sweep(pool, toy, grid={"a": list(range(20)), "fault": ["none", "flaky"]})
    assert (found["total"] == found["a"] + 20).all() and len(calls()) == 60 and not pool.errors


def test_a_calibrations_retry_leaves_no_trace_of_the_errors(toy):
    found = calibrate(SecondNode(), toy, set={"fault": "flaky"})
    assert found["estimate"].item() == pytest.approx(3) and found.attrs["warnings"] == []


class LateDisk(Pool):
    def __init__(self, delay):
        super().__init__()
        self.delay, self.latency_wait = delay, 10.0 if delay else 0.2

    def next_done(self):
        tag, report = super().next_done()
        for part in (summary.path for summary, _ in report.value.parts):
            hidden = part.rename(part.with_suffix(".hidden"))
            if self.delay:
                threading.Timer(self.delay, hidden.rename, [part]).start()
        return tag, report


def test_parts_that_show_late_are_waited_for_and_not_computed_again(toy):
    assert sweep(LateDisk(0.2), toy, grid={"a": [1, 2, 3]})["total"].to_numpy().tolist() == [21, 22, 23]
    assert len(calls()) == 3
    with pytest.raises(ClusterError, match="do the workers share this folder"):
        sweep(LateDisk(None), toy, grid={"a": [4]})
    assert len(calls()) == 4


def start_worker(toy, point):
    script = (
        "import firmsweep; from firmsweep.cluster.pool import Pool; Pool.point_timeout = 1.2; "
        "from firmsweep.engine import isolation; isolation._LONGEST_GAP_SECONDS = 0.25; "
        f"print(firmsweep.sweep({toy!r}, points={{'p': {point}}}).status.item())"
    )
    worker = psutil.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True)
    wait_until(calls)
    return worker, worker.children()


@pytest.mark.parametrize("whole_job", [True, False])
def test_time_spent_suspended_does_not_count(toy, whole_job):
    Path(toy).write_text(
        Path(toy).read_text().replace('time.sleep(point["seconds"])', "[time.sleep(0.1) for _ in range(4)]")
    )
    worker, children = start_worker(toy, {})
    for number in (signal.SIGSTOP, signal.SIGCONT):
        for process in [*children, *([worker] if whole_job else [])]:
            process.send_signal(number)
        time.sleep(1.6 if number == signal.SIGSTOP else 0)
    assert worker.communicate(timeout=60)[0] == "ok\n" and len(calls()) == 1


def test_a_hanging_point_does_not_outlive_a_killed_worker(toy):
    worker, (child,) = start_worker(toy, {"fault": "hang"})
    worker.kill()
    worker.communicate(timeout=20)
    wait_until(lambda: not alive(child), seconds=20)


@pytest.mark.parametrize(
    ("cause", "of_the_machine"),
    [
        ("ZeroDivisionError: division by zero", False),
        ("the point ran past point_timeout (600 s)", False),
        ("the point's process was killed by SIGSEGV", False),
        ("ModuleNotFoundError: No module named 'x'", True),
        ("OSError: [Errno 116] Stale file handle", True),
        ("the point's process was killed by SIGKILL", True),
    ],
)
def test_an_error_that_points_to_the_machine_is_told_from_the_models_own(cause, of_the_machine):
    assert blames_the_machine(cause) == of_the_machine

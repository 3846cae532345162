import contextlib
import os
import re
import signal
import socket
import subprocess
import urllib.error
import urllib.request

import psutil
import pytest
from distributed import Client
from tests.pipeline.study import wait_until
from tests.pipeline.test_faults import driver_of, points_on_disk

pytestmark = [pytest.mark.slurm, pytest.mark.usefixtures("slurm")]
RUN = ("outputs/sweeps/s.zarr", "--profile", "slurm")


def queued(states="PD,R,CF,S"):
    return subprocess.check_output(["squeue", "-h", "-t", states, "-o", "%i"], text=True).split()


def slow_sweep(study, points, seconds):
    study.write_sweep(grid={"a": {"start": 0, "stop": 1, "num": points}}, set={"seconds": seconds})
    study.set_site(poll_seconds=0.5)


def assert_finished(study):
    found = study.store()
    assert (found["status"] == "ok").all()
    assert found["total"].to_numpy() == pytest.approx(found["a"].to_numpy() + 20)
    assert "local" not in {job for *_, job in study.calls()}
    assert queued() == []


def test_options_beside_the_profile_never_move_work_to_the_login_node(study):
    slow_sweep(study, 4, 0)
    study.snakemake(*RUN, "--default-resources", "mem_mb=100", "--config", "sweeps={s: {set: {nodes: 5}}}")
    assert_finished(study)
    assert study.store().attrs["nodes"] == 5
    (study.path / "slurm" / "site.yaml").unlink()
    assert "nothing would run on SLURM" in study.snakemake(*RUN, succeeds=False)


def test_cancelled_workers_are_replaced(study):
    slow_sweep(study, 150, 0.2)
    study.set_site(jobs=2, cores=2)
    run = study.start(*RUN)
    for _ in range(2):
        wait_until(lambda: {job for *_, job in study.calls()} & set(queued()))
        subprocess.run(["scancel", *queued()], check=True)
    assert study.finish(run).count("will be replaced") >= 4
    assert_finished(study)


def test_a_worker_past_its_walltime_is_replaced(study, slurm):
    slow_sweep(study, 1000, 0.1)
    study.set_site(jobs=1, walltime="00:01:00")
    study.snakemake(*RUN)
    assert "JobState=TIMEOUT" in (slurm / "finished-jobs.log").read_text()
    assert len({job for *_, job in study.calls()}) >= 2
    assert_finished(study)


@pytest.mark.parametrize(
    ("site", "message"),
    [
        ({"partition": "absent"}, r"sbatch rejected the worker job: .*invalid partition"),
        (
            {"startup": ["echo no such module", "false"]},
            r"die before they connect(.|\n)*\d+\.log\n.*no such module",
        ),
        ({"partition": "stuck", "queue_timeout": 2}, r"no worker job has started.*PartitionDown"),
        ({"scheduler_interface": "absent0"}, r"unknown scheduler_interface 'absent0'"),
    ],
)
def test_a_cluster_that_cannot_work_says_why(study, site, message):
    slow_sweep(study, 4, 0)
    study.set_site(**site)
    output = study.snakemake(*RUN, succeeds=False)
    assert re.search(message, output), output
    assert "outputs/logs/sweeps/s.log" in output
    assert "Traceback" not in output
    assert queued() == []


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGHUP])
def test_a_killed_driver_leaves_no_job_and_no_key(study, number):
    slow_sweep(study, 4, 0)
    study.set_site(partition="stuck")
    run = study.start(*RUN)
    wait_until(queued)
    driver_of(run).send_signal(number)
    study.finish(run, succeeds=False)
    wait_until(lambda: not queued() and not list((study.path / "outputs/logs").glob(".keys*")), seconds=20)


@pytest.mark.parametrize("profile", ["slurm", "default"])
def test_only_loopback_is_bound_and_strangers_are_refused(study, profile):
    slow_sweep(study, 2000, 0.1)
    run = study.start(*RUN[:2], "slurm" if profile == "slurm" else "none")
    wait_until(lambda: points_on_disk(study))
    ours = [driver_of(run)]
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            ours += [process] if process.cwd() == str(study.path) and "python" in process.name() else []
    listening = {
        c.laddr for process in ours for c in process.net_connections() if c.status == psutil.CONN_LISTEN
    }
    assert len(listening) >= 2
    assert {address.ip for address in listening} == {"127.0.0.1"}
    for address in listening:
        with pytest.raises((OSError, urllib.error.URLError, EOFError)):
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            direct.open(f"http://127.0.0.1:{address.port}/health", timeout=2)
    if profile == "slurm":
        port = re.search(r"tls://127.0.0.1:(\d+)", (study.path / "run.log").read_text())[1]
        socket.create_connection(("127.0.0.1", port)).close()
        with pytest.raises(OSError):
            Client(f"tcp://127.0.0.1:{port}", timeout=1)
    os.killpg(run.pid, signal.SIGINT)
    study.finish(run, succeeds=False)
    wait_until(lambda: not queued(), seconds=20)

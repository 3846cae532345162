import contextlib
import os
import re
import shutil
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
    assert (found["total"] - found["a"]).to_numpy() == pytest.approx(20)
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
    # Quick points come first, so that the batches have grown past a walltime when the slow ones begin.
    study.write_sweep(grid={"seconds": [0, 1], "a": list(range(95))})
    study.set_site(jobs=1, walltime="00:01:00", poll_seconds=0.5)
    study.snakemake(*RUN)
    assert len(study.calls()) < 190 + 15
    assert "JobState=TIMEOUT" in (slurm / "finished-jobs.log").read_text()
    assert len({job for *_, job in study.calls()}) >= 2
    assert_finished(study)


def test_a_suspended_jobs_work_goes_to_another(study):
    slow_sweep(study, 24, 1)
    run = study.start(*RUN)
    wait_until(lambda: len({job for *_, job in study.calls()}) == 2)
    subprocess.run(["scontrol", "suspend", study.calls()[-1][-1]], check=True)
    assert "has fallen silent" in study.finish(run)
    wait_until(lambda: not queued(), seconds=20)
    assert_finished(study)


def test_a_site_with_its_own_habits(study, tmp_path):
    """A wrapper that chatters and once times out, a user's own defaults, and another working folder."""
    wrapper = tmp_path / "bin" / "sbatch"
    wrapper.parent.mkdir()
    wrapper.write_text(
        f"#!/bin/sh\nmkdir {tmp_path}/once 2>/dev/null && echo 'Socket timed out' >&2 && exit 1\n"
        f"echo 'Hours left:'; echo 5000; {shutil.which('sbatch')} \"$@\"; echo 'Please cite us.'\n"
    )
    wrapper.chmod(0o755)
    (tmp_path / "dask").mkdir()
    (tmp_path / "dask" / "jobqueue.yaml").write_text("jobqueue: {slurm: {job-cpu: 999, interface: absent0}}")
    limits = "distributed: {scheduler: {idle-timeout: 1s}, worker: {lifetime: {duration: 10ms}}}"
    (tmp_path / "dask" / "distributed.yaml").write_text(limits)
    study.environment = {
        "PATH": f"{wrapper.parent}:{os.environ['PATH']}",
        "DASK_CONFIG": str(tmp_path / "dask"),
    }
    study.environment |= {"SBATCH_PARTITION": "stuck", "SBATCH_TIMELIMIT": "9-0", "SBATCH_ARRAY_INX": "1-9"}
    slow_sweep(study, 4, 0)
    study.set_site(partition="main")
    elsewhere = tmp_path / "elsewhere"
    shutil.copytree(study.path / "config", elsewhere / "config")
    shutil.copy(study.path / "toy.py", elsewhere)
    study.snakemake(*RUN, "--directory", elsewhere)
    study.path = elsewhere
    assert_finished(study)
    assert len(list((elsewhere / "outputs/logs/slurm/sweeps.s").iterdir())) <= 2


def test_the_doctor_names_the_line_to_change(study):
    study.set_site(startup=["echo 'no licence is left'", "false"])
    output = study.call("firmsweep", "doctor", succeeds=False)
    assert re.search(r"ok +the shared folder\nFAILED +the Python environment\nnot tested", output)
    assert "| no licence is left" in output
    number = int(re.search(r"site.yaml, line (\d+): startup:", output)[1])
    assert (study.path / "slurm/site.yaml").read_text().splitlines()[number - 1] == "startup:"
    assert len(list((study.path / "outputs/logs/slurm/doctor").iterdir())) == 1
    assert queued() == []


@pytest.mark.parametrize(
    ("site", "message"),
    [
        (
            {"partition": "absent"},
            r"sbatch rejected the worker job: .*invalid partition.*\nCheck partition in",
        ),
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


def test_ctrl_c_twice_during_a_slow_sbatch_leaves_no_job_and_no_traceback(study, tmp_path):
    wrapper = tmp_path / "sbatch"
    wrapper.write_text(
        f"#!/bin/sh\ncd {tmp_path}; cat >script; until [ -e go ]; do sleep 0.1; done\n"
        f'{shutil.which("sbatch")} "$@" <script >answer && mv answer made\n'
    )
    wrapper.chmod(0o755)
    study.environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    slow_sweep(study, 4, 0)
    study.set_site(partition="stuck")
    run = study.start(*RUN)
    try:
        wait_until((tmp_path / "script").exists)
        for sign in ("Terminating processes", "Already stopping"):
            os.killpg(run.pid, signal.SIGINT)
            wait_until(lambda sign=sign: sign in (study.path / "run.log").read_text(), seconds=10)
        assert "Traceback" not in study.finish(run, succeeds=False)
    finally:
        (tmp_path / "go").touch()
    wait_until((tmp_path / "made").exists, seconds=20)
    wait_until(lambda: not queued(), seconds=20)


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
    output = study.finish(run, succeeds=False)
    assert "finished work is kept" in output and "Traceback" not in output
    wait_until(lambda: not queued(), seconds=20)

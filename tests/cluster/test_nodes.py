"""A real SLURM of a Debian login node and two compute nodes, in private namespaces."""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import tempfile

import pytest
from tests.conftest import require
from tests.pipeline.study import BIN, REPOSITORY, wait_until

pytestmark = pytest.mark.slurm
TOOL = REPOSITORY / "tools" / "multi-slurm"
RUN = ("outputs/sweeps/s.zarr", "--profile", "slurm")
SLOW_CLOCK = """import os, time
if os.uname().nodename == "node1":
    time.time = lambda true_time=time.time: true_time() - 240
"""


@pytest.fixture
def on(study, tmp_path):
    """Runs a command on a host. The study's own commands now run on the login node."""
    tools = (shutil.which(tool, path=f"{os.environ['PATH']}:/usr/sbin") for tool in ("slurmctld", "ip"))
    require(all(tools) and os.geteuid() == 0, "root, iproute2 and Debian's SLURM packages")
    with tempfile.TemporaryDirectory(prefix="nodes") as folder:
        subprocess.run([TOOL, "start", folder, "2"], check=True, env=os.environ | {"SLURMD_TIMEOUT": "20"})
        study.bin = tmp_path / "bin"
        study.bin.mkdir()
        for name in ("snakemake", "firmsweep"):
            command = shlex.join([str(TOOL), "exec", folder, "login", str(BIN / name)])
            (study.bin / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
            (study.bin / name).chmod(0o755)
        study.edit("toy.py", "os.environ.get('SLURM_JOB_ID', 'local')", "os.uname().nodename")
        study.set_site(poll_seconds=1)
        try:
            yield lambda *command: subprocess.check_output([TOOL, "exec", folder, *command], text=True)
        finally:
            subprocess.run([TOOL, "stop", folder], check=True)


def nodes_used(study):
    return {node for *_, node in study.calls()}


def assert_right(study, on, offset=20):
    found = study.store()
    assert found["total"].to_numpy() == pytest.approx(found["a"].to_numpy() + offset)
    assert on("login", "squeue", "-h", "-t", "PD,R,S") == ""


def test_a_study_with_default_settings_outlives_a_node(study, on, tmp_path):
    fit = {"model": "toy.py", "fit": {"b": [1, 9]}, "targets": {"total": 31}, "starts": 2, "profile": 0}
    grid = {"a": {"start": 10, "stop": 90, "num": 24}}
    sweep = {"model": "toy.py", "base": "c", "set": {"seconds": 0.5}, "grid": grid}
    study.write({"calibrations": {"c": fit}, "sweeps": {"s": sweep}})
    (tmp_path / "sitecustomize.py").write_text(SLOW_CLOCK)
    study.environment["PYTHONPATH"] = ":".join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    run = study.start(*RUN)
    wait_until(lambda: {node for a, _, node in study.calls() if float(a) >= 10} == {"node1", "node2"}, 240)
    for cable in ("mgmt-node2", "fast-node2"):
        on("switch", "ip", "link", "set", cable, "nomaster")
    with contextlib.suppress(subprocess.CalledProcessError):  # the command may die with its node
        on("node2", "kill", "-USR1", "1")
    output = study.finish(run)
    assert "scheduler at tls://10.77.0.1:" in output
    assert re.search(r"on node2 (has fallen silent|ended)", output)
    assert_right(study, on, offset=30)


@pytest.mark.parametrize(("jobs", "bad"), [(2, "node2"), (1, "node1")])
def test_a_node_with_a_broken_library_is_named_and_left(study, on, jobs, bad):
    broken = f"if os.uname().nodename == '{bad}': raise ImportError('libgfortran.so.5')"
    study.edit("toy.py", "    time.sleep(", f"    {broken}\n    time.sleep(")
    study.write_sweep(grid={"a": list(range(20))}, set={"seconds": 0.3})
    study.set_site(jobs=jobs)
    output = study.snakemake(*RUN)
    assert f"{bad} is faulty" in output and "libgfortran" in output
    assert nodes_used(study) == {"node1", "node2"}
    assert_right(study, on)


def test_each_blocked_way_is_named(study, on):
    healthy = study.call("firmsweep", "doctor")
    assert len(re.findall(r"^ok ", healthy, re.MULTILINE)) == 5 and "tls://10.77.0.1:" in healthy

    on("switch", "ip", "link", "set", "fast-login", "nomaster")
    study.set_site(scheduler_interface="ibp1", connect_timeout=20)
    outward = study.call("firmsweep", "doctor", succeeds=False)
    assert "FAILED      the network from the compute nodes to the login node" in outward
    assert re.search(r"line \d+: scheduler_interface: ibp1", outward)

    study.write_sweep(grid={"a": [1, 2]})
    study.set_site(scheduler_interface="eno1", worker_interface="ib0")
    inward = study.snakemake(*RUN, succeeds=False)
    assert re.search(r"the login node cannot reach the worker of job \d+ on node\d, at 10\.78\.", inward)
    assert on("login", "squeue", "-h", "-t", "PD,R,S") == ""


def test_the_doctor_notices_a_folder_that_the_nodes_lack(study, on):
    for node in ("node1", "node2"):
        on(node, "mount", "-t", "tmpfs", "tmpfs", study.path)
    study.set_site(latency_wait=1)
    assert "FAILED      the shared folder" in study.call("firmsweep", "doctor", succeeds=False)

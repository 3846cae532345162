import os
import shutil
import signal
import subprocess

import numpy as np
import psutil
import pytest
from tests.pipeline.study import rules_run, wait_until

POINTS = 120


def points_on_disk(study):
    total = 0
    for part in study.parts():
        with np.load(part) as content:
            total += len(content["keys"])
    return total


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def driver_of(run):
    return next(
        child
        for child in psutil.Process(run.pid).children()
        if "firmsweep.pipeline.runner" in child.cmdline()
    )


@pytest.mark.parametrize(
    ("target", "number"),
    [
        ("terminal", signal.SIGINT),
        ("terminal", signal.SIGHUP),
        ("driver", signal.SIGTERM),
        ("snakemake", signal.SIGKILL),
    ],
)
def test_a_stopped_run_loses_and_repeats_nothing(study, target, number):
    study.write_sweep(grid={"a": {"start": 0, "stop": 1, "num": POINTS}}, set={"seconds": 0.08})
    run = study.start()
    wait_until(lambda: points_on_disk(study) >= 5)
    processes = psutil.Process(run.pid).children(recursive=True)
    os.kill({"terminal": -run.pid, "driver": driver_of(run).pid, "snakemake": run.pid}[target], number)
    study.finish(run, succeeds=False)
    wait_until(lambda: not any(map(alive, processes)))
    kept = points_on_disk(study)
    assert kept < POINTS
    assert not (study.path / "outputs/sweeps/s.zarr").exists()
    assert f"{kept} of {POINTS} points" in study.call("firmsweep", "status")
    study.snakemake("--unlock")
    study.snakemake("outputs/sweeps/s.zarr")
    found = study.store()
    assert (found.attrs["points_reused"], found.attrs["points_computed"]) == (kept, POINTS - kept)
    assert found["total"].to_numpy() == pytest.approx(found["a"].to_numpy() + 20)


FULL_DISK = """
import errno, glob, os, sys

def refuse_to_write(event, arguments):
    is_write = event == "open" and arguments[2] & os.O_CREAT and "outputs/parts" in str(arguments[0])
    if is_write and glob.glob({parts!r}, recursive=True):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

sys.addaudithook(refuse_to_write)
"""


@pytest.fixture
def enlarge_disk(study, tmp_path_factory):
    """Puts `outputs` on a small disk. Without the right to mount one, Python refuses writes after the first part."""
    outputs = study.path / "outputs"
    outputs.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=3m", "tmpfs", outputs]
    if shutil.which("mount") and subprocess.run(mount, capture_output=True).returncode == 0:
        yield lambda: subprocess.run(["mount", "-o", "remount,size=100m", outputs], check=True)
        subprocess.run(["umount", "--lazy", outputs], check=True)
    else:
        hook = tmp_path_factory.mktemp("full") / "sitecustomize.py"
        hook.write_text(FULL_DISK.format(parts=f"{outputs}/parts/**/*.npz"))
        study.environment = {"PYTHONPATH": str(hook.parent)}
        yield hook.unlink


def test_a_full_disk_loses_nothing(study, enlarge_disk):
    study.write_sweep(grid={"a": list(range(60))}, set={"nodes": 20_000}, keep="distribution")
    assert "the disk is full" in study.snakemake(succeeds=False)
    kept = points_on_disk(study)
    assert 0 < kept < 60
    enlarge_disk()
    study.snakemake("outputs/sweeps/s.zarr")
    assert study.store().attrs["points_reused"] == kept


def test_errors_are_tried_again_by_each_plain_run_until_they_pass(study):
    target = "outputs/sweeps/s.zarr"
    study.write_sweep(grid={"fault": ["none", "flaky", "no_root"]})
    (study.path / "broken").touch()
    for _ in range(2):
        assert "the next run tries again" in study.snakemake(target)
    assert "with errors to try again" in study.call("firmsweep", "status")
    (study.path / "broken").unlink()
    study.snakemake(target)
    assert study.store()["status"].to_numpy().tolist() == ["ok", "ok", "no_equilibrium"]
    assert rules_run(study.snakemake(target)) == []
    assert len(study.calls()) == 3 + 1 + 1


def test_a_calibration_that_went_around_an_outage_runs_again_with_what_rests_on_it(study):
    study.edit("toy.py", 'case "flaky" if ', 'case "none" if 2 < point["a"] < 4 and ')
    fit = {"model": "toy.py", "fit": {"a": [0, 9]}, "targets": {"total": 23}, "starts": 2, "profile": 0}
    study.write(
        {"calibrations": {"c": fit}, "sweeps": {"s": {"model": "toy.py", "base": "c", "grid": {"b": [1]}}}}
    )
    (study.path / "broken").touch()
    study.snakemake("outputs/sweeps/s.zarr")
    assert abs(study.store()["total"].item() - 13) > 0.9
    (study.path / "broken").unlink()
    assert rules_run(study.snakemake("outputs/sweeps/s.zarr")) == ["calibration", "sweep"]
    assert study.store()["total"].item() == pytest.approx(13)


def test_reruns_status_and_prune(study):
    def write(name, table, seed=1):
        (study.path / "points.csv").write_text(table)
        sweeps = {name: {"model": "toy.py", "points": "points.csv", "network": "net"}}
        study.write({"networks": {"net": {"model": "toy.py", "seed": seed}}, "sweeps": sweeps})

    write("s", "a,fault\n1,none\n2,no_root\n3,raise\n")
    assert rules_run(study.snakemake()) == ["network", "report", "sweep"]
    assert study.store()["total"][0] == 1021
    status = study.call("firmsweep", "status")
    assert "1  no_equilibrium: the market never clears" in status
    assert "1  error: ZeroDivisionError: on purpose" in status

    stamp = (study.path / "points.csv").stat()
    write("s", "a,fault\n1,none\n2,no_root\n4,none\n\n")
    os.utime(study.path / "points.csv", ns=(stamp.st_atime_ns, stamp.st_mtime_ns - 10**12))
    assert rules_run(study.snakemake("outputs/sweeps/s.zarr")) == ["sweep"]
    assert study.store().attrs["points_computed"] == 1

    write("renamed", "a\n1\n", seed=2)
    study.snakemake("outputs/sweeps/renamed.zarr")
    assert study.store("renamed")["total"][0] == 2021
    before = len(study.parts())
    study.call("firmsweep", "prune")
    assert len(study.parts()) == before - 1  # the error's part; the old store still refers to the others
    subprocess.run(["rm", "-r", study.path / "outputs/sweeps"], check=True)
    study.call("firmsweep", "prune")
    assert len(study.parts()) == 1
    study.snakemake("outputs/sweeps/renamed.zarr")
    assert study.store("renamed").attrs["points_computed"] == 0


def test_a_study_copied_without_snakemakes_records_still_notices_an_edit(study):
    study.write_sweep(grid={"a": [1, 2]})
    study.snakemake("outputs/sweeps/s.zarr")
    shutil.copyfile(study.path / "config/config.yaml", study.path / "config/first.yaml")
    shutil.rmtree(study.path / ".snakemake")
    assert rules_run(study.snakemake("outputs/sweeps/s.zarr")) == []
    study.write_sweep(grid={"a": [3]})
    assert "store out of date" in study.call("firmsweep", "status")
    study.snakemake("outputs/sweeps/s.zarr")
    assert study.store()["total"].to_numpy().tolist() == [23]
    study.call("firmsweep", "prune")
    assert "2 of 2 points" in study.call("firmsweep", "status", "--configfile", "config/first.yaml")


def test_a_home_that_cannot_be_written_to_does_no_harm(study, tmp_path):
    (tmp_path / "home").touch()  # not even root can make a folder in a file
    study.environment |= {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": ""}
    study.write_sweep(grid={"a": [1, 2]})
    study.snakemake("outputs/sweeps/s.zarr")
    assert study.store()["total"].to_numpy().tolist() == [21, 22]

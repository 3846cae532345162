"""Every stage runs a model's code behind the same guards."""

import shutil
import uuid
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from tests.calibrations.stage import checked, job_of, run_entry

from firmkernels.errors import InputError
from firmsweep.cluster.pool import ClusterError, Pool
from firmsweep.stages.calibrations.run import computed

MISBEHAVIOURS = {
    "sum(range(10**15))": "ran past point_timeout",
    "os.kill(os.getpid(), 11)": "was killed by SIGSEGV",
    "sys.exit(3)": "exited with code 3",
    "1 / 0": "ZeroDivisionError",
}
SOURCE = """
import os, sys, time
from pathlib import Path
from firmkernels.exhibits import Exhibit
from firmsweep import Model, Parameter, Result, Solution, heartbeat

HERE = Path(__file__).parent

def solve(point, keep):
    a = point["a"]
    with (HERE / "solves.log").open("a") as log:
        log.write(f"{a}\\n")
    #SOLVE
    return Solution("ok", 0.0, {"y": 2 * a})

def simulate(point, firms, years, seed):
    #WHOLE
    return {"firm": [1, 2], "year": [0, 0], "x": [point["a"]] * 2}

def train(point, box, seed):
    #WHOLE
    return Solution("ok", 0.0, {"weight": 1.0})

def table():
    #WHOLE
    return Exhibit("A table")

MODEL = Model("line", "y = 2a", [Parameter("a", 1.0, "")], [Result("y", "")], solve,
              simulate=simulate, train=train, experiments=["table"])
"""
ENTRIES = {
    "calibrations": {"fit": {"a": [0, 10]}, "targets": {"y": 6}, "scan": 8, "starts": 2, "profile": 0},
    "experiments": {},
    "networks": {},
    "panels": {"source": "model"},
}
WHOLE = ("experiments", "networks", "panels")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    monkeypatch.chdir(tmp_path / "study")
    monkeypatch.setattr(Pool, "point_timeout", 1.5)


def study_of(section, solve="", whole="", **keys):
    model = Path(f"line_{uuid.uuid4().hex[:8]}.py")
    model.write_text(SOURCE.replace("#SOLVE", solve).replace("#WHOLE", whole))
    return checked(**{section: {"e": {"model": str(model), **ENTRIES[section], **keys}}})


def run(study, section):
    import_module(f"firmsweep.stages.{section}.run").run(job_of(study, section, "e"))


def solves():
    return Path("solves.log").read_text().split()


@pytest.mark.parametrize(("line", "cause"), MISBEHAVIOURS.items())
def test_a_calibration_goes_around_a_point_that_misbehaves_and_says_so(line, cause):
    store = run_entry(study_of("calibrations", solve=f"if a > 8.75: {line}"), "calibrations", "e")
    assert store.estimate.item() == pytest.approx(3)
    ((failure, count),) = store.attrs["scan_failures"].items()
    assert cause in failure and count == 1
    (warning,) = store.attrs["warnings"]
    assert warning.startswith("1 of the points tried ended in an error") and cause in warning


def test_a_crash_does_not_repeat_the_slow_points_before_it():
    slow = "time.sleep(0.3) if a != 1 else None; os._exit(1) if a > 8.75 else None"
    run_entry(study_of("calibrations", solve=slow, starts=1), "calibrations", "e")
    counts = pd.Series(solves()[:10]).astype(float).value_counts()
    assert counts[counts > 1].index.min() > 8.75 and counts.max() == 2


@pytest.mark.parametrize("failing", ["raise OSError('stale')", "return Solution('error', message='stale')"])
@pytest.mark.parametrize("where", ["True", "2 < a < 4"])
def test_errors_are_not_kept_as_finished_work(failing, where):
    study = study_of("calibrations", solve=f"if {where} and (HERE / 'outage').exists(): {failing}")
    Path("outage").touch()
    if where == "True":
        with pytest.raises(InputError, match="stale"):
            computed(job_of(study, "calibrations", "e"))
    else:
        assert abs(computed(job_of(study, "calibrations", "e")).estimate.item() - 3) > 0.9
    Path("outage").unlink()
    store = computed(job_of(study, "calibrations", "e"))
    assert store.estimate.item() == pytest.approx(3) and store.attrs["warnings"] == []


def test_finished_starts_survive_a_move_of_the_study(study):
    study.write({"calibrations": {"c": {"model": "toy.py", "fit": {"a": [0, 9]}, "targets": {"total": 23}}}})
    study.snakemake("outputs/calibrations/c.zarr")
    first = study.store("c", "calibrations")
    study.path = Path(shutil.move(study.path, study.path.with_name("moved")))
    study.snakemake("outputs/calibrations/c.zarr", "--forcerun", "calibration")
    again = study.store("c", "calibrations")
    assert (first.attrs["starts_reused"], again.attrs["starts_reused"]) == (0, 6)
    xr.testing.assert_equal(first, again)


@pytest.mark.parametrize("section", ENTRIES)
def test_a_model_that_was_edited_after_the_run_began_is_refused(section):
    study = study_of(section)
    model = Path(study.spec(section, "e").model)
    model.write_text(model.read_text().replace("2 * a", "3 * a"))
    with pytest.raises(ClusterError, match="not the code that this run started with"):
        run(study, section)
    assert not study.output(section, "e").exists()


@pytest.mark.parametrize("section", WHOLE)
@pytest.mark.parametrize(("line", "cause"), MISBEHAVIOURS.items())
def test_an_experiment_a_training_or_a_simulation_that_misbehaves_ends_its_stage(section, line, cause):
    with pytest.raises((InputError, ClusterError), match=cause):
        run(study_of(section, whole=line), section)


@pytest.mark.parametrize("section", WHOLE)
@pytest.mark.parametrize("step", ["heartbeat()", "solve({'a': 1}, ())", "MODEL.solve({'a': 1}, ())"])
def test_long_work_of_short_steps_is_no_hang(section, step):
    study = study_of(section, whole=f"for _ in range(4): time.sleep(0.5); {step}")
    run(study, section)
    assert study.output(section, "e").exists()


def test_a_heartbeat_does_not_keep_a_hanging_point_alive():
    study = study_of("calibrations", solve="while a > 8.75: heartbeat()")
    assert np.isclose(run_entry(study, "calibrations", "e").estimate, 3)

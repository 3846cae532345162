import pytest
import xarray as xr

from firmsweep.cluster.pool import Pool
from firmsweep.engine.engine import Engine
from firmsweep.engine.job import Job
from firmsweep.io.stores import write_store
from firmsweep.pipeline.study import checked_study
from firmsweep.stages.calibrations.run import run as calibrate
from firmsweep.stages.sweeps.run import solve_sweep


@pytest.mark.parametrize("simulated", [True, False])
def test_a_coefficient_becomes_a_parameter_and_brings_its_label(toy, tmp_path, monkeypatch, simulated):
    monkeypatch.chdir(tmp_path)
    sweep = {"model": toy, "grid": {"b": [1]}, "set": {"a": {"regression": "r", "term": "x"}}}
    regression = {"panel": "p", "y": "y", "x": ["x"]}
    content = {
        "panels": {"p": {"source": "simulated"}},
        "regressions": {"r": regression},
        "sweeps": {"s": sweep},
    }
    study = checked_study(content, "study")
    estimates = xr.Dataset({"coef": ("term", [7.0])}, {"term": ["x"]}, {"simulated": simulated})
    write_store(estimates, study.output("regressions", "r"))
    assert study.sweeps["s"].point(study)["a"] == 7
    expected = ["Parameters from regressions.r rest on simulated data."] * simulated
    assert study.sweeps["s"].base_warnings(study) == expected


def test_bands_follow_a_calibrations_covariance(toy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    targets = {"total": {"value": 23, "se": 0.5}}
    fit = {"model": toy, "fit": {"a": [-10, 10]}, "targets": targets}
    uncertainty = {"source": "calibration", "draws": 4000, "level": 0.6827}
    sweep = {"model": toy, "base": "c", "grid": {"b": [1, 4]}, "uncertainty": uncertainty}
    study = checked_study({"calibrations": {"c": fit}, "sweeps": {"s": sweep}}, "study")
    calibrate(Job("c", study.calibrations["c"], study, study.output("calibrations", "c"), Pool(), ""))
    found = solve_sweep(study.sweeps["s"], study, Engine(Pool(), tmp_path / "parts"), "").in_memory()
    # a = 3 with a standard error of 0.5, and the band is one standard error each way.
    assert found["product"].to_numpy() == pytest.approx([3, 12])
    assert found["product_lower"].to_numpy() == pytest.approx([2.5, 10], rel=0.02)
    assert found["product_upper"].to_numpy() == pytest.approx([3.5, 14], rel=0.02)

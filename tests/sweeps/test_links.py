import pytest
import xarray as xr

from firmsweep.config.read import checked_study
from firmsweep.store.zarr_io import write_store
from firmsweep.sweeps.run import base_warnings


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
    assert base_warnings(study.sweeps["s"], study) == expected

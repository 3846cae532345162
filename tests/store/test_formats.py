"""Outputs of earlier formats, written from the toy model and made-up firms, must keep opening."""

import json
import shutil
from pathlib import Path

import pytest
import xarray as xr
import zarr

from firmsweep import InputError
from firmsweep.cli import main
from firmsweep.io.stores import FORMAT_VERSION, open_store
from firmsweep.report.run import exhibits_of


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def outputs(request, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name(f"format_{request.param}.zip"), tmp_path)
    return tmp_path


@pytest.mark.filterwarnings("error")
def test_every_kind_of_output_opens_and_can_be_reported(outputs):
    paths = [*outputs.glob("*/*.zarr"), *outputs.glob("*/*.parquet")]
    assert len(paths) == 9
    for path in paths:
        assert exhibits_of(path.parent.name, path)
        if path.is_dir():
            assert xr.open_zarr(path).load().attrs["format_version"] <= FORMAT_VERSION


def test_the_numbers_are_whole(outputs, capsys):
    sweep = xr.open_zarr(outputs / "sweeps/s.zarr").sel(b=2)
    assert sweep["distribution"].sel(fault="none").to_numpy() == pytest.approx([3, 4, 5])
    assert sweep["status"].to_numpy().tolist() == ["ok", "no_equilibrium"]
    main(["query", str(outputs / "regressions/r.zarr"), "--format", "json"])
    assert json.loads(capsys.readouterr().out)[0]["coef"] == pytest.approx(2, abs=0.02)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_newer_format_is_refused(outputs):
    zarr.open_group(outputs / "sweeps/s.zarr").attrs["format_version"] = FORMAT_VERSION + 1
    zarr.consolidate_metadata(outputs / "sweeps/s.zarr")
    with pytest.raises(InputError, match="newer firmsweep"):
        open_store(outputs / "sweeps/s.zarr")

"""What was written against a release, or stored with it, keeps working.

Each `study_COMMIT.tar.xz` is a study folder as that release made and ran it, with every kind of entry, invented
firms and a model of its own.
"""

import json
import tarfile
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from tests.pipeline.study import StudyFolder
from tests.release.surface import surface

from firmsweep.cli import main

HERE = Path(__file__).parent
STUDIES = sorted(HERE.glob("study_*.tar.xz"))


def unpacked(archive, folder):
    with tarfile.open(archive) as content:
        content.extractall(folder, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))
    return folder


def datasets(folder):
    """Each store, and each group within one, by its path and the group's name."""
    found = {}
    for path in sorted(folder.glob("outputs/*/*.zarr")):
        for group in (None, *xr.open_zarr(path).attrs.get("exhibits", ())):
            found[path.relative_to(folder), group] = xr.open_zarr(path, group=group).load()
    return found


def panels(folder):
    return {path.name: pd.read_parquet(path) for path in folder.glob("outputs/panels/*.parquet")}


def test_no_public_name_argument_flag_key_or_result_is_gone():
    released = (HERE / "surface.txt").read_text().splitlines()
    assert sorted(set(released) - set(surface())) == []


@pytest.mark.parametrize("archive", STUDIES, ids=lambda path: path.name)
def test_every_released_store_can_be_queried(archive, tmp_path, capsys):
    stores = datasets(unpacked(archive, tmp_path))
    assert len({path.parent for path, _ in stores}) == 9
    for (path, group), dataset in stores.items():
        for name, values in dataset.items():
            if values.dtype.kind == "f" and values.size:
                chosen = ["--vars", name, "--format", "json", *(["--group", group] if group else [])]
                assert main(["query", str(tmp_path / path), *chosen]) == 0
                shown = pd.DataFrame(json.loads(capsys.readouterr().out))[name].astype(float)
                assert sorted(shown.dropna()) == sorted(pd.Series(values.to_numpy().ravel()).dropna())


@pytest.mark.parametrize("archive", STUDIES, ids=lambda path: path.name)
def test_a_released_study_runs_again_to_the_same_numbers(archive, tmp_path):
    study = StudyFolder(unpacked(archive, tmp_path / "study"), exists=True)
    stores, frames = datasets(study.path), panels(study.path)
    assert "sweeps.grid" in study.call("firmsweep", "status")
    study.snakemake("--forceall")

    again = datasets(study.path)
    for key, old in stores.items():
        assert old.attrs.keys() <= again[key].attrs.keys(), key
        xr.testing.assert_allclose(again[key][list(old)], old, rtol=1e-7, atol=1e-9)
    for name, frame in panels(study.path).items():
        pd.testing.assert_frame_equal(frame[frames[name].columns], frames[name])
    assert (study.path / "outputs/report/index.html").is_file()

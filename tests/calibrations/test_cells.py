"""A published table of cells serves as a panel."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from tests.panels.studies import run_study
from tests.pipeline.study import REPOSITORY

from firmkernels.errors import InputError
from firmsweep.data.moments import panel_moment

CELLS = pd.DataFrame({"firm": list("abcd"), "year": 1, "x": [1.0, 2, 6, np.nan], "n": [3, 1, 2, 9]})


@given(
    st.lists(st.tuples(st.integers(-9, 9), st.integers(0, 4)), min_size=2).filter(
        lambda rows: rows[0][1] * rows[1][1]
    )
)
def test_a_cell_counts_as_its_firms(rows):
    cells = pd.DataFrame(rows, columns=["x", "n"])
    firms = cells["x"].repeat(cells["n"])
    found = [panel_moment(cells, f"{name}_x", weights="n") for name in ("mean", "sd", "median")]
    assert found == pytest.approx([firms.mean(), firms.std(), firms.median()])


def test_filters_and_ratios():
    assert panel_moment(CELLS, "mean_x", "n", "x > 1") == pytest.approx((2 + 12) / 3)
    assert panel_moment(CELLS, "mean_x", "n", "x > 2", "x <= 2") == pytest.approx(6 / (5 / 4))
    for keys, message in [
        ({"weights": "n - 2"}, "negative in 1 row"),
        ({"keep": "x > 9"}, "too few rows with x > 9"),
    ]:
        with pytest.raises(InputError, match=message):
            panel_moment(CELLS, "mean_x", **keys)


def test_the_manuals_calibration_to_the_business_dynamics_statistics(public_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = re.search(r"(?s)```yaml\n(.*?)```", (REPOSITORY / "docs/open-data.md").read_text())[1]
    Path("data").mkdir()
    file = shutil.copyfile(public_data / "bds_sector_by_age.csv", re.search(r"path: (\S+)", text)[1])
    study = run_study(f"{text}    starts: 1\n    scan: 16\n    profile: 0\n    bootstrap: 100\n")
    store = xr.open_zarr(study.output("calibrations", "manufacturing"))

    cells = pd.read_csv(file, na_values=["(X)", "(D)"]).query("sector == '31-33' and year >= 1990")
    cells["group"] = np.searchsorted(["g", "h"], cells["fage"].str[0], side="right")
    cells["at_risk"] = cells["firms"] + cells["firmdeath_firms"]
    sums = cells.groupby("group").sum(numeric_only=True)
    exits, sizes = sums["firmdeath_firms"] / sums["at_risk"], sums["emp"] / sums["firms"]
    np.testing.assert_allclose(store.target, [*exits, *sizes[1:] / sizes[0]], rtol=1e-12)
    np.testing.assert_allclose(store.fitted, store.target, rtol=1e-6)
    assert store.attrs["warnings"] == [] and (store.standard_error > 0).all()

    # The standard error of a ratio of sums over independent years. 100 draws measure it to 7%.
    young = cells[cells["group"] == 0].groupby("year").sum(numeric_only=True)
    error = np.linalg.norm(young["firmdeath_firms"] - exits[0] * young["at_risk"]) / young["at_risk"].sum()
    assert float(store.target_standard_error[0]) == pytest.approx(error, rel=0.21)

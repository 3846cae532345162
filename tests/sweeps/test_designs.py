import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from tests.calibrations.stage import checked

import firmsweep
from firmsweep.core.registry import load_model
from firmsweep.engine.points import Points
from firmsweep.stages.sweeps import layout
from firmsweep.stages.sweeps.design import listed_points


def test_a_grid_takes_ranges_text_and_booleans(toy):
    grid = {
        "a": {"start": -0.3, "stop": 0.6, "num": 10},
        "b": {"start": 0.01, "stop": 100, "num": 5, "scale": "log"},
        "bonus": [False, True],
        "fault": ["none", "no_root"],
    }
    found = firmsweep.sweep(toy, grid=grid)
    assert found["b"].to_numpy().tolist() == [0.01, 0.1, 1, 10, 100]
    assert found["total"].sel(a=[0, 0.3], b=0.1, bonus=True, fault="none").to_numpy() == pytest.approx(
        [101, 101.3]
    )
    good, bad = (found.sel(fault=fault) for fault in ("none", "no_root"))
    xr.testing.assert_allclose(good["total"], (good.a + 10 * good.b + 100 * good.bonus).rename("total"))
    assert bad["total"].isnull().all()
    assert (bad["status"] == "no_equilibrium").all()
    assert found["product"].attrs == {"long_name": "a b", "units": "widgets"}


@pytest.mark.parametrize("method", ["sobol", "latin_hypercube"])
def test_samples_are_seeded_and_stratified(toy, method):
    ranges = {
        "a": [0, 16],
        "nodes": [1, 4],
        "bonus": [False, True],
        "b": {"start": 1, "stop": 100, "scale": "log"},
    }
    first, again, other = (
        firmsweep.sweep(toy, sample={"ranges": spans, "count": 16, "seed": seed, "method": method})
        for spans, seed in ((ranges, 1), (dict(reversed(ranges.items())), 1), (ranges, 2))
    )
    assert sorted(np.floor(first["a"].to_numpy())) == list(range(16))
    assert np.bincount(first["nodes"]).tolist() == [0, 4, 4, 4, 4]
    assert (first["b"] < 10).sum() == first["bonus"].sum() == 8
    xr.testing.assert_equal(first, again)
    assert not np.isin(first["a"], other["a"]).any()


def test_scenarios_and_tables_agree_however_the_table_was_saved(toy, tmp_path):
    named = firmsweep.sweep(
        toy, preset="big", points={"rich": {"a": 1.5, "bonus": True}, "plain": {"b": 0.25}}
    )
    assert named["total"].to_series().to_dict() == {"rich": 121.5, "plain": 7.5}
    (tmp_path / "clean.csv").write_text("name,a,b,bonus,Notes\nrich,1.5,,true,why\nplain,,0.25,false,\n")
    (tmp_path / "excel.csv").write_text(
        "Name; A ;b;bonus\r\nrich;1,5;;TRUE\r\n\r\nplain;;0,25;FALSE\r\n", "utf-16"
    )
    pd.read_csv(tmp_path / "clean.csv").to_excel(tmp_path / "book.xlsx", index=False)
    for name in ("clean.csv", "excel.csv", "book.xlsx"):
        xr.testing.assert_equal(firmsweep.sweep(toy, preset="big", points=tmp_path / name), named)


def test_a_bad_cell_is_named(toy, tmp_path):
    (tmp_path / "points.csv").write_text("a,b\n1,1\n2,-3\n")
    with pytest.raises(firmsweep.InputError, match=r"points.csv: data row 2: b = -3 is outside"):
        firmsweep.sweep(toy, points=tmp_path / "points.csv")


@pytest.mark.parametrize("cell", ["#REF!", "#DIV/0!", "#N/A", "=1/2"])
def test_an_error_in_a_workbook_is_not_the_bases_value(toy, tmp_path, cell):
    pd.DataFrame({"name": ["x", "y"], "a": [1, cell]}).to_excel(tmp_path / "points.xlsx", index=False)
    with pytest.raises(firmsweep.InputError, match="column 'a', row 3"):
        firmsweep.sweep(toy, points=tmp_path / "points.xlsx")


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (",a\nlow,1\nhigh,2\n", ["low", "high"]),
        (",Unnamed: 0,a\n0,low,1\n1,high,2\n", ["low", "high"]),
        ("scenario,a\n2025,1\n2030,2\n", [2025, 2030]),
        ("name,a\n007,1\n1.10,2\n", ["007", "1.10"]),
        ("label,a\nNA,1\ntrue,2\n", ["NA", "true"]),
        (",a\n1,1\n2,2\n", [0, 1]),
    ],
)
def test_labels_stay_as_they_are_written(toy, tmp_path, text, labels):
    (tmp_path / "points.csv").write_text(text)
    model = load_model(toy)
    found, columns = listed_points(tmp_path / "points.csv", model, {"a": 0})
    assert (list(map(repr, found.tolist())), columns["a"].tolist()) == (list(map(repr, labels)), [1, 2])


def test_a_row_of_totals_is_no_point(toy, tmp_path):
    (tmp_path / "points.csv").write_text("name,a\nx,1\ny,2\nTotal,3\n")
    with pytest.raises(firmsweep.InputError, match="looks like a total"):
        firmsweep.sweep(toy, points=tmp_path / "points.csv")


def test_a_repeated_point_is_solved_once(toy, tmp_path):
    found = firmsweep.sweep(toy, points={"x": {"a": 3}, "y": {"a": 4}, "z": {"a": 3}})
    assert found["total"].to_numpy().tolist() == [23, 24, 23]
    assert len((tmp_path / "calls.log").read_text().splitlines()) == found.attrs["points_computed"] == 2


def test_a_store_written_a_shard_at_a_time_equals_the_one_in_memory(toy, tmp_path, monkeypatch):
    keys = {"grid": {"a": list(range(23)), "b": list(range(1, 12)), "nodes": [2, 5]}, "keep": "distribution"}
    held = firmsweep.sweep(toy, **keys)
    assert held["distribution"].sel(a=3, b=1, nodes=2).to_numpy() == pytest.approx(
        [3, 4, *[np.nan] * 3], nan_ok=True
    )
    monkeypatch.setattr(layout, "_CHUNK_POINTS", 12)
    monkeypatch.setattr(layout, "NUMBERS_READ_AT_ONCE", 600)
    stored = firmsweep.sweep(toy, store=tmp_path / "s.zarr", **keys)
    xr.testing.assert_equal(stored, held)
    encoding = xr.open_zarr(tmp_path / "s.zarr")["distribution"].encoding
    assert encoding["chunks"] < encoding["shards"] < (23, 11, 2, 5)


def test_a_store_never_replaces_other_files(toy, tmp_path):
    with pytest.raises(firmsweep.InputError, match="will not be replaced"):
        firmsweep.sweep(toy, grid={"a": [1]}, store=tmp_path)


@pytest.mark.parametrize(
    ("change", "path", "long_run"),
    [
        ({}, [4, 4, 4, 4], 24),
        ({"persistence": 0.5}, [4, 3, 2.5, 2.25], 22),
        ({"delay": 2, "years": 5}, [2, 2, 4, 4, 4], 24),
        ({"path": [1, 0.5]}, [4, 3, 3, 3], 23),
    ],
)
def test_a_transition_runs_from_the_base_to_each_point(toy, change, path, long_run):
    swept = firmsweep.sweep(toy, set={"a": 2}, grid={"a": [2, 4]}, transition=change or True)
    single = firmsweep.transition(toy, base={"a": 2}, a=4, **change)
    for found in (swept.sel(a=4), single):
        assert found["a_path"].to_series().to_dict() == dict(enumerate(path))
        assert found["total"] == long_run
    assert swept["welfare_gain"].sel(a=2) == 0


def test_bands_hold_the_draws_of_the_base(toy):
    uncertainty = {"source": "rounding", "draws": 200, "level": 0.8}
    found = firmsweep.sweep(toy, grid={"b": [1, 3]}, uncertainty=uncertainty)
    # a is uniform on [0.5, 1.5], with one draw in each 200th of it.
    assert found["product_lower"].to_numpy() == pytest.approx([0.6, 1.8], abs=0.02)
    assert found["product_upper"].to_numpy() == pytest.approx([1.4, 4.2], abs=0.02)
    assert (found["failed_draw_share"] == 0).all()
    paths = firmsweep.sweep(toy, grid={"b": [3]}, uncertainty=uncertainty, transition=True).sel(b=3)
    assert paths["a_path_lower"].to_numpy() == pytest.approx(0.6, abs=0.01)
    assert paths["welfare_gain_lower"] == paths["welfare_gain_upper"] == 0  # each path starts at its own draw


def test_bands_invent_no_reform_and_no_value_for_a_failed_point():
    points = {"today": {}, "crunch": {"theta": 0.3}, "unbounded": {"subsidy": 0.6}}
    uncertainty = {"source": "rounding", "draws": 6}
    found = firmsweep.sweep("pecking_order", points=points, transition=True, uncertainty=uncertainty)
    bands = found[["welfare_gain_lower", "welfare_gain_upper"]].to_array()
    assert bands.sel(point="today").to_numpy() == pytest.approx(0, abs=1e-8)
    assert (bands.sel(point="crunch") < 0).all()
    assert found["failed_draw_share"].sel(point="unbounded") < 1
    assert bands.sel(point="unbounded").isnull().all()


def test_a_path_stays_within_the_parameters_ranges(toy):
    assert firmsweep.transition(toy, b=1, path=[0, 50])["status"] == "invalid"
    assert firmsweep.transition(toy, b=np.inf, persistence=0.5)["total"] == 21


def test_a_range_given_as_text_is_a_range(toy):
    found = firmsweep.sweep(toy, sample={"ranges": {"a": ["0.1", "0.8"]}, "count": 8})
    assert np.unique(found["a"]).size == 8


axes = st.lists(st.floats(allow_nan=False).map(lambda x: x + 0.0), min_size=1, max_size=6, unique=True).map(
    np.array
)


@given(axes, axes)
def test_a_key_depends_on_the_point_alone(first, second):
    x, y = {"x": {"x": first}}, {"y": {"y": second}}
    keys = Points({"z": "text"}, x | y).keys().reshape(len(first), -1)
    assert len(set(keys.ravel())) == keys.size
    assert (keys == Points({"z": "text", "x": 9.0}, y | x).keys().reshape(len(second), -1).T).all()
    assert (Points({"x": first[0].item()}, y | {"z": {"z": np.array(["text"])}}).keys() == keys[0]).all()
    assert not np.isin(Points({"z": "other"}, x | y).keys(), keys).any()


def test_a_bare_transition_key_takes_the_defaults_and_a_bare_uncertainty_is_refused(toy):
    entry = {"model": toy, "grid": {"a": [2]}}
    assert checked(sweeps={"s": entry | {"transition": None}}).sweeps["s"].change().years == 4
    assert checked(sweeps={"s": entry | {"transition": False}}).sweeps["s"].change() is None
    assert "a_path" not in firmsweep.sweep(toy, grid={"a": [2]}, transition=None, uncertainty=None)
    with pytest.raises(firmsweep.InputError, match="'source' is missing"):
        checked(sweeps={"s": entry | {"uncertainty": None}})


def test_fixed_prices_are_refused_unless_the_model_declares_them(toy):
    with pytest.raises(firmsweep.InputError, match="fixed_prices=True"):
        firmsweep.transition(toy, a=2, prices="fixed")
    with pytest.raises(firmsweep.InputError, match="fixed_prices=True"):
        firmsweep.sweep(toy, grid={"a": [2]}, transition={"prices": "fixed"})


@pytest.mark.parametrize(
    "nothing", [[], {"start": 1, "stop": 2, "num": 0}, {"start": 1, "stop": 2, "num": -1}]
)
def test_an_empty_axis_does_not_hide_a_huge_one(toy, nothing):
    with pytest.raises(firmsweep.InputError, match="the axis b is empty"):
        firmsweep.sweep(toy, grid={"a": {"start": 1, "stop": 2, "num": 10**9}, "b": nothing})


def test_a_nan_for_which_the_model_gives_no_reason_gets_a_warning(toy):
    expected = "the model gives no reason for NaN in product"
    found = firmsweep.sweep(toy, grid={"fault": ["none", "nan", "no_root"]})
    assert found["warning"].to_numpy().tolist() == ["", expected, ""]
    assert firmsweep.solve(toy, fault="nan")["warning"] == expected

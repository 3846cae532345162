"""Large sweeps, made small: the index of points on disk, and stores that workers write a box at a time."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import firmsweep
from firmsweep.engine import engine, parts
from firmsweep.engine.index import ABSENT, _KeyFinder
from firmsweep.engine.points import Points
from firmsweep.io.contents import lost_files
from firmsweep.stages.sweeps import layout


@pytest.fixture
def small_shards(monkeypatch):
    def shrink(numbers=150):
        for module in (engine, layout):
            monkeypatch.setattr(module, "NUMBERS_READ_AT_ONCE", numbers)
        monkeypatch.setattr(layout, "_CHUNK_POINTS", 4)

    monkeypatch.setattr(parts, "_BLOCK_NUMBERS", 8)
    return shrink


def grid(**axes):
    return Points({"z": 1.0}, {name: {name: np.array(values, float)} for name, values in axes.items()})


axis = st.lists(st.integers(0, 6), min_size=1, max_size=7)


@given(axis, axis, axis, axis, st.integers(0, 64))
def test_keys_are_found_where_a_dictionary_finds_them_however_many_first_bits_they_share(
    x, y, other_x, other_y, bits
):
    points, moves = (design := grid(x=x, y=y)).distinct()
    known = {key: place for place, key in enumerate(points.keys())}
    assert len(known) == points.size == len({*x}) * len({*y})
    rows = np.ix_(
        *(np.arange(n) if move is None else move for n, move in zip(design.shape, moves, strict=True))
    )
    assert (points.keys().reshape(points.shape)[rows].ravel() == design.keys()).all()

    finder = _KeyFinder(points)
    # As in a vast design, where the position takes up more of each word.
    wide = np.uint64(2 ** max(bits, 6) - 1)
    finder._table, finder._low_bits = np.sort(finder._table & ~wide | finder._table & finder._low_bits), wide
    asked = grid(y=other_y, x=other_x).keys()
    assert finder.positions(asked).tolist() == [known.get(key, ABSENT) for key in asked]


def test_workers_write_reforms_bands_paths_and_failures_as_they_are_in_memory(toy, tmp_path, small_shards):
    keys = {
        "grid": {"b": [1, 2, 3, 4, 5], "fault": ["none", "no_root", "nan"], "nodes": [2, 3]},
        "reform": ["b"],
        "keep": "distribution",
        "transition": {"delay": 1},
        "parts": tmp_path / "parts",
        "uncertainty": {"source": "rounding", "draws": 3},
    }
    held = firmsweep.sweep(toy, **keys)
    small_shards()
    stored = firmsweep.sweep(toy, store=tmp_path / "s.zarr", **keys)
    xr.testing.assert_equal(stored, held)
    assert held["total_effect"].sel(fault="none", nodes=2).to_numpy().tolist() == [-10, 0, 10, 20, 30]
    assert len(list((tmp_path / "s.zarr/total_effect_lower/c").rglob("*"))) > 5
    assert stored.attrs["causes"] == held.attrs["causes"]
    assert not lost_files(tmp_path / "s.zarr")


def test_a_part_found_damaged_while_workers_write_is_recomputed(toy, tmp_path, small_shards):
    keys = {"grid": {"a": list(range(40))}, "keep": "distribution", "parts": tmp_path / "parts"}
    held = firmsweep.sweep(toy, **keys)
    part = max((tmp_path / "parts").rglob("*.npz"), key=lambda file: file.stat().st_size)
    with np.load(part) as content:
        lost, values = len(content["keys"]), content["array.distribution.0"].tobytes()
    part.write_bytes(part.read_bytes().replace(values, bytes(len(values))))
    small_shards(30)
    stored = firmsweep.sweep(toy, store=tmp_path / "s.zarr", **keys)
    xr.testing.assert_equal(stored, held)
    assert stored.attrs["points_computed"] == lost < 40


def test_a_writer_that_fails_leaves_the_old_store_whole(toy, tmp_path, small_shards, monkeypatch):
    old = firmsweep.sweep(toy, grid={"a": [1, 2]}, store=tmp_path / "s.zarr").load()
    small_shards(30)
    write = layout.write_shards

    def failing(shards):
        if shards.box[0].start:
            raise OSError("no room")
        return write(shards)

    monkeypatch.setattr(layout, "write_shards", failing)
    with pytest.raises(OSError, match="no room"):
        firmsweep.sweep(toy, grid={"a": list(range(40))}, store=tmp_path / "s.zarr")
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "s.zarr").load(), old)

"""The report must draw any finished sweep, whatever its shape."""

import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest

import firmsweep
from firmkernels.exhibits import Figure, Plot
from firmsweep.io.shown import Solves
from firmsweep.report.draw import draw_figure, svg
from firmsweep.report.explorer import explorer_data
from firmsweep.stages.sweeps.exhibit import exhibits

DESIGNS = {
    "one point": {"grid": {"a": [1]}},
    "longest axis last": {"grid": {"bonus": [True, False], "a": [3, 1, 2]}},
    "an axis of one": {"grid": {"b": [1], "a": [1, 2]}},
    "infinite value": {"grid": {"b": [1, math.inf], "a": [1, 2]}},
    "all failed": {"grid": {"a": [1, 2], "b": [1, 2]}, "set": {"fault": "no_root"}},
    "four axes, ragged": {
        "grid": {"nodes": [2, 4], "fault": ["none", "raise"], "a": [1, 2, 3], "b": [1, 2, 3]}
    },
    "sample": {"sample": {"ranges": {"a": [0, 1], "fault": ["none", "no_root"]}, "count": 8}},
    "control characters": {"points": {"\x1b[32mgreen": {"a": 2}, "same": {}}},
}


@pytest.mark.parametrize("keys", DESIGNS.values(), ids=DESIGNS)
def test_any_sweep_is_drawn(toy, tmp_path, keys):
    store = firmsweep.sweep(toy, store=tmp_path / "s.zarr", keep="distribution", transition=True, **keys)
    (exhibit,) = exhibits(tmp_path / "s.zarr").values()
    assert len(exhibit.figures) == (3 if (store["status"] == "ok").any() else 1)
    assert np.sum(exhibit.tables[0].values) == store["status"].size
    for figure in exhibit.figures:
        assert ElementTree.fromstring(svg(figure, "")).tag.endswith("svg")
    json.dumps(explorer_data(tmp_path / "s.zarr", 10_000), allow_nan=False)


def test_a_heat_map_puts_each_value_at_its_point(toy, tmp_path):
    firmsweep.sweep(toy, store=tmp_path / "s.zarr", grid={"b": [2, 1], "a": [3, 1, 2]}, set={"bonus": True})
    plot = exhibits(tmp_path / "s.zarr")["overview"].figures[0].plots[1]
    assert (plot.x_label, plot.y_label) == ("a", "b")
    assert plot.surface.z == pytest.approx(100 + plot.surface.x + 10 * plot.surface.y[:, None])


def test_a_large_sweep_is_thinned_to_its_budget(toy, tmp_path):
    firmsweep.sweep(toy, store=tmp_path / "s.zarr", grid={"a": list(range(100)), "b": list(range(1, 51))})
    data = explorer_data(tmp_path / "s.zarr", 3000)
    assert data["shown"] * len(data["values"]) <= 3000 < data["total"]
    assert [(axis["values"][0], axis["values"][-1]) for axis in data["axes"]] == [(0, 99), (1, 50)]


def test_grouped_bars_tell_no_effect_from_no_number_and_from_a_failure():
    bars = [
        Solves(label, [0, 1, 2], values, "bars", failed=[False, False, label == "b"])
        for label, values in {"a": [0, np.nan, 1], "b": [2, 3, np.nan]}.items()
    ]
    canvas, _ = draw_figure(Figure("", [Plot("", "", "", bars, x_names=["p", "q", "r"])]))
    assert [(text.get_text(), round(text.xy[0])) for text in canvas.axes[0].texts] == [("0", 0), ("n/a", 1)]

"""The `searches` section, and the one-dimensional methods below it."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tests.calibrations.stage import POLICY, TOY, calibration, checked, run_entry

from firmkernels.errors import InputError
from firmsweep.stages.searches.exhibit import exhibits
from firmsweep.stages.searches.line import Line


def line(function):
    return Line(lambda points: [function(x) for x in points], (0.0, 1.0), 13, 1e-6)


def entry(**keys):
    return {"model": POLICY, "vary": {"subsidy": [0, 0.9]}, **keys}


def search(**keys):
    return run_entry(checked(searches={"best": entry(**keys)}), "searches", "best")


@given(st.floats(0.005, 0.98), st.floats(0.01, 1))
def test_a_top_or_a_root_is_found_however_near_a_bound_or_a_failure(place, margin):
    def until_failure(function):
        return line(lambda x: function(x) if x < place + margin else math.nan)

    assert until_failure(lambda x: -((x - place) ** 2)).maximum() == (pytest.approx(place, abs=1e-5), "found")
    roots, outcome = until_failure(lambda x: x**3 - place**3).roots()
    assert (roots, outcome) == (pytest.approx([place], abs=1e-5), "found")


@pytest.mark.parametrize(
    ("function", "best", "outcome"),
    [
        (lambda x: max(1 - 50 * (x - 0.25) ** 2, 1.1 - 300 * (x - 0.79) ** 2), 0.79, "found"),
        (lambda x: x, 1.0, "on_bound"),
        (lambda x: x if x < 0.61 else math.nan, 0.61, "at_edge"),
        (lambda x: min(x, 0.0) + 2, 0.0, "flat"),
        (lambda x: math.nan, math.nan, "failed"),
    ],
)
def test_each_kind_of_maximum_is_told_apart(function, best, outcome):
    assert line(function).maximum() == (pytest.approx(best, abs=1e-3, nan_ok=True), outcome)


@pytest.mark.parametrize(
    ("function", "roots", "outcome"),
    [
        (lambda x: (x - 0.2) * (x - 0.7), [0.2, 0.7], "several"),
        (lambda x: x - 0.5, [0.5], "found"),
        (lambda x: math.tanh(1e6 * (x - 0.3)), [0.3], "found"),
        (lambda x: math.copysign(1, x - 0.3), [], "jump"),
        (lambda x: math.nan if 0.2 < x < 0.4 else x - 0.3, [], "jump"),
        (lambda x: x + 1, [], "not_reached"),
    ],
)
def test_each_kind_of_root_is_told_apart(function, roots, outcome):
    assert line(function).roots() == (pytest.approx(roots, abs=1e-5), outcome)


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        ({"vary": {"tax": [0, 1]}, "maximise": "revenue"}, 1 / 3),
        ({"vary": {"x": [-3, 0.5]}, "minimise": "ishigami"}, -math.pi / 2),
        ({"maximise": "welfare_gain", "set": {"subsidy": 0.1}}, 0.35),
        ({"match": {"cost": {"set": {"grant": 0.16}}}}, 0.4),
        ({"match": {"growth": {"base": "generous"}}}, 0.2),
        ({"match": {"growth": {"result": "first_best"}}, "alongside": {"grant": 0.2}}, 0.2),
        ({"match": {"growth": 0.08}, "vary": {"rd_subsidy": [0, 1]}, "set": {"subsidy": 0.5}}, 0.2),
    ],
)
def test_the_stage_finds_the_known_policy(keys, value):
    store = search(**keys)
    assert store.value.item() == pytest.approx(value, abs=5e-5)
    assert (store.outcome.item(), store.attrs["warnings"]) == ("found", [])


def test_a_target_out_of_reach_gives_no_numbers_and_a_second_run_solves_nothing():
    keys = {"match": {"growth": 0.1}, "set": {"limit": 0.5}}
    store = search(**keys)
    assert np.isnan(store.value) and store.solution.isnull().all()
    assert store.baseline.sel(result="growth") == 0.02
    _, reach, failures = exhibits(Path("outputs/searches/best.zarr"))["search"].notes
    assert "runs from 0.02 to 0.0699" in reach and "values are unbounded" in failures
    assert store.attrs["points_computed"] > 13 and search(**keys).attrs["points_computed"] == 0


def test_a_missed_calibration_warns_the_search_that_starts_from_it():
    missed = calibration(targets={"total": 5.0, "spread": 0.1}, profile=0, starts=1)
    best = {"model": TOY, "base": "fit", "vary": {"c": [0, 1]}, "match": {"shifted": 1.5}}
    study = checked(calibrations={"fit": missed}, searches={"best": best})
    run_entry(study, "calibrations", "fit")
    assert "'fit': Targets are missed" in run_entry(study, "searches", "best").attrs["warnings"][0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "exactly one result"),
        ({"maximise": "growth", "match": {"cost": 1}}, "exactly one result"),
        ({"maximise": "welfare"}, "Did you mean 'welfare_gain'"),
        ({"match": {"growth": 0.05}, "vary": {"tax": [0, 1], "grant": [0, 1]}}, "one instrument"),
        ({"maximise": "growth", "vary": {"rd_subsdy": [0, 1]}}, "Did you mean 'rd_subsidy'"),
        (
            {"maximise": "growth", "vary": {"rd_subsidy": [0, 2]}},
            "rd_subsidy = 2.*subsidy = 2.* is outside",
        ),
        ({"match": {"growth": {"value": 1, "set": {"tax": 0}}}}, "either a number"),
        ({"match": {"growth": {"base": "genrous"}}}, "Did you mean 'generous'"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        checked(searches={"best": entry(**keys)})

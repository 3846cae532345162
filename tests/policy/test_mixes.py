"""The best mix, against closed forms and a dense grid."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import firmsweep
from firmsweep.cli import main
from firmsweep.stages.searches.exhibit import exhibits
from firmsweep.stages.searches.mix import Mix, Score

BOTH = {"s": [0, 0.95], "t": [0, 0.95]}


def on_budget(peak, total):
    """With s + t = total, the marginal gains 2 (peak - s) and 4 (0.2 - t) are equal."""
    short = peak + 0.2 - total
    return np.array([peak - 2 * short / 3, 0.2 - short / 3])


@settings(max_examples=40)
@given(st.integers(1, 4), st.integers(0, 10**6), st.floats(-6, 3))
def test_a_concave_gain_under_a_budget_meets_its_first_order_conditions(count, seed, log_unit):
    peak, curvature, price = np.random.default_rng(seed).uniform(
        [[0.4], [0.3], [0.5]], [[0.8], [3], [2]], (3, count)
    )
    answer = peak - 0.04 * price / curvature
    unit = 10**log_unit

    def evaluate(policies):
        return [
            Score(
                np.array([-unit * curvature @ (x - peak) ** 2]), np.array([1 - price @ x / (price @ answer)])
            )
            for x in np.array(policies)
        ]

    mix = Mix(evaluate, np.array([[0.0, 1.0]] * count), 1e-5)
    best, outcome = mix.best(mix.scan(8 * 2**count, 3))
    assert outcome == "found"
    assert_allclose(best, answer, atol=1e-4)


def test_a_budget_binds_and_the_query_says_so_first(model, capsys):
    limits = {"fiscal_cost": {"max": 0.03}, "level": {"min": 1.01}}
    found = firmsweep.search(model, vary=BOTH, maximise="welfare", subject_to=limits, store="s.zarr")
    assert_allclose(found["value"], on_budget(0.4, 0.3), atol=1e-5)
    assert found["outcome"] == "found" and found["binds"].to_numpy().tolist() == [True, False]
    assert found["gain"] == pytest.approx(0.18)
    main(["query", "s.zarr"])
    lines = capsys.readouterr().out.splitlines()
    assert lines[1:3] == ["  s = 0.2", "  t = 0.1"] and "The limit fiscal_cost <= 0.03 binds." in lines
    assert "s = 0.2" in exhibits(Path("s.zarr"))["search"].figures[0].note


@pytest.mark.parametrize(
    ("keys", "outcome", "value"),
    [
        ({}, "found", [0.4, 0.2]),
        ({"subject_to": {"fiscal_cost": {"max": 0.005}}}, "found", [1 / 30, 1 / 60]),
        ({"set": {"peak": 0.6}, "subject_to": {"fiscal_cost": {"max": 0.005}}}, "on_bound", [0.05, 0]),
        ({"set": {"s": 0.1}, "subject_to": {"fiscal_cost_effect": {"max": 0.02}}}, "found", [0.2, 0.1]),
        ({"subject_to": {"level": {"min": 3}}}, "infeasible", [np.nan] * 2),
        ({"set": {"cliff": -1}}, "failed", [np.nan] * 2),
        ({"set": {"peak": 0.92}}, "warned", [0.92, 0.2]),
        ({"set": {"cliff": 0.3}}, "at_edge", None),
        ({"maximise": "level"}, "flat", None),
    ],
)
def test_each_outcome(model, keys, outcome, value):
    found = firmsweep.search(model, **{"vary": BOTH, "maximise": "gain", **keys})
    assert found["outcome"] == outcome
    assert bool(found.attrs["warnings"]) == (outcome != "found")
    if value:
        assert_allclose(found["value"], value, atol=1e-5)


def test_the_higher_of_two_hills_is_found_as_a_dense_grid_finds_it(model):
    found = firmsweep.search(model, set={"bump": 1.5}, vary=BOTH, maximise="gain", scan=128)
    axis = {"start": 0, "stop": 0.95, "num": 191}
    grid = firmsweep.sweep(model, set={"bump": 1.5}, grid={"s": axis, "t": axis})["gain"]
    assert_allclose(found["value"], grid.stack(cell=["s", "t"]).idxmax().item(), atol=0.005)
    assert found["objective"] >= grid.max()


def test_the_worst_case_and_the_mean_over_two_models(model):
    models = {"near": {"model": model, "set": {"peak": 0.2}}, "far": {"model": model, "base": "far"}}
    keys = {"models": models, "vary": {"rd_subsidy": [0, 0.9]}}
    assert firmsweep.search(**keys, maximise="welfare", across="mean")["value"] == pytest.approx(
        0.4, abs=1e-5
    )
    assert firmsweep.search(**keys, maximise="welfare")["value"] == pytest.approx(0.2, abs=1e-5)
    # The worst case now has a kink, where 0.08 + 0.1 s - s^2 falls below the other's 1.2 s - s^2.
    models["near"]["set"] = {"t": 0.2, "peak": 0.05}
    kinked = firmsweep.search(**keys, maximise="gain", store="s.zarr")
    assert kinked["value"] == pytest.approx(0.08 / 1.1, abs=1e-5)
    assert exhibits(Path("s.zarr"))["search"].tables[0].columns[0] == "near base"


@pytest.mark.parametrize("vary", [{"s": [0, 0.95]}, BOTH])
def test_bands_hold_each_draws_own_best_policy_and_gain(model, vary):
    found = firmsweep.search(
        model, vary=vary, maximise="welfare", uncertainty={"source": "rounding", "draws": 100}
    )
    peaks = 0.4 + 0.045 * np.array([-1, 1])
    assert_allclose([np.ravel(found[f"value_{side}"])[0] for side in ("lower", "upper")], peaks, atol=1.5e-3)
    assert_allclose([found["gain_lower"], found["gain_upper"]], peaks**2 + 0.08 * ("t" in vary), atol=1.5e-3)
    assert found["failed_draw_share"] == 0

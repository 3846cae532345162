"""A reform against its own baseline, and schedules."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import firmsweep
from firmsweep import InputError

GRID = {"peak": [0.3, 0.5], "s": [0.1, 0.2]}


def test_each_economy_is_reformed_from_its_own_baseline(model):
    found = firmsweep.sweep(model, grid=GRID, reform=["s"], set={"t": 0.1}, transition=True)
    effect = 2 * found["peak"] * found["s"] - found["s"] ** 2
    for name in ("gain_effect", "welfare_gain", "welfare_gain_effect"):
        assert_allclose(found[name], effect)
    assert_allclose(found["gain_base"], 0.06)
    assert_allclose(found["gain_path_effect"].isel(year=3), effect)
    assert_allclose(found["gain_path_base"], 0.06)
    assert found.attrs["warnings"] == [] and "peak_path" not in found


def test_a_reform_may_be_set_or_start_from_what_is_set(model):
    only_set = firmsweep.sweep(model, grid={"price": [0.1, 0.2]}, set={"s": 0.1}, reform="s")
    assert_allclose(only_set["fiscal_cost_effect"], [0.01, 0.02])
    both = firmsweep.sweep(model, points=[{"s": 0.3}, {"s": 0.3, "price": 1}], set={"s": 0.1}, reform="s")
    assert_allclose(both["fiscal_cost_effect"], [0.02, 0.2])


def test_without_a_reform_a_path_that_moves_more_than_policy_is_warned_of(model):
    mixed = firmsweep.sweep(model, grid=GRID | {"t": [0.1]}, transition=True)
    assert [warning[:29] for warning in mixed.attrs["warnings"]] == ["Each path also changes peak, "]
    assert firmsweep.sweep(model, grid={"s": [0.1], "peak": [0.4]}, transition=True).attrs["warnings"] == []


def test_the_band_of_an_effect_is_not_the_difference_of_bands(model):
    uncertainty = {"source": "rounding", "draws": 400}
    found = firmsweep.sweep(model, grid={"s": [0.3]}, set={"t": 0.5}, reform="s", uncertainty=uncertainty)
    prices = 0.1 + 0.009 * np.array([-1, 1])
    for name, size in (("fiscal_cost_effect", 0.3), ("fiscal_cost", 0.8), ("fiscal_cost_base", 0.5)):
        assert_allclose(
            [found[f"{name}_{side}"].item() for side in ("lower", "upper")], size * prices, atol=1e-4
        )


def test_an_effect_whose_baseline_fails_says_why(model):
    found = firmsweep.sweep(model, grid={"s": [0.1]}, set={"s": 0.5, "cliff": 0.3}, reform="s")
    assert found["status"] == "ok" and found["gain_effect"].isnull()
    assert found["warning"] == "without the reform, no_equilibrium: past the cliff"


def test_two_instruments_are_phased_differently(model):
    transition = {"schedule": {"s": [0.05, 0.1], "t": [0, 0.3, 0]}, "delay": 1, "years": 6}
    found = firmsweep.sweep(model, grid={"peak": [0.3, 0.5]}, reform="s", transition=transition).sel(peak=0.5)
    s, t = np.array([0, 0.05, 0.1, 0.1, 0.1, 0.1]), np.array([0, 0, 0.3, 0, 0, 0])
    assert_allclose([found["s_path"], found["t_path"]], [s, t])
    assert_allclose(found["gain_path_effect"], s - s**2 + 0.8 * t - 2 * t**2, atol=1e-15)
    assert (found.attrs["s"], found["level"], found["level_base"]) == (0.1, 1.1, 1)
    alone = firmsweep.transition(model, base={"peak": 0.5}, **transition)
    for name in ("gain_path", "s_path", "t_path", "welfare_gain"):
        assert_allclose(alone[name], found[name])


def test_a_path_that_ends_between_its_ends_is_warned_of_and_its_values_are_stored(model):
    found = firmsweep.sweep(model, grid={"s": [0.1]}, transition={"path": [0.05, 0.1]})
    assert_allclose(found["s_path"].squeeze(), [0.005, 0.01, 0.01, 0.01, 0.01])
    assert "use `schedule`" in found.attrs["warnings"][0]
    assert "use `schedule`" in firmsweep.transition(model, s=0.1, path=[0.05, 0.1])["warning"].item()


def test_a_model_that_knows_only_weights_follows_one_schedule(toy):
    for values in ([2, 5, 3], [4, 1, 1]):
        assert_allclose(firmsweep.transition(toy, schedule={"a": values})["a_path"], [*values, values[-1]])
    assert firmsweep.transition(toy, schedule={"a": [2]}, b=3)["status"] == "invalid"
    with pytest.raises(InputError, match="one schedule only"):
        firmsweep.transition(toy, schedule={"a": [2], "b": [3]})


@pytest.mark.parametrize(
    ("name", "parameter", "values"),
    [
        ("pecking_order", "step", [0.21, 0.23]),
        ("long_shadows", "subsidy", [0.1, 0]),
        ("vintage_adoption", "tau", [0.3, 0.26]),
    ],
)
def test_a_schedule_is_the_path_of_its_weights(name, parameter, values):
    base = firmsweep.solve(name).attrs[parameter]
    weights = [(value - base) / (values[0] - base) for value in values]
    scheduled = firmsweep.transition(name, schedule={parameter: values}, delay=1)
    weighted = firmsweep.transition(name, path=weights, delay=1, **{parameter: values[0]})
    for result in ("welfare_gain", "output_path", "output", f"{parameter}_path"):
        assert_allclose(scheduled[result], weighted[result], rtol=1e-6, equal_nan=False)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"reform": ["t"]}, "nothing changes t"),
        ({"reform": ["sss"]}, "unknown quadratic parameter"),
        ({"transition": {"schedule": {"s": [0.1]}}}, "cannot vary it too"),
        ({"transition": {"schedule": {"t": [0.1, 2]}}}, "outside its range"),
        ({"transition": {"schedule": {"t": []}}}, "schedule.t"),
        ({"transition": {"schedule": {"t": [0.1] * 5}}}, "still moving"),
        ({"transition": {"schedule": {"t": [0.1]}, "persistence": 0.5}}, "takes no"),
        ({"transition": {"schedule": {"rd_subsidy": [0.1]}}}, "is a lever"),
    ],
)
def test_mistakes_are_named(model, keys, cause):
    with pytest.raises(InputError, match=cause):
        firmsweep.sweep(model, grid=GRID, **keys)


def test_an_effect_across_two_grids_is_warned_of():
    rough = {"eta": 7, "fixed_cost_sd": 1.25, "rd_curvature": 1.42}
    found = firmsweep.sweep("long_shadows", points=[rough, {"eta": 2.1}], reform=list(rough))
    assert found["refinements_effect"][0] > 0 == found["refinements_effect"][1]
    assert ["another grid" in text for text in found["warning"].values] == [True, False]

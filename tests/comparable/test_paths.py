"""What must hold for a path in each of the five models."""

import math

import numpy as np
import pytest
from tests.comparable.economies import STARTS, path, point_of, steady

import firmsweep
from firmsweep.core.registry import load_model

SUBSIDY = 0.2
each_model = pytest.mark.parametrize("name", STARTS)


def shared(found, rest):
    names = [name for name in rest if f"{name}_path" in found and np.ndim(rest[name]) == 0]
    return [name for name in names if not math.isnan(rest[name])]


@each_model
@pytest.mark.parametrize("prices", ["equilibrium", "fixed"])
def test_no_change_gives_a_flat_path(name, prices):
    found, rest = path(name, None, prices=prices), steady(name)
    assert {"output", "consumption", "fiscal_cost"} <= {*shared(found, rest)}
    for result in shared(found, rest):
        np.testing.assert_allclose(
            found[f"{result}_path"], rest[result], rtol=2e-7, atol=1e-9, err_msg=result
        )
    for result in (key for key in found if "above_base" in key or "value_gain" in key):
        np.testing.assert_allclose(np.nan_to_num(found[result]), 0, atol=2e-7, err_msg=result)
    assert abs(found["welfare_gain"]) < 1e-7 if prices == "equilibrium" else math.isnan(found["welfare_gain"])
    assert {item.name for item in load_model(name).path_results} == {*found}


@each_model
def test_a_path_ends_in_the_new_steady_state(name):
    found, old, new = path(name, SUBSIDY), steady(name), steady(name, subsidy=SUBSIDY)
    for result in shared(found, new):
        series = found[f"{result}_path"]
        room = 0.01 * max(np.ptp(series), abs(new[result] - old[result])) + 1e-6 * abs(new[result])
        assert series[-1] == pytest.approx(new[result], abs=room), result


@pytest.mark.parametrize(
    ("name", "stocks"),
    [
        ("product_lines", ["firm_mass", "productivity_sd"]),
        ("rd_spillovers", ["firm_mass", "capital", "rd_stock"]),
    ],
)
def test_stocks_are_inherited_and_a_longer_horizon_changes_nothing(name, stocks):
    found, longer = path(name, SUBSIDY), path(name, SUBSIDY, years=160)
    assert [found[f"{stock}_path"][0] for stock in stocks] == pytest.approx(
        [steady(name)[s] for s in stocks], rel=1e-7
    )
    assert found["welfare_gain"] == pytest.approx(longer["welfare_gain"], rel=1e-3)
    np.testing.assert_allclose(found["consumption_path"][:50], longer["consumption_path"][:50], rtol=2e-6)


def test_goods_are_all_used_in_every_year():
    """Consumption is read from the household's own conditions, which the solver does not use for it."""
    found, p = path("rd_spillovers", SUBSIDY, weights=(0, 1, 1, 0.5)), point_of("rd_spillovers")
    bought = np.diff(found["capital_path"]) + p["delta_k"] * found["capital_path"][:-1]
    used = (
        found["wage_path"] / p["psi"]
        + found["rd_path"]
        + found["fixed_costs_path"]
        + found["entry_resources_path"]
    )
    np.testing.assert_allclose(used[:-1] + bought, found["output_path"][:-1], rtol=2e-7)
    found, p = path("product_lines", SUBSIDY, weights=(0, 1, 1, 0.5)), point_of("product_lines")
    size = found["lines_path"][:, :, None] * found["productivity_path"][:, None] ** (p["epsilon"] - 1)
    np.testing.assert_allclose((size * found["distribution_path"]).sum(axis=(1, 2)), 1, rtol=1e-5)
    np.testing.assert_allclose(found["consumption_path"] + found["rd_path"], p["demand"], rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "held"),
    [
        ("product_lines", ["growth", "creative_destruction", "interest_rate"]),
        ("rd_spillovers", ["wage", "rd_index"]),
    ],
)
def test_fixed_prices_stay_put_and_firms_then_respond_more(name, held):
    found = path(name, 0.08, prices="fixed")
    for price in held:
        np.testing.assert_allclose(found[f"{price}_path"], steady(name)[price], rtol=1e-9)
    assert found["rd_above_base_path"][10] > path(name, 0.08)["rd_above_base_path"][10] > 0


def lifetime_consumption(name, rest):
    """The constant consumption that is worth as much as a steady state."""
    p = point_of(name)
    if name in ("product_lines", "rd_spillovers"):
        return rest["welfare"]
    if name == "vintage_adoption":
        power, reference = 1 + p["inverse_frisch"], p["reference_employment"]
        return rest["consumption"] * math.exp(
            -p["labor_disutility"] * reference * (rest["employment"] / reference) ** power / power
        )
    power = 1 - (p["risk_aversion"] if name == "long_shadows" else 1 / p["eis"])
    return rest["consumption"] * (1 - p["beta"] * (1 + rest["growth"]) ** power) ** (-1 / power)


@each_model
def test_steady_welfare_compares_the_two_ends(name):
    old, new = (lifetime_consumption(name, rest) for rest in (steady(name), steady(name, subsidy=SUBSIDY)))
    assert path(name, SUBSIDY)["steady_welfare"] == pytest.approx(new / old - 1, abs=1e-8)
    assert path(name, SUBSIDY, weights=(1, 1, 0))["steady_welfare"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("name", ["pecking_order", "long_shadows", "product_lines"])
def test_a_passing_subsidy_leaves_the_level_of_output_higher(name):
    found, rest = path(name, SUBSIDY, weights=(1, 1, 0)), steady(name)
    log_growth = found["growth_path"] - rest["growth"]
    if name != "product_lines":
        log_growth = np.log((1 + found["growth_path"]) / (1 + rest["growth"]))
    # In continuous time, growth at the start of a year only nears that year's.
    assert found["output_above_base_path"][-1] == pytest.approx(np.expm1(log_growth.sum()), rel=0.02)
    assert found["output_above_base_path"][-1] > 1e-4 > abs(found["output_path"][-1] / rest["output"] - 1)


def test_all_five_can_be_compared_on_every_outcome():
    models = {
        name: {"set": {k: v for k, v in start.items() if k != "preset"}} for name, start in STARTS.items()
    }
    found = firmsweep.compare("rd_subsidy", budgets=[0.001], models=models, draws=0).isel(budget=0)
    missing = found["effect"].isnull().to_series()
    assert missing[missing].index.tolist() == [("rd_spillovers", "growth")]
    np.testing.assert_allclose(found["effect"].sel(outcome="fiscal_cost"), 0.001, rtol=1e-4)
    assert found["includes_transition"].sel(outcome="welfare").all()
    remarks = found["remark"].sel(
        model="vintage_adoption", outcome=["welfare", "steady_welfare", "gain_per_cost"]
    )
    assert all("entry_cost_in_goods" in remark for remark in remarks.values)

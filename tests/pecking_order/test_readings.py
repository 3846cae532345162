"""The switches of the preset as_published, alone and together."""

import math

import numpy as np
import pytest
from pytest import approx
from tests.pecking_order.solving import BP, solution, solved

from firmkernels.models.pecking_order import MODEL, savings
from firmkernels.models.pecking_order.experiments.common import balanced
from firmkernels.models.pecking_order.savings import safe_leverage
from firmkernels.models.pecking_order.simulate import simulate
from firmkernels.protocol import Change

SWITCHES = [{"entrants_in_levels": True}, {"growth_by_heads": True}, MODEL.presets["as_published"]]


def travelled(base, changes, **shape):
    point = MODEL.point(**base)
    found = MODEL.transition(point, point | changes, Change(100, **shape), frozenset({"distribution_path"}))
    assert found.status == "ok", found.message
    return found.values


def test_the_preset_has_two_percent_growth_and_most_of_the_published_cost_of_frictions():
    found = solved("as_published")
    assert found["growth"] == approx(0.02, abs=0.01 * BP)
    assert found["frictionless_growth"] - found["growth"] == approx(41 * BP, abs=BP)


@pytest.mark.parametrize("by_heads", [False, True])
def test_entrants_in_levels_are_the_entrants_of_some_share(by_heads):
    level = solved(entrants_in_levels=True, entrant_capital=0.2, growth_by_heads=by_heads)
    share = solved(entrant_capital=0.2 / level["capital"], growth_by_heads=by_heads)
    for name in ("growth", "capital", "consumption"):
        assert level[name] == approx(share[name], rel=1e-6)


def test_growth_by_heads_is_eq_13():
    found = solved("as_published", ["distribution", "policies"], spillover=0.3, exit_rate=0.1)
    success = found["firm_distribution"] @ found["success_policy"]
    assert found["growth"] == approx(1.3 * math.expm1(0.22) * 0.9 * success, rel=1e-6)


def test_classes_add_up_to_the_aggregates():
    found = solved("as_published", ["classes"])
    totals = [found[f"{name}_by_age"].sum() for name in ("firm_mass", "sales", "capital")]
    assert totals == approx([1, found["output"], found["capital"]], rel=1e-6)


def test_simulated_firms_add_up_to_the_aggregates_though_they_outgrow_z():
    found, firms = (
        solved("as_published", ["distribution"]),
        simulate(MODEL.point("as_published"), 60_000, 1, 0, 0),
    )
    assert np.exp(firms["log_productivity"]).mean() == approx(found["distribution"].sum(), rel=0.006)
    assert firms["sale"].mean() == approx(found["output"], rel=0.01)


@pytest.mark.parametrize("base", SWITCHES)
def test_a_path_stays_at_rest_or_reaches_the_new_steady_state(base):
    assert travelled(base, {})["growth_path"] == approx(solved(**base)["growth"], abs=1e-8)
    path, end = travelled(base, {"subsidy": 0.1}), solved(keep=["distribution"], **base, subsidy=0.1)
    assert path["consumption_path"][-1] == approx(end["consumption"], rel=1e-3)
    assert path["distribution_path"][-1] == approx(end["distribution"], abs=1e-4)


def test_resale_at_cost_removes_the_capital_gain_from_a_fading_bonus():
    change, shape = {"capital_subsidy": 0.02}, {"persistence": 0.75, "prices": "fixed"}
    usual, at_cost = (travelled({"resale_at_cost": flag}, change, **shape) for flag in (False, True))
    assert 0 < at_cost["investment_above_base_path"][0] < 0.6 * usual["investment_above_base_path"][0]
    # The state pays on all capital that is bought for next year, and is repaid last year's rate on what is resold.
    rates, resold = 0.02 * 0.75 ** np.arange(100), 0.92 * at_cost["capital_path"]
    paid = rates * (at_cost["investment_path"] + resold) - np.append(0, rates[:-1]) * resold
    assert at_cost["fiscal_cost_path"] * at_cost["output_path"] == approx(paid, abs=1e-12)


def test_under_resale_at_cost_a_bonus_leaves_simulated_net_worth_alone_on_impact():
    point = MODEL.point(resale_at_cost=True)
    shocked = simulate(point, 200, 1, 0, change={"capital_subsidy": 0.02}, start=0, prices="fixed")
    assert shocked["net_worth"] == approx(simulate(point, 200, 1, 0)["net_worth"])


def test_growth_by_heads_has_no_planner():
    found = solution("as_published", planner=True)
    assert found.status == "invalid" and "growth_by_heads" in found.message


def test_minimum_savings_give_the_two_state_solvers_leverage_and_move_nothing_else():
    """Recorded figures, from a solver that has z as a state, on 61 by 220 nodes."""
    found, without = (solved("as_published", moments=True, minimum_savings=on) for on in (True, False))
    leverage = [name for name in found if "leverage" in name]
    assert [found.pop(name) for name in leverage] == approx([0.145, 0.237, 0.191, 0.163], abs=0.01)
    assert found == approx({name: without[name] for name in found}, nan_ok=True)
    economy, log_z = balanced(MODEL.point("as_published")), np.linspace(-1.5, 1.5, 61)
    assert safe_leverage(economy, log_z)[10:51:10] == approx([-1.04, -0.43, -0.04, 0.20, 0.34], abs=0.04)


def test_with_a_flat_floor_the_two_state_measure_gives_the_usual_leverage(monkeypatch):
    monkeypatch.setattr(savings, "safe_leverage", lambda economy, log_z: np.full(len(log_z), -0.2))
    flat, usual = (solved(moments=True, minimum_savings=on, min_age=4) for on in (True, False))
    for name in ("mean_leverage", "sd_leverage", "mean_gross_leverage", "sd_gross_leverage"):
        assert flat[name] == approx(usual[name], abs=1e-3)


def test_a_cohorts_moments_are_those_of_simulated_firms_with_each_age_counting_alike():
    found, firms = solved(moments=True, min_age=5, cohort_until=9), simulate(MODEL.point(), 40_000, 1, 0, 5)
    for name in ("leverage", "investment_rate"):
        by_age = [firms[name][firms["age"] == age].mean() for age in range(5, 10)]
        assert found[f"mean_{name}"] == approx(np.mean(by_age), abs=0.002)
    assert "cohort_until" in solution(moments=True, cohort_until=6).message

import math

import numpy as np
import pytest
from benchmarks.plain import pecking_order as plain
from hypothesis import given
from hypothesis import strategies as st
from tests.pecking_order.solving import BP, growth, solution, solved

from firmkernels.models.pecking_order import MODEL
from firmkernels.models.pecking_order.equilibrium import Constrained

FINE = {"policy_nodes": 600, "measure_nodes": 3000, "shock_nodes": 7}
economies = st.fixed_dictionaries(
    {
        "theta": st.floats(0, 0.8),
        "eta0": st.floats(0.12, 0.22),
        "step": st.floats(0.15, 0.26),
        "alpha": st.floats(0.45, 0.57),
        "spillover": st.floats(0, 0.6),
        "sigma_eps": st.floats(0, 0.06),
        "entrant_capital": st.floats(0.005, 0.3),
        "eis": st.floats(0.7, 1.5),
    }
)


def test_defaults_keep_their_recorded_figures():
    """Recorded figures: see "Where the tests' numbers come from" in docs/development.md."""
    values = solved(moments=True)
    assert values["growth"] == pytest.approx(0.0191025, abs=0.01 * BP)
    assert values["frictionless_growth"] == pytest.approx(0.0217474, abs=1e-7)
    levels = {
        "capital": 18.352,
        "output": 4.6007,
        "rd_to_output": 0.060731,
        "consumption_to_output": 0.543954,
    }
    levels |= {"tfp_ratio": 0.92853, "free_success": 0.091476, "payout_threshold": 34.01}
    assert {name: values[name] for name in levels} == pytest.approx(levels, rel=2e-4)
    moments = {"mean_investment_rate": 0.123, "sd_investment_rate": 0.082, "spike_size": 0.303}
    assert {name: values[name] for name in moments} == pytest.approx(moments, abs=5e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"theta": 0.7, "tau": 0.3, "subsidy": 0.1, "sigma_eps": 0.04, "eis": 0.9, "beta": 0.975},
        {"theta": 0.1, "earnings_limit": 1.5, "entrant_capital": 0.1},
    ],
)
def test_value_iteration_agrees(changes):
    values = solved(**changes)
    bracket = (values["growth"] - 0.002, values["growth"] + 0.003)
    slow = plain.solve(MODEL.point(**changes), bracket, 150, 1.2 * values["payout_threshold"])
    assert values["growth"] == pytest.approx(slow["growth"], abs=0.05 * BP)
    assert values["capital"] == pytest.approx(slow["capital"], rel=2e-4)


def test_default_grids_are_accurate_to_a_hundredth_of_a_basis_point():
    assert growth() == pytest.approx(growth(**FINE), abs=0.01 * BP)


@given(economies)
def test_any_economy_is_accurate_and_consistent(changes):
    found = solution(keep=["distribution", "policies", "classes"], moments=True, **changes)
    values = found.values
    assert found.status == "ok"
    assert found.residual <= 1e-10
    assert set(values) == {result.name for result in MODEL.results}
    assert values["growth"] == pytest.approx(growth(**changes, **FINE), abs=0.1 * BP)
    assert values["growth"] <= values["frictionless_growth"] + 1e-10
    for measure in (values["distribution"], values["firm_distribution"]):
        assert measure.min() >= 0
        assert measure.sum() == pytest.approx(1)
    assert values["distribution"] @ values["success_policy"] == pytest.approx(
        values["mean_success"], abs=1e-9
    )
    k, b = values["capital_policy"], values["debt_policy"]
    assert k + values["rd_policy"] - b / (1 + values["interest_rate"]) == pytest.approx(values["net_worth"])
    assert (b <= changes["theta"] * k + 1e-9).all()
    assert values["shadow_value"].min() >= 1 - 1e-9


@given(economies, st.floats(-0.3, 0.2))
def test_a_subsidy_is_more_efficient_rd(changes, subsidy):
    efficient = changes | {"eta0": changes["eta0"] / (1 - subsidy)}
    assert growth(subsidy=subsidy, **changes) == pytest.approx(growth(**efficient), abs=1e-9)


@given(economies, st.floats(0, 0.5))
def test_a_tax_with_full_expensing_only_rescales_finance(changes, tau):
    taxed = changes | {"theta": changes["theta"] * (1 - tau), "payout_leverage": -0.2 * (1 - tau)}
    assert growth(tau=tau, zeta=1, **taxed) == pytest.approx(growth(**changes), abs=1e-9)


@pytest.mark.parametrize("options", [{}, {"planner": True}, {"preset": "labour"}])
def test_rich_entrants_remove_the_friction(options):
    values = solved(entrant_capital=6, **options)
    assert values["growth"] == pytest.approx(values["frictionless_growth"], abs=1e-8)


@pytest.mark.parametrize("changes", [{"eta0": 0.05}, {"step": 0}])
def test_without_rd_only_the_shocks_grow(changes):
    values = solved(moments=True, **changes)
    assert values["growth"] == pytest.approx(math.expm1(1.4 * 0.01**2 / 2), abs=1e-14)
    assert values["innovating_share"] == values["rd_to_output"] == 0
    assert math.isnan(values["rd_threshold"])


def test_growth_rises_with_collateral():
    assert (np.diff([growth(theta=theta) for theta in np.linspace(0, 1, 11)]) > 0).all()


def test_the_poorest_lever_up_and_the_richest_are_free():
    values = solved(keep=["policies"])
    x, k = values["policy_net_worth"], values["capital_policy"]
    poor = x < values["rd_threshold"] - 0.2
    assert k[poor] == pytest.approx(x[poor] / (1 - 0.39 / (1 + values["interest_rate"])))
    economy = Constrained(MODEL.point())
    economy.solve()
    success, capital, value = economy.free
    richest = (values["success_policy"][-1], k[-1], values["firm_value"][-1] - x[-1])
    assert richest == pytest.approx((success, capital, value), rel=1e-7)
    assert (capital, value) == pytest.approx((28.121, 23.698), rel=1e-4)


def test_the_payout_rule_moves_leverage_and_not_growth():
    low, high = (solved(moments=True, payout_leverage=rule, **FINE) for rule in (-3, 0.2))
    assert low["growth"] == pytest.approx(high["growth"], abs=0.001 * BP)
    assert low["mean_leverage"] < high["mean_leverage"] - 0.5


def test_the_planner_keeps_its_recorded_figures_and_is_the_market_without_spillovers():
    """Recorded figures: see "Where the tests' numbers come from" in docs/development.md."""
    values = solved(planner=True, **FINE)
    assert values["growth"] == pytest.approx(0.035034, abs=0.01 * BP)
    assert values["spillover_value"] == pytest.approx(0.5897, abs=2e-4)
    assert growth(planner=True, spillover=0) == growth(spillover=0)


def test_labour_at_a_wage_of_one_is_the_model_without_it():
    without = solved(eis=1, beta=0.97614)
    output = without["output"] * 3
    consumption = without["consumption"] + 2 / 3 * output
    values = solved("labour", labour_supply=2 / 3 * output * consumption)
    expected = {"wage": 1, "growth": without["growth"], "output": output, "hours": 2 / 3 * output}
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_more_workers_raise_growth():
    assert growth("labour", labour_supply=120) > growth("labour") + 5 * BP


@pytest.mark.parametrize(("preset", "size", "leverage"), [("table4", 0.318, 0.150), ("table6", 0.337, 0.150)])
def test_presets_give_what_they_were_fitted_to(preset, size, leverage):
    values = solved(preset, moments=True)
    assert values["growth"] == pytest.approx(0.02, abs=0.5 * BP)
    assert values["spike_slope"] == pytest.approx(1.08, abs=0.005)
    assert (values["spike_size"], values["mean_leverage"]) == pytest.approx((size, leverage), abs=0.002)


@pytest.mark.parametrize(
    ("changes", "status", "cause"),
    [
        ({"subsidy": 0.6}, "no_equilibrium", "exceed the interest rate"),
        ({"eta0": 1, "step": 0.6}, "no_equilibrium", "unbounded"),
        ({"theta": 1.2}, "invalid", "down payment"),
        ({"theta": 0.1, "payout_leverage": 0.2}, "invalid", "payout_leverage"),
        ({"planner": True, "subsidy": 0.1}, "invalid", "planner"),
        ({"labour_share": 0.5}, "invalid", "eis = 1"),
        ({"entrant_capital": 1e-8}, "off_grid", "measure_nodes"),
        ({"entrant_capital": 13}, "invalid", "entrants"),
    ],
)
def test_refusals_name_their_cause(changes, status, cause):
    found = solution(**changes)
    assert (found.status, found.values) == (status, {})
    assert cause in found.message


def test_a_narrow_gap_between_interest_and_growth_is_flagged():
    assert "interest rate" in solution(subsidy=0.55).warning
    assert not solution(subsidy=0.2).warning


@given(st.data())
def test_no_point_in_range_raises_or_passes_off_nan(data):
    names = data.draw(st.lists(st.sampled_from(MODEL.parameters), min_size=1, max_size=3, unique=True))
    changes = {}
    for item in names:
        lower, upper = max(item.bounds[0], -3), min(item.bounds[1], 3)
        numbers = st.floats(lower, upper).filter(item.contains)
        changes[item.name] = data.draw(st.booleans() if isinstance(item.default, bool) else numbers)
    found = solution(moments=True, **changes)
    assert found.message if found.status != "ok" else math.isfinite(found.values["growth"] + found.residual)

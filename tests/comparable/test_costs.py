"""Fiscal cost against the budgets of the government, households and firms."""

from dataclasses import replace

import numpy as np
import pytest
from tests.comparable.economies import path, point_of, steady

import firmsweep
from firmsweep.core.registry import load_model


def test_pecking_orders_households_spend_their_payouts_and_the_governments_surplus():
    rest, p = steady("pecking_order"), point_of("pecking_order")
    stay, growth = 1 - p["exit_rate"], 1 + rest["growth"]
    price, rd_price = (
        (1 - p["tau"] * p["zeta"]) * (1 - p["capital_subsidy"]),
        (1 - p["tau"]) * (1 - p["subsidy"]),
    )
    capital, debt, rd = (
        stay * rest["distribution"] @ rest[f"{name}_policy"] for name in ("capital", "debt", "rd")
    )
    # What firms borrow, they pay out; what they repay comes out of their net worth.
    from_firms = rest["net_worth_by_size"].sum() + debt / growth - price * capital - rd_price * rd
    for_entrants = price * p["exit_rate"] * p["entrant_capital"] * rest["capital"] * growth
    surplus = rest["tax_revenue"] - rest["fiscal_cost"] * rest["output"]
    assert rest["consumption"] == pytest.approx(from_firms - for_entrants + surplus, rel=1e-8)
    assert rest["fiscal_cost"] > 0.005


def test_long_shadows_households_spend_wages_and_profits_less_the_subsidy():
    rest, p = steady("long_shadows"), point_of("long_shadows")
    wages = rest["wage"] * (p["labor_supply"] - rest["entrant_mass"] * p["entry_cost"])
    income = wages + (rest["profit_share"] - rest["fiscal_cost"]) * rest["output"]
    assert rest["consumption"] == pytest.approx(income, rel=1e-8)


def test_vintage_adoptions_households_spend_their_income_and_the_governments_surplus():
    rest = steady("vintage_adoption", subsidy=0.2)
    income = rest["wage"] * rest["employment"] + rest["rental_rate"] * rest["capital"] + rest["dividends"]
    surplus = rest["tax_revenue"] - rest["fiscal_cost"] * rest["output"]
    assert rest["consumption"] + rest["investment"] == pytest.approx(income + surplus, rel=1e-9)


def test_product_lines_firms_earn_the_interest_rate_on_their_value():
    rest, p = steady("product_lines", subsidy_slope=0.1), point_of("product_lines")
    dividends = p["demand"] / p["epsilon"] - rest["rd_by_size"].sum() + rest["fiscal_cost"] * rest["output"]
    earned = (rest["interest_rate"] - rest["growth"]) * rest["value_by_size"].sum()
    assert earned == pytest.approx(dividends - rest["entry_rate"] * rest["entrant_value"], rel=1e-5)


def test_rd_spillovers_pays_each_rate_on_its_own_base():
    rest, p = steady("rd_spillovers"), point_of("rd_spillovers")
    paid = p["subsidy"] * rest["rd_spending"] + p["entry_subsidy"] * rest["entry_resources"]
    assert rest["fiscal_cost"] * rest["output"] == pytest.approx(paid, rel=1e-12)
    found = path("rd_spillovers", 0.2, weights=(0, 1, 1, 0.5))
    paid = np.array([0.05, 0.2, 0.2, 0.125]) * found["rd_path"][:4] + 0.1 * found["entry_resources_path"][:4]
    np.testing.assert_allclose((found["fiscal_cost_path"] * found["output_path"])[:4], paid, rtol=2e-3)


@pytest.mark.parametrize("name", ["long_shadows", "vintage_adoption", "pecking_order"])
def test_at_fixed_prices_a_small_subsidy_for_a_year_is_worth_to_firms_what_it_saves_them(name):
    # With a tax or a lending premium, vintage_adoption's exit rule does not maximise value.
    start = {"tau": 0, "lending_premium": 0} if name == "vintage_adoption" else {}
    rest, p, more = steady(name, **start), point_of(name, **start), 1e-5
    found = path(name, p["subsidy"] + more, weights=(1, 0), prices="fixed", **start)
    after_tax = 1 - p.get("tau", 0)
    saved = more * after_tax * rest["rd_by_size"]
    if name == "pecking_order":  # cash is worth more than itself to a firm that is short of it
        saved = saved * np.average(rest["shadow_value"], weights=rest["distribution"] * rest["rd_policy"])
        assert np.nansum(found["value_gain_by_size"] * rest["value_by_size"]) == pytest.approx(
            saved.sum(), rel=0.01
        )
    else:
        np.testing.assert_allclose(
            np.nan_to_num(found["value_gain_by_size"]) * rest["value_by_size"], saved, atol=1e-3 * saved.max()
        )
    assert found["fiscal_cost_path"][0] > found["fiscal_cost_path"][2]


def test_welfare_carries_a_warning_unless_it_has_what_it_needs():
    model = replace(load_model("pecking_order"), name="picky", welfare_needs={"hold_spillover": False})
    assert "only if hold_spillover is false" in firmsweep.transition(model, subsidy=0.1)["warning"].item()
    assert firmsweep.transition(model, base={"hold_spillover": False}, subsidy=0.1)["warning"] == ""
    assert firmsweep.transition("vintage_adoption", "costly_entry", subsidy=0.1)["warning"] == ""


def test_a_setting_given_with_the_reform_holds_before_it_too_and_draws_no_warning():
    given = firmsweep.transition("pecking_order", "as_published", subsidy=0.1, growth_by_heads=False)
    based = firmsweep.transition(
        "pecking_order", "as_published", base={"growth_by_heads": False}, subsidy=0.1
    )
    assert given["warning"] == ""
    assert float(given["welfare_gain"]) == float(based["welfare_gain"])

"""The reading in which firms quit on this year's cash flow, and the preset built on it."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit
from tests.vintage_adoption.solving import attempt, attempt_path, solved, walras_gap

from firmkernels.models.vintage_adoption import MODEL


@pytest.mark.parametrize("changes", [{}, {"tau": 0.266}, {"lending_premium": 0.1, "radical_share": 0.12}])
def test_old_firms_quit_on_cash_flow_and_their_values_solve_the_bellman_equation(changes):
    p, found = MODEL.point("as_published", **changes), solved("as_published", **changes)
    names = ("firm_value", "adoption_policy", "rd_policy", "output_policy", "survival_policy")
    value, chance, rd, sales, survival = (found[name][-1] for name in names)
    profit, mu, sigma = (1 - p["returns_to_scale"]) * sales, p["fixed_cost_mean"], p["fixed_cost_scale"]
    x = (profit - (1 + p["lending_premium"]) * rd - mu) / sigma
    assert survival == approx(expit(x), abs=1e-10)
    success = p["radical_share"] * value[0] + (1 - p["radical_share"]) * value
    future = p["beta"] * (chance * success + (1 - chance) * np.append(value[1:], 0))
    paid = mu * survival + sigma * (x * survival - np.logaddexp(0, x))
    flow = (1 - p["tau"]) * profit - (1 - p["tau"] * (1 + p["tax_credit"])) * rd
    assert value == approx(survival * (flow + future) - (1 - p["tau"]) * paid, rel=1e-8)
    assert walras_gap(found, p) == approx(0, abs=1e-8)


def test_the_preset_is_a_fixed_economy_at_a_wage_and_mass_of_one():
    found = solved("as_published")
    assert [found["wage"], found["firm_mass"]] == approx([1, 1], abs=1e-4)
    assert solved("as_published", tau=0.266)["wage"] == approx(1.034, abs=5e-4)


def test_paths_and_dynamics_are_refused():
    reading = MODEL.presets["as_published"]
    for refused in (attempt("as_published", dynamics=True), attempt_path(reading, {"tau": 0.266})):
        assert refused.status == "invalid" and "steady states only" in refused.message


def test_small_reforms_stay_with_the_highest_of_three_wages():
    """The others are near 0.95 and 0.88."""
    premia = np.linspace(0.0175, 0.0225, 11)
    wages = [solved("as_published", lending_premium=premium)["wage"] for premium in premia]
    assert wages == approx(1 - 0.51 * (premia - 0.02), abs=1e-4)


@pytest.mark.parametrize("reform", [{"tax_credit": 1.5}, {"tau": 0.34}, {"subsidy": 0.15}])
def test_a_large_reform_reaches_the_lowest_wage_past_a_trial_that_does_not_settle(reform):
    found = solved("as_published", **reform)
    assert found["wage"] == approx(0.88, abs=0.005)
    assert walras_gap(found, MODEL.point("as_published", **reform)) == approx(0, abs=1e-8)

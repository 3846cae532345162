"""Unstable values, economies that make no sense, and welfare when the trend moves."""

import numpy as np
import pytest
from pytest import approx
from tests.vintage_adoption.solving import COSTLY_ENTRY, attempt, attempt_path, path, solved

from firmkernels.models.vintage_adoption import MODEL
from firmkernels.models.vintage_adoption.episode import _backward
from firmkernels.models.vintage_adoption.equilibrium import steady_state

PRINTED = MODEL.presets["printed"]


@pytest.mark.parametrize(("credit", "is_stable"), [(0.32, True), (1.75, True), (1.8, False)])
def test_values_are_called_unstable_if_a_nudge_to_them_grows(credit, is_stable):
    economy = steady_state(MODEL.point("printed", tax_credit=credit))
    values = economy.values * (1 + 1e-8)
    for _ in range(200):
        values = _backward(values, economy.row)[0]
    assert (np.abs(values / economy.values.clip(1e-9) - 1)[1:].max() < 1e-8) == is_stable
    assert ("unstable" not in attempt("printed", tax_credit=credit).warning) == is_stable


def test_dynamics_that_explode_are_refused():
    for found in (
        attempt("printed", tax_credit=1.8, dynamics=True),
        attempt_path(PRINTED, {"tax_credit": 1.8}),
    ):
        assert (found.status, "explode" in found.message) == ("no_equilibrium", True)
    assert solved("printed", tax_credit=1.7, dynamics=True)["volatility_output"] == approx(0.0074, abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"log_tfp": -2}, "consumption exceeds output"), ({"frontier_shock": -0.03}, "does not advance")],
)
def test_an_economy_that_makes_no_sense_is_flagged(changes, cause):
    assert cause in attempt(**changes).warning


def test_a_path_carries_the_doubts_of_its_start():
    assert "before the change, consumption exceeds" in attempt_path({"beta": 0.69}, {"tau": 0.27}).warning
    assert "n_vintages" in attempt_path(PRINTED, {"tau": 0.27}).warning
    assert attempt_path(COSTLY_ENTRY, {"tau": 0.27}).warning == ""


@pytest.mark.parametrize("extra", [{}, {"inverse_frisch": 0.7, "rd_labor_share": 0.4}])
@pytest.mark.parametrize("persistence", [0.0, 0.5])
def test_welfare_after_a_frontier_shock_counts_the_higher_trend(persistence, extra):
    old, new = solved(**extra), path(extra, {"frontier_shock": 0.01}, persistence=persistence)
    power, years = 1 + extra.get("inverse_frisch", 0), np.arange(150)

    def utility(values, suffix=""):
        hours = values[f"employment{suffix}"] + values[f"research_employment{suffix}"]
        return np.log(values[f"consumption{suffix}"]) - 0.00960743 * 69 * (hours / 69) ** power / power

    # Each year's shock lifts the level for ever, so the trend's part of the sum has a closed form.
    trend = 0.01 / (1 - 0.33 * 0.8) / (1 - 0.97 * persistence)
    detrended = (1 - 0.97) * 0.97**years @ (utility(new, "_path") - utility(old))
    assert np.log1p(new["welfare_gain"]) == approx(trend + detrended, abs=1e-9)


def test_a_ladder_that_moves_only_the_mean_fixed_cost_is_flagged():
    short, long = attempt(n_vintages=44), attempt(n_vintages=50)
    assert short.values["paid_fixed_cost"] != approx(solved()["paid_fixed_cost"], abs=1e-5)
    assert long.values["paid_fixed_cost"] == approx(solved()["paid_fixed_cost"], abs=1e-5)
    assert "n_vintages" in short.warning and long.warning == ""

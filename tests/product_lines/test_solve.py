"""Subsidies, failures, and recorded figures: see "Where the tests' numbers come from" in docs/development.md."""

import math

import numpy as np
import pytest
from pytest import approx
from tests.product_lines.solving import attempt, solved

from firmkernels.models.product_lines import MODEL

ONE_GRID = {"z_points": 160}  # below the default, so it is never refined


def test_the_baseline():
    found = solved()
    assert (found.growth, found.entry_rate) == approx((0.02700, 0.04096), abs=5e-6)
    rates = (found.creative_destruction, found.firm_mass, found.consumption, found.welfare)
    assert rates == approx((0.1058, 0.6308, 0.8772, 2.0615), abs=5e-5)
    assert (found.entrant_value, found.productivity_sd) == approx((3.738, 0.126), abs=5e-4)
    assert set(vars(found)) == {item.name for item in MODEL.results if item.group != "classes"}
    assert attempt().warning == ""


def test_welfare_is_continuous_at_log_utility():
    at, near = solved(risk_aversion=1), solved(risk_aversion=1 + 1e-7)
    assert at.welfare == approx(at.consumption * math.exp(at.growth / 0.02)) == approx(near.welfare, rel=1e-6)


def test_the_slope_flattens_as_credit_tightens():
    slopes = [solved(pledgeability=limit, **ONE_GRID).size_growth_slope for limit in ("none", 0.147, 0.01)]
    assert slopes == approx([-0.132, -0.040, -0.013], abs=5e-4)


@pytest.mark.parametrize("floor", [0, 0.04])
def test_the_schedule_has_its_mean_over_the_unsubsidised_firms(floor):
    before, after = solved(), solved(target_subsidy=0.1, subsidy=floor)
    size = before.lines[:, None] * before.productivity**1.9
    rate = 1 - 1 / (1 / (1 - floor) + after.schedule_slope / size)
    assert (rate * before.distribution).sum() / before.firm_mass == approx(0.1, abs=1e-12)
    assert solved(subsidy=floor, subsidy_slope=after.schedule_slope).growth == after.growth > before.growth


@pytest.mark.parametrize("base", [{}, {"subsidy": 0.1, "subsidy_slope": 0.1}, {"target_subsidy": 0.1}])
def test_the_subsidy_lever_cuts_each_firms_own_share(base):
    changes = MODEL.levers["rd_subsidy"].apply(MODEL.point(**base), 0.2)
    before, after = solved(**base, **ONE_GRID), solved(**changes, **ONE_GRID)
    assert after.schedule_slope == approx(before.schedule_slope / 0.8)
    assert 1 - after.mean_subsidy == approx(0.8 * (1 - before.mean_subsidy), abs=2e-3)
    assert after.growth > before.growth


@pytest.mark.parametrize(
    ("preset", "changes", "status", "cause"),
    [
        ("table7", {"pledgeability": 5.76e-4}, "off_grid", "no stationary distribution"),
        (None, {"n_max": 3}, "off_grid", "n_max"),
        (None, {"risk_aversion": 0.2}, "no_equilibrium", "interest rate"),
        (None, {"entry_cost": 1e-9, "z_points": 31}, "not_converged", "settle"),
        (None, {"target_subsidy": 0.1, "subsidy_slope": 0.1}, "invalid", "subsidy_slope"),
        (None, {"target_subsidy": 0.1, "subsidy": 0.2}, "invalid", "no higher"),
    ],
)
def test_failures_name_their_cause(preset, changes, status, cause):
    solution = attempt(preset, **changes)
    assert (solution.status, solution.values) == (status, {}) and cause in solution.message


def test_doubtful_grids_are_warned_of():
    assert "bounds" in attempt(n_max=3, edge_limit="inf").warning
    assert "z_points" in attempt(z_points=41).warning


def test_an_answer_does_not_depend_on_earlier_calls_or_on_what_they_did_with_theirs():
    first = solved()
    growth, values = first.growth, first.firm_value.copy()
    for result in vars(first).values():
        if isinstance(result, np.ndarray):
            result[...] = 0
    solved("table7")
    assert solved().growth == growth and np.array_equal(solved().firm_value, values)

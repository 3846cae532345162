"""Several equilibria, the grid's error, and policies that make no economy."""

import math

import numpy as np
import pytest

from firmkernels.models.rd_spillovers import MODEL
from firmkernels.models.rd_spillovers.economy import Economy
from firmkernels.models.rd_spillovers.equilibrium import _is_stable
from firmkernels.models.rd_spillovers.market import Market


def attempt(**changes):
    return MODEL.solve(MODEL.point("coarse", **changes), frozenset())


def test_of_several_equilibria_the_lowest_stable_one_is_taken():
    changes = {"rd_linear": 0.004, "spillover": 0.03}
    found, market = attempt(**changes), Market(Economy(MODEL.point(**changes), 20, 48), 1e-8)
    assert "several equilibria" in found.warning
    # Firms that keep answering last round's R&D, from none, end at that equilibrium and at no other.
    prices = np.array([math.log(found.values["wage"]), 0.0])
    for _ in range(12):
        prices[1] += market.exact_gaps(prices)[1]
    assert found.values["rd_index"] == pytest.approx(prices[1], rel=1e-3)
    assert prices[1] < 0.01
    assert _is_stable(market, prices)
    assert not _is_stable(market, np.array([prices[0], 0.153]))  # the root that Broyden's method finds


def test_a_positive_spillover_with_one_equilibrium_does_not_claim_several():
    found = attempt(spillover=0.005)
    assert found.status == "ok" and "several" not in found.warning


def test_a_grid_that_is_too_coarse_is_flagged_and_kept():
    assert attempt().warning == ""
    found = attempt(rd_square=-0.127)  # all R&D falls within the first few nodes
    assert "raise cash_nodes and rd_nodes" in found.warning


def test_working_more_than_all_the_time_is_flagged():
    found = attempt(psi=0.5, rd_scale=0)
    assert found.values["employment"] > 1 and "whole time" in found.warning


def test_a_subsidy_that_no_tax_can_pay_for_is_refused():
    found = attempt(
        entry_subsidy=0.99, entry_cost=2, potential_entrants=0.5, tau=0.99, budget_neutral=True, rd_scale=0
    )
    assert (found.status, "below 100%" in found.message) == ("no_equilibrium", True)


def test_the_compensating_variation_restores_the_benchmarks_utility():
    old, new = attempt().values, attempt(subsidy=0.4).values
    restored = new["consumption"] + new["compensating_variation"] * new["output"]
    utility = math.log(old["consumption"]) - 2.37 * old["employment"]
    assert math.log(restored) - 2.37 * new["employment"] == pytest.approx(utility, abs=1e-12)
    assert old["welfare"] == pytest.approx(math.exp(utility), rel=1e-12)

import math

import pytest
from pytest import approx
from scipy.integrate import quad
from tests.product_lines.solving import attempt, solved

from firmkernels.models.product_lines import MODEL
from firmkernels.models.product_lines.balanced import balanced
from firmkernels.models.product_lines.equilibrium import Economy


@pytest.mark.parametrize("preset", MODEL.presets)
def test_presets_keep_their_grid_and_carry_no_warning(preset):
    found = attempt(preset)
    assert (len(found.values["productivity"]), found.warning) == (MODEL.point(preset)["z_points"], "")


def test_a_grid_that_is_too_coarse_is_refined_unless_it_was_chosen():
    fine = balanced(MODEL.point(epsilon=4.8, z_points=1001)).productivity_sd
    assert balanced(MODEL.point(epsilon=4.8)).productivity_sd != approx(fine, rel=0.02)
    assert solved(epsilon=4.8).productivity_sd == approx(fine, rel=0.005)
    chosen = attempt(epsilon=4.8, z_points=141)
    assert len(chosen.values["productivity"]) == 141 and "1% off" in chosen.warning


def test_the_constrained_share_does_not_jump_with_the_nodes():
    fine = balanced(MODEL.point(pledgeability=0.5, z_points=2001))
    counted = fine.mass[fine.firms.log_cost > 0].sum() / fine.mass.sum()
    for nodes in (161, 164, 167):
        assert solved(pledgeability=0.5, z_points=nodes).constrained_share == approx(counted, abs=0.004)
    assert solved(pledgeability="none").constrained_share == 0


@pytest.mark.parametrize("changes", [{}, {"pledgeability": "none"}, {"beta_external": 0.55, "gamma": -0.8}])
@pytest.mark.parametrize("scale", [0.2, 3.0])
def test_other_starts_lead_to_the_same_equilibrium(changes, scale, monkeypatch):
    point, start = MODEL.point(**changes), Economy._start
    usual = balanced(point).growth
    monkeypatch.setattr(Economy, "_start", lambda self: start(self) * [[[scale]], [[1.0]]])
    assert balanced(point).growth == approx(usual, abs=1e-8)


@pytest.mark.parametrize("aversion", [0.7, 3.0])
def test_welfare_is_the_flat_consumption_that_gives_the_same_utility(aversion):
    found = solved(risk_aversion=aversion, rho=0.03)

    def utility(level, growth):
        return quad(
            lambda t: level ** (1 - aversion) * math.exp(((1 - aversion) * growth - 0.03) * t), 0, math.inf
        )[0]

    assert utility(found.welfare, 0) == approx(utility(found.consumption, found.growth), rel=1e-7)

import numpy as np
import pytest
from pytest import approx
from tests.pecking_order.solving import solution, solved

import firmsweep
from firmkernels.models.pecking_order import MODEL
from firmkernels.models.pecking_order.equilibrium import Constrained
from firmkernels.models.pecking_order.solve import _on_grid
from firmkernels.protocol import Change

FINE = {"policy_nodes": 2000, "measure_nodes": 8000, "shock_nodes": 21}
COMPLEMENTS = {"eis": 11.3, "spillover": 5.6, "eta0": 0.165, "beta": 0.95, "step": 0.269}


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"eis": 0.728, "alpha": 0.88}, "rd_threshold"),
        ({"preset": "labour", "capital_subsidy": 0.6118, "labour_share": 0.6613}, "rd_threshold"),
        ({"payout_leverage": -87, "moments": True}, "sd_rd_sales"),
        ({"sigma_eps": 0.00024, "moments": True}, "spike_share"),
    ],
)
def test_an_awkward_economy_gets_the_numbers_of_fine_grids(changes, name):
    exact = _on_grid(MODEL.point(**changes, **FINE), frozenset())[0].values[name]
    assert _on_grid(MODEL.point(**changes), frozenset())[0].values[name] != approx(exact, rel=0.007)
    assert solved(**changes)[name] == approx(exact, rel=0.005)


def test_an_economy_that_no_refinement_settles_is_flagged():
    assert "1% off" in solution(sigma_eps=0.3, eis=0.5, moments=True).warning


def test_coarse_grids_that_were_chosen_are_kept_and_flagged():
    found = solution(keep=["distribution"], policy_nodes=24, measure_nodes=30, moments=True)
    assert len(found.values["distribution"]) == 30 and "1% off" in found.warning


@pytest.mark.parametrize("preset", [None, *MODEL.presets])
def test_presets_keep_their_grids_and_carry_no_warning(preset):
    found = solution(preset, ["distribution"], moments=True)
    assert (len(found.values["distribution"]), found.warning) == (240, "")


def test_a_path_shares_the_refined_grids_of_its_end():
    keep = ["distribution", "distribution_path"]
    path = firmsweep.transition(
        "pecking_order", base={"payout_leverage": -87}, subsidy=0.01, moments=True, keep=keep
    )
    assert path.status == "ok", path.message
    assert path.sizes["node"] > 240
    np.testing.assert_allclose(path.distribution_path[-1], path.distribution, atol=1e-4)


def test_where_rd_pays_only_if_others_do_it_the_lowest_equilibrium_is_taken():
    found, economy = solution(**COMPLEMENTS), Constrained(MODEL.point(**COMPLEMENTS))
    assert found.values["mean_success"] == 0 and "several equilibria" in found.warning
    excess = [economy._excess(success, 0.0, 1.0, 1e-8) for success in (0.001, 0.015)]
    assert excess[0] < 0 < excess[1] < 1  # so a second root lies between
    assert "several" not in solution(**COMPLEMENTS | {"eta0": 0.05}).warning


@pytest.mark.parametrize("eis", [0.7, 1.5])
def test_welfare_is_a_long_sum_of_utility(eis):
    base, target = MODEL.point(eis=eis), MODEL.point(eis=eis, subsidy=0.1)
    old, path = solved(eis=eis), MODEL.transition(base, target, Change(150), frozenset()).values
    growth, consumption = (
        np.pad(path[f"{name}_path"], (0, 2850), "edge") for name in ("growth", "consumption")
    )
    years, power = np.arange(3000), 1 - 1 / eis
    after = consumption * np.cumprod(np.append(1, 1 + growth[:-1]))
    before = old["consumption"] * (1 + old["growth"]) ** years
    expected = (0.97**years @ after**power / (0.97**years @ before**power)) ** (1 / power) - 1
    assert path["welfare_gain"] == approx(expected, abs=1e-6)

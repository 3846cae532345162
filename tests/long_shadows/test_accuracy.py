import numpy as np
import pytest
from pytest import approx
from tests.long_shadows.solving import attempt, solution, solved, travelled

import firmsweep
from firmkernels.models.long_shadows import MODEL, moments
from firmkernels.models.long_shadows.accuracy import is_in_doubt
from firmkernels.models.long_shadows.equilibrium import steady_state

KINKED = {"eta": 7, "fixed_cost_sd": 1.25, "rd_curvature": 1.42}
SETTLES = KINKED | {"death_old": 0.05}  # within the years of a path


@pytest.mark.parametrize("changes", [KINKED, {"eta": 25.8, "entry_cost": 0.0487}])
def test_a_rough_economy_gets_the_numbers_of_a_fine_grid(changes):
    fine = steady_state(MODEL.point(nodes=3201, **changes))
    expected, found = moments.age_moments(fine) | moments.aggregates(fine), solution(**changes)
    assert found.warning == "" and found.values["refinements"] > expected.pop("refinements")
    assert {name: found.values[name] for name in expected} == approx(expected, rel=0.01, abs=1e-5)


def test_a_coarse_grid_that_was_chosen_is_kept_and_flagged():
    assert solved(**KINKED)["exit_rate"] == approx(0.0086, abs=1e-4)
    found = solution(keep=["distribution"], nodes=99, **KINKED)
    assert found.values["distribution"].shape == (3, 99) and "raise nodes" in found.warning


@pytest.mark.parametrize("preset", MODEL.presets)
def test_presets_keep_their_grid_and_only_the_inconsistent_one_warns(preset):
    found = solution(preset, ["distribution"])
    assert (found.values["distribution"].shape, bool(found.warning)) == ((3, 101), preset == "as_published")


def test_a_path_shares_the_refined_grid_of_its_end():
    path = firmsweep.transition(
        "long_shadows", base=SETTLES, subsidy=0.01, keep=["distribution", "distribution_path"]
    )
    assert path.status == "ok", path.message
    assert path.sizes["node"] > 101
    np.testing.assert_allclose(path.distribution_path[-1], path.distribution, atol=1e-4)


def test_a_path_on_too_coarse_a_grid_is_flagged():
    assert "raise nodes" in attempt({"subsidy": 0.01}, SETTLES | {"nodes": 99}, years=200).warning
    assert attempt({"subsidy": 0.1}).warning == ""


@pytest.mark.parametrize("aversion", [1.0, 1.5])
@pytest.mark.parametrize(("changes", "persistence"), [({"subsidy": 0.1}, 1.0), ({"log_tfp": -0.05}, 0.7)])
def test_welfare_is_a_long_sum_of_utility(aversion, changes, persistence):
    base = {"risk_aversion": aversion}
    old, new = solved(**base), solved(**base, **(changes if persistence == 1 else {}))
    path, years = travelled(changes, base, years=300, persistence=persistence), np.arange(1500)
    growth = np.pad(path["growth_path"], (0, 1200), constant_values=new["growth"])
    after = np.pad(path["consumption_path"], (0, 1200), "edge") * np.cumprod(1 + growth)
    before = old["consumption"] * (1 + old["growth"]) ** (years + 1)

    def utility(levels):
        return 0.96**years @ (np.log(levels) if aversion == 1 else levels ** (1 - aversion))

    assert utility((1 + path["welfare_gain"]) * before) == approx(utility(after), rel=1e-9)


@pytest.mark.parametrize("subsidy", [0, 0.2])
def test_ordinary_economies_are_solved_only_once(subsidy):
    economy = steady_state(MODEL.point(subsidy=subsidy))
    assert not is_in_doubt(economy.point, economy.mass, economy.policy)


def test_a_cost_of_cycles_that_rests_on_the_last_years_is_flagged():
    changes = {"rho_z": 0.815, "fixed_cost_sd": 2.13, "eta": 2.4, "rd_cost": 0.9, "rd_cost_entrant": 0.851}
    changes |= {"death_young": 0.0986, "efficiency_young": -0.383, "entry_cost": 0.0607, "dynamics": True}
    short, long = (solution("refit", horizon=years, **changes) for years in (100, 200))
    assert short.values["welfare_cost"] != approx(long.values["welfare_cost"], rel=0.01)
    assert "raise horizon" in short.warning and long.warning == ""

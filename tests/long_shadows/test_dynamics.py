import numpy as np
import pytest
from pytest import approx
from tests.long_shadows.solving import attempt, solution, solved, travelled

from firmkernels.models.long_shadows import MODEL
from firmkernels.models.long_shadows.cycles import Cycles
from firmkernels.models.long_shadows.episode import Episode
from firmkernels.models.long_shadows.equilibrium import steady_state
from firmkernels.numerics.fake_news import finite_differences


@pytest.fixture(scope="module")
def baseline():
    return solved(dynamics=True)


@pytest.mark.parametrize(
    "changes", [{}, {"fixed_drift": True}, {"risk_aversion": 3, "entry_elasticity": "inf"}]
)
def test_the_jacobian_matches_finite_differences(changes):
    economy = steady_state(MODEL.point(**changes))
    calm = Episode(economy, economy, 8)
    np.testing.assert_allclose(calm.jacobian().matrix, finite_differences(calm.problem()).matrix, atol=2e-5)


def test_small_shocks_are_linear():
    cycles = Cycles(steady_state(MODEL.point(tolerance=1e-11)))
    linear, nonlinear = cycles.linear(), (cycles.calm.series(cycles.path(1e-4)) - cycles.steady) / 1e-4
    assert (np.abs(nonlinear - linear).max(axis=0) < 2e-4 * np.abs(linear).max(axis=0)).all()


def test_dynamic_results_keep_their_recorded_figures(baseline):
    """Recorded figures: see "Where the tests' numbers come from" in docs/development.md."""
    percent = {
        "growth_peak": (0.778, 5e-4),
        "rd_impact_entrant": (2.97, 5e-3),
        "rd_impact_young": (1.42, 5e-3),
        "rd_impact_medium": (0.49, 5e-3),
        "rd_impact_old": (0.10, 5e-3),
        "slump_output_0": (-9.31, 5e-3),
        "slump_output_20": (-8.54, 5e-3),
        "slump_productivity_20": (-0.33, 5e-3),
        "volatility_output": (1.65, 5e-3),
        "volatility_rd": (6.7, 5e-2),
        "welfare_cost": (0.071, 5e-4),
    }
    for name, (figure, rounding) in percent.items():
        assert 100 * baseline[name] == approx(figure, abs=rounding), name


def test_the_cost_of_cycles_grows_with_their_variance_and_with_risk_aversion(baseline):
    assert solved(dynamics=True, sigma_z=0.01)["welfare_cost"] == approx(
        baseline["welfare_cost"] / 4, rel=2e-3
    )
    assert solved(dynamics=True, risk_aversion=3, horizon=300)["welfare_cost"] == approx(0.0039, abs=5e-5)


def test_a_slow_economy_asks_for_a_longer_horizon():
    assert "horizon" in solution(dynamics=True, labor_supply=0.49).warning
    assert not solution(dynamics=True, labor_supply=0.49, horizon=150).warning


def test_with_one_age_all_firms_respond_alike():
    impact = Cycles(steady_state(MODEL.point("one_age"))).rd_impact()
    np.testing.assert_allclose(impact, impact[0, 50], rtol=1e-8)


def test_fixed_drift_is_labelled_and_casts_a_far_longer_shadow(baseline):
    found = solution(dynamics=True, fixed_drift=True)
    assert "fixed_drift" in found.warning
    assert found.values["slump_productivity_20"] < 8 * baseline["slump_productivity_20"] < 0


@pytest.mark.parametrize(("subsidy", "gain"), [(0.0, 0.0), (0.1, 0.05376), (0.3, 0.18588)])
def test_welfare_gain_of_a_subsidy(subsidy, gain):
    assert travelled({"subsidy": subsidy})["welfare_gain"] == approx(gain, abs=1e-5)


def test_a_subsidy_costs_consumption_for_five_years_and_ends_in_its_steady_state(baseline):
    path, end = (
        travelled({"subsidy": 0.1}, keep=["distribution_path", "classes"]),
        solved(keep=["distribution"], subsidy=0.1),
    )
    level = path["consumption_path"] * path["trend_path"] / baseline["consumption"]
    assert (level[0], np.argmax(level > 1)) == (approx(1 - 0.0203, abs=5e-5), 5)
    assert set(path) == {item.name for item in MODEL.path_results}
    np.testing.assert_allclose(path["distribution_path"][-1], end["distribution"], atol=1e-4)
    index = (path["distribution_path"].sum(axis=1) * np.exp(1.05 * path["log_productivity_path"])).sum(axis=1)
    np.testing.assert_allclose(index, 1, atol=1e-9)


def test_a_temporary_change_in_log_tfp_is_the_shock(baseline):
    path = travelled({"log_tfp": -0.12}, persistence=0.78)
    assert path["trend_path"][20] - 1 == approx(baseline["slump_productivity_20"], abs=1e-5)
    up, down = (travelled({"log_tfp": s}, {"linear": True}, persistence=0.78) for s in (0.1, -0.1))
    np.testing.assert_allclose(up["output_path"] * down["output_path"], baseline["output"] ** 2, rtol=1e-6)
    assert np.log(up["output_path"][0]) == approx(5 * baseline["output_impact"], rel=0.02)


def test_news_moves_the_economy_before_the_change():
    path = travelled({"death_old": 0.005, "step": 0.042, "labor_supply": 0.52}, delay=3)
    assert abs(path["entrant_mass_path"][0] / solved()["entrant_mass"] - 1) > 1e-3


def test_at_fixed_prices_firms_alone_respond(baseline):
    path = travelled({"subsidy": 0.1}, prices="fixed")
    np.testing.assert_allclose(path["wage_path"], baseline["wage"])
    assert path["rd_path"][0] > baseline["rd_to_output"] / 0.9**2  # R&D is quadratic, and values rise too
    assert np.isnan(path["welfare_gain"])


@pytest.mark.parametrize(
    ("changes", "base", "shape", "status"),
    [
        ({"eta": 2.1}, {}, {}, "invalid"),
        ({"subsidy": 0.1}, {"normalise": True}, {}, "invalid"),
        ({"subsidy": 0.1}, {"linear": True}, {}, "invalid"),
        ({"subsidy": 0.4}, {}, {"path": (3.0, 0.0)}, "invalid"),
        ({"subsidy": 0.1}, {}, {"years": 20}, "not_converged"),
        ({"subsidy": 0.7}, {}, {}, "no_equilibrium"),
    ],
)
def test_paths_that_mean_nothing_are_refused(changes, base, shape, status):
    assert attempt(changes, base, **shape).status == status


@pytest.mark.parametrize("aversion", [1.0, 0.8, 3.0])
def test_the_cost_of_a_random_walk_in_consumption_has_a_closed_form(aversion):
    """Log consumption starts `level` above its path, and from year 1 steps up or down by `step` each year."""
    economy, step, level = steady_state(MODEL.point(risk_aversion=aversion)), 1e-3, -2e-5
    power = 1 - aversion
    discount = 0.96 * np.exp(power * economy.drift)
    risk = ((1 - discount) / (1 - discount * np.cosh(power * step))) ** (1 / power) if power else 1
    cost = Cycles(economy).welfare_cost([np.full(5, gap) for gap in (step, -step, level)])
    assert cost == approx(1 - np.exp(level) * risk, rel=1e-3)

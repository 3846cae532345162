import numpy as np
import pytest
from pytest import approx
from tests.vintage_adoption.solving import (
    COSTLY_ENTRY,
    EXOGENOUS,
    VARIANTS,
    attempt,
    attempt_path,
    label,
    path,
    solved,
    walras_gap,
)

import firmsweep
from firmkernels.models.vintage_adoption import MODEL
from firmkernels.models.vintage_adoption.cycles import responses
from firmkernels.models.vintage_adoption.episode import MEAN_GAMMA, Episode
from firmkernels.models.vintage_adoption.equilibrium import steady_state
from firmkernels.models.vintage_adoption.layout import YEAR
from firmkernels.models.vintage_adoption.transition import DYNAMICS, _welfare
from firmkernels.numerics.fake_news import finite_differences
from firmkernels.numerics.path_solver import solve_path
from firmkernels.numerics.responses import hp_covariance
from firmkernels.numerics.transition import Reform
from firmkernels.protocol import Change

YEARS = [0, 1, 5, 10, 20]


@pytest.mark.parametrize("base", VARIANTS, ids=label)
def test_no_change_leaves_the_steady_state(base):
    values, steady = path(base, {}), solved(**base)
    for name in ("wage", "output", "consumption", "capital", "entrants", "transfers"):
        assert values[f"{name}_path"] == approx(steady[name], rel=1e-8)
    assert values["distribution_path"][-1] == approx(steady["distribution"], abs=1e-9)
    if "innovation_step" not in base:
        assert values["welfare_gain"] == approx(0, abs=1e-9)
    assert set(values) == {item.name for item in MODEL.path_results}


@pytest.mark.parametrize("base", VARIANTS, ids=label)
def test_a_reform_keeps_every_budget_and_ends_in_its_steady_state(base):
    reform = {"tax_credit": 0.4, "tau": 0.26}
    values, old, new = path(base, reform, delay=2), solved(**base), solved(**base | reform)
    assert np.abs(walras_gap(values, MODEL.point(**base), "_path")).max() < 3e-9
    assert values["capital_path"][0] == approx(old["capital"], rel=1e-8)
    assert values["output_path"][-1] == approx(new["output"], rel=1e-5)
    consumption, growth = values["consumption_path"], values["frontier_rate_path"][1:] / (1 - 0.33 * 0.8)
    gross_return = (values["rental_rate_path"][1:] + 0.9) / np.exp(base.get("trend_in_capital", 0) * growth)
    assert 0.97 * gross_return == approx(consumption[1:] / consumption[:-1], rel=1e-8)


def test_fake_news_equals_finite_differences():
    economy = steady_state(MODEL.point(**EXOGENOUS[-1]))
    episode = Episode(economy, economy, 12)
    assert episode.jacobian().matrix == approx(finite_differences(episode.problem()).matrix, abs=2e-4)


def output_response(preset, shock, size=1.0):
    """Of log output in levels to `size` s.d. of TFP or the frontier, per s.d."""
    name, sd, persistence = (("log_tfp", 0.004, 0.625), ("frontier_shock", 0.006, 0.0))[shock]
    found = firmsweep.transition("vintage_adoption", preset, persistence=persistence, **{name: size * sd})
    return np.log(found.output_path * found.trend_path / found.output).values / size


@pytest.mark.parametrize(
    ("shock", "expected"),
    [(0, [0.675, 0.456, 0.123, 0.058, 0.018]), (1, [-0.121, -0.107, -0.054, 0.351, 0.738])],
)
def test_shocks_keep_their_recorded_figures_and_match_the_linear_response(shock, expected):
    """Recorded figures: see "Where the tests' numbers come from" in docs/development.md."""
    assert 100 * output_response("calibrated", shock)[YEARS] == approx(expected, abs=1e-3)
    linear = responses(steady_state(MODEL.point()))[shock, :, 0]
    assert output_response("calibrated", shock, 0.01) == approx(linear, abs=2e-6)


@pytest.mark.parametrize(
    ("preset", "volatility", "memory"), [("calibrated", 0.0067, 0.41), ("printed", 0.0079, 0.51)]
)
def test_filtered_moments(preset, volatility, memory):
    """The recorded figures come from rises of one s.d.; ours are linear, so between a rise and a fall."""

    def filtered(size):
        moves = np.array([output_response(preset, shock, size) for shock in (0, 1)])[..., None]
        variance = hp_covariance(moves).item()
        return np.array([variance**0.5, hp_covariance(moves, lag=1).item() / variance])

    values, rise = solved(preset, dynamics=True), filtered(1)
    assert (round(rise[0], 4), round(rise[1], 2)) == (volatility, memory)
    ours = [values["volatility_output"], values["autocorrelation_output"]]
    assert ours == approx((rise + filtered(-1)) / 2, rel=2e-4)


def test_moments_can_be_fitted_under_normalise():
    fitted = solved(normalise=True, dynamics=True, tfp=4.0)
    frozen = solved(dynamics=True, tfp=4.0, **{name: fitted[name] for name in MODEL.fit.derived})
    assert frozen["volatility_output"] == approx(fitted["volatility_output"], rel=1e-5)


@pytest.mark.parametrize(
    ("base", "changes", "gain"),
    [
        ({}, {"tax_credit": 0.336}, 0.0725),
        ({}, {"tau": 0.266}, -0.0493),
        (COSTLY_ENTRY, {"tax_credit": 0.336}, -0.0386),
        (COSTLY_ENTRY, {"tau": 0.266}, 0.1935),
    ],
)
def test_welfare_changes_sign_with_the_cost_of_entry_and_warns(base, changes, gain):
    solution = attempt_path(base, changes)
    assert 100 * solution.values["welfare_gain"] == approx(gain, abs=1e-4)
    assert ("entry_cost_in_goods" in solution.warning) == (not base)


@pytest.mark.parametrize("tau", [-0.001, 0.001])
def test_an_undistorted_economy_loses_from_any_tax(monkeypatch, tau):
    """Entrants learn from the mean productivity, so freeze that too."""
    base = MODEL.point(tau=0, tax_credit=0, lending_premium=0, **COSTLY_ENTRY)
    reform = Reform(DYNAMICS, base, base | {"tau": tau}, Change(600, path=(1.0,) * 400 + (0.0,)))
    old, residuals = reform.old, Episode.residuals

    def frozen(self, unknowns, outputs):
        gaps = residuals(self, unknowns, outputs)
        gaps[:, MEAN_GAMMA] = unknowns[:, MEAN_GAMMA] - np.log(old.row[YEAR.mean_gamma])
        return gaps

    monkeypatch.setattr(Episode, "residuals", frozen)
    episode = Episode(old, old, 600, {"tau": tau * np.array(reform.change.weights(600))})
    found = solve_path(episode.problem(), [episode.jacobian()], tolerance=1e-11)
    assert -3e-7 < _welfare(reform, episode.series(found), old)[0] < -3e-8


@pytest.mark.parametrize("changes", [{"beta": 0.969}, {"frontier_growth": 0.021}, {"frontier_shock": 0.001}])
def test_welfare_is_undefined_across_preferences_or_trends(changes):
    solution = attempt_path({}, changes)
    assert solution.status == "ok"
    assert np.isnan(solution.values["welfare_gain"])
    assert "undefined" in solution.warning


def test_fixed_prices_lead_to_the_partial_equilibrium():
    values, held = path({}, {"tau": 0.266}, prices="fixed"), solved(tau=0.266, hold="wage")
    assert values["wage_path"] == approx(held["wage"], rel=1e-9)
    assert values["firm_mass_path"][-1] == approx(held["firm_mass"], rel=1e-6)


@pytest.mark.parametrize("lever", ["rd_subsidy", "credit"])
def test_levers_give_a_clean_steady_state_and_a_path(lever):
    changes = MODEL.levers[lever].apply(MODEL.point(), 0.2)
    assert attempt(**changes).warning == ""
    assert path({}, changes)["output_path"][-1] > solved()["output"]


@pytest.mark.parametrize(
    ("changes", "shape", "cause"),
    [
        ({"n_vintages": 50}, {}, "n_vintages cannot change"),
        ({"entry_cost_in_goods": True}, {}, "entry_cost_in_goods cannot change"),
        ({"innovation_step": 0.1}, {}, "all along a path"),
        ({"tax_credit": 1.0}, {"path": (4.0, 0.0)}, "R&D is free"),
        ({"subsidy": 0.5}, {"path": (3.0, 0.0)}, "out of its range"),
        ({"hold": "wage"}, {}, "hold"),
        ({"tau": 0.2}, {"years": 8}, "not settled"),
    ],
)
def test_a_refused_path_names_its_cause(changes, shape, cause):
    solution = attempt_path({}, changes, **shape)
    assert solution.status != "ok"
    assert cause in solution.message

import numpy as np
import pytest
from benchmarks.plain import linear_lines

from firmkernels.models.product_lines import MODEL
from firmkernels.protocol import Change

LINEAR = {
    **{"epsilon": 2, "pledgeability": "none", "beta_internal": 0.5, "beta_external": 0.5, "gamma": -0.4},
    **{"alpha_internal": 2, "alpha_external": 0.3, "step_internal": 0.05, "step_external": 0.1},
    **{"entry_cost": 20, "n_max": 20},
}


def attempt(start, changes, years=100, **shape):
    return MODEL.transition(
        MODEL.point(**start), MODEL.point(**start | changes), Change(years, **shape), frozenset()
    )


def path(start, changes, **shape):
    found = attempt(start, changes, **shape)
    assert found.status == "ok", found.message
    return found.values


@pytest.fixture(scope="module")
def plain_rest():
    return [each[-1] for each in linear_lines.path(MODEL.point(**LINEAR), [0.0])]


@pytest.mark.parametrize("weights", [(1.0,), (0.0, 0.0, 1.0, 1.0, 0.5)])
def test_a_plain_solver_with_no_grid_finds_the_same_path(weights, plain_rest):
    found = path(LINEAR, {"subsidy": 0.2}, path=weights)
    growth, tau, consumption, mass = linear_lines.path(
        MODEL.point(**LINEAR), 0.2 * np.array(weights), plain_rest[-1]
    )
    plain = {
        "growth": growth,
        "creative_destruction": tau,
        "consumption": consumption,
        "firm_mass": mass.sum(axis=1),
    }
    for name, series in plain.items():
        np.testing.assert_allclose(found[f"{name}_path"][:30], series[:150:5], rtol=4e-4, err_msg=name)
    # With theta = 2, welfare is the ratio of the discounted sums of 1 / c.
    discount = np.exp(-np.cumsum(np.append(0, 0.02 + growth)) * linear_lines.STEP)
    spells = -np.diff(discount, append=0.0) / (0.02 + np.append(growth, growth[-1]))
    new, old = (
        spells @ (1 / np.append(consumption, consumption[-1])),
        1 / (plain_rest[2] * (0.02 + plain_rest[0])),
    )
    assert found["welfare_gain"] == pytest.approx(old / new - 1, abs=3e-5)


@pytest.mark.parametrize("risk_aversion", [1.0, 2.0])
def test_where_captures_scale_with_lines_all_but_the_number_of_firms_jumps(risk_aversion):
    start = LINEAR | {
        "gamma": 0,
        "alpha_external": 0.2,
        "n_max": 40,
        "risk_aversion": risk_aversion,
        "z_points": 121,
    }
    found, end = (
        path(start, {"subsidy": 0.2}),
        MODEL.solve(MODEL.point(**start, subsidy=0.2), frozenset()).values,
    )
    for name in ("growth", "creative_destruction", "consumption"):
        np.testing.assert_allclose(found[f"{name}_path"], end[name], rtol=2e-4)
    assert found["firm_mass_path"][5] > 1.005 * end["firm_mass"]
    assert found["welfare_gain"] == pytest.approx(found["steady_welfare"], abs=2e-5)


def test_a_shorter_step_changes_nothing():
    changes, shape = {"pledgeability": 0.1, "demand": 0.95}, {"persistence": 0.7, "delay": 2, "years": 40}
    usual, fine = (path({"time_step": step}, changes, **shape) for step in (0.5, 0.25))
    assert usual["welfare_gain"] == pytest.approx(fine["welfare_gain"], rel=2e-3)
    for name in ("growth_path", "consumption_path", "firm_mass_path"):
        np.testing.assert_allclose(usual[name], fine[name], atol=0.01 * np.ptp(fine[name]))


def test_the_limit_can_be_lifted_or_brought_in_but_not_in_part():
    lifted = path({}, {"pledgeability": "none"}, delay=1)
    assert lifted["growth_path"][0] < 0.028 < 0.034 < lifted["growth_path"][1]
    assert path({"pledgeability": "none"}, {"pledgeability": 0.147})["welfare_gain"] < -0.08
    assert "only 0 or 1" in attempt({}, {"pledgeability": "none"}, persistence=0.5).message


def test_a_fitted_slope_ends_where_the_steady_state_has_it():
    found, end = (
        path({}, {"target_subsidy": 0.1}),
        MODEL.solve(MODEL.point(target_subsidy=0.1), frozenset()).values,
    )
    assert found["fiscal_cost_path"][-1] == pytest.approx(end["fiscal_cost"], rel=1e-4)


@pytest.mark.parametrize(
    ("start", "changes", "shape", "cause"),
    [
        ({}, {"epsilon": 2.8}, {}, "epsilon cannot change"),
        ({"growth_rule": "eq21"}, {"subsidy": 0.1}, {}, "growth_rule"),
        ({}, {"target_subsidy": 0.1}, {"path": (0.5,)}, "two ends"),
    ],
)
def test_what_has_no_path_is_refused(start, changes, shape, cause):
    found = attempt(start, changes, **shape)
    assert found.status == "invalid" and cause in found.message

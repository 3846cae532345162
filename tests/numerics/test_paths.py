"""The sequence-space machinery on a toy with entry, exit, a lagged price and a special year 0."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import root
from statsmodels.tsa.filters.hp_filter import hpfilter

from firmkernels.numerics.fake_news import Jacobian, JacobianCache, fake_news, finite_differences
from firmkernels.numerics.path_solver import DIVERGED, solve_path
from firmkernels.numerics.paths import UNSETTLED, Problem, change_has_settled, evaluate, lag, lead
from firmkernels.numerics.responses import hp_covariance, linear_response
from firmkernels.numerics.welfare import welfare_gain
from firmkernels.protocol import Change

SIZES = np.array([0.5, 1.0, 2.0])
CHAIN = np.array([[0.7, 0.2, 0.1], [0.2, 0.6, 0.2], [0.1, 0.3, 0.6]])
ENTRANTS = np.array([0.6, 0.4, 0.0])


def backward(later, x):
    wage, _, tfp, next_wage = x
    survival = 0.8 / (1 + np.exp(-CHAIN @ later))
    values = tfp * SIZES / wage - 0.5 * next_wage + 0.9 * survival * (CHAIN @ later)
    return values, (survival, tfp * SIZES / wage**2, values @ ENTRANTS)


def forward(mass, policy, x):
    survival, labour, entry_value = policy
    return (survival * mass) @ CHAIN + x[1] * ENTRANTS, [labour @ mass, entry_value]


def steady_state():
    def settle(u):
        x, values, mass = np.array([*np.exp(u), 1.0, np.exp(u[0])]), np.zeros(3), np.zeros(3)
        for _ in range(200):
            values, policy = backward(values, x)
            mass, outputs = forward(mass, policy, x)
        return [math.log(outputs[0]) - u[0], outputs[1] - 2 - u[1]], values, mass, policy

    unknowns = root(lambda u: settle(u)[0], [0.0, -1.0], tol=1e-14).x
    return unknowns, *settle(unknowns)[1:]


STEADY, VALUES, MASS, POLICY = steady_state()


def toy(size=0.0, years=60, persistence=0.7):
    tfp = np.exp(size * persistence ** np.arange(years))

    def inputs(u):
        return np.column_stack([np.exp(u), tfp, np.exp(lead(u[:, 0], STEADY[0]))])

    def residuals(u, outputs):
        supply = 1.3 * u[:, 0] - 0.3 * lag(u[:, 0], STEADY[0])
        return np.column_stack([np.log(outputs[:, 0]) - supply, outputs[:, 1] - 2 - u[:, 1]])

    def opening(values, x):
        return MASS * np.exp(0.1 * (values - VALUES) + 0.2 * (math.log(x[0]) - STEADY[0]))

    return Problem(years, STEADY, VALUES, opening, inputs, backward, forward, residuals)


def jacobian(years=60, problem=None):
    weights = np.array([POLICY[1], np.zeros(3)])
    return fake_news(problem or toy(years=years), weights, lambda e: POLICY[0] * (e @ CHAIN.T))


@pytest.mark.parametrize("years", [2, 3, 14])
def test_fake_news_matches_finite_differences(years):
    assert jacobian(years).matrix == pytest.approx(finite_differences(toy(years=years)).matrix, abs=2e-5)


def test_a_dependence_beyond_the_stated_reach_is_refused():
    with pytest.raises(ValueError, match="reach"):
        jacobian(problem=replace(toy(), residuals=lambda u, outputs: np.cumsum(u, axis=0) + u[::-1]))


def test_a_path_agrees_with_a_general_root_finder():
    problem = toy(0.3, 30)
    path = solve_path(problem, [jacobian(30)])
    slow = root(lambda u: evaluate(problem, u.reshape(-1, 2)).residuals.ravel(), problem.at_rest().ravel())
    assert not path.failure
    assert path.evaluations < 15
    assert path.unknowns.ravel() == pytest.approx(slow.x, abs=1e-7)


def test_continuation_rescues_a_first_guess_that_cannot_be_evaluated():
    def fragile(share):
        problem = toy(1.5 * share, 40)
        answer = solve_path(problem, [jacobian(40)]).unknowns
        defined = lambda u: 1.0 if np.abs(u - answer).max() < 0.4 else np.nan  # noqa: E731
        return replace(problem, residuals=lambda u, outputs: problem.residuals(u, outputs) * defined(u))

    assert solve_path(fragile(1.0), [jacobian(40)]).failure == DIVERGED
    rescued = solve_path(fragile(1.0), [jacobian(40)], scaled=fragile)
    assert not rescued.failure
    assert rescued.error < 1e-9


def test_a_useless_jacobian_costs_time_and_not_the_answer():
    path = solve_path(toy(0.1, 30), [Jacobian(np.zeros((60, 60)))])
    assert path.unknowns == pytest.approx(solve_path(toy(0.1, 30), [jacobian(30)]).unknowns, abs=1e-8)


def test_a_short_horizon_is_flagged():
    assert solve_path(toy(0.1, 8), [jacobian(8)]).failure == UNSETTLED
    assert change_has_settled(Change(60, persistence=0.8, delay=3))
    late = (Change(20, persistence=0.95), Change(20, 0.5, delay=30), Change(5, path=(0,) * 8 + (1, 0)))
    assert not any(change_has_settled(change) for change in late)


def test_only_neighbours_of_the_same_kind_share_a_jacobian():
    cache = JacobianCache(radius=0.01)
    first = next(cache.near("a", [0.0], lambda: jacobian(3)))
    offered = cache.near("a", [0.005], lambda: jacobian(3))
    assert next(offered) is first
    assert next(offered) is not first
    assert next(cache.near("a", [-0.02], lambda: jacobian(3))) is not first
    assert next(cache.near("b", [0.0], lambda: jacobian(3))) is not first


def test_the_linear_response_is_the_limit_of_small_shocks():
    linear = linear_response(toy, jacobian(), lambda path, _: path.outputs)
    up, down = (solve_path(toy(size), [jacobian()], tolerance=1e-12).outputs for size in (1e-3, -1e-3))
    assert linear == pytest.approx((up - down) / 2e-3, abs=1e-5)


def test_hp_moments_are_those_of_the_filtered_response():
    years = np.arange(80)
    responses = np.column_stack([0.8**years, 1 - 0.6 ** (years + 1)])
    padded = np.pad(np.pad(responses, ((0, 300), (0, 0)), "edge"), ((300, 0), (0, 0)))
    cycles = np.column_stack([hpfilter(column, 100)[0] for column in padded.T])
    assert hp_covariance(responses) == pytest.approx(cycles.T @ cycles, abs=1e-9)
    assert hp_covariance(np.array([responses] * 2), lag=1) == pytest.approx(2 * cycles[1:].T @ cycles[:-1])


@given(st.sampled_from([0.5, 1.0, 1 + 1e-12, 1.5]), st.floats(-0.01, 0.02), st.floats(-0.3, 0.3))
def test_the_closed_form_tail_equals_a_long_sum(eis, drift, dip):
    years = np.arange(4000)
    gap = drift * years + dip * np.maximum(1 - years / 20, 0)
    power = 1 - 1 / eis
    if abs(power) < 1e-9:
        expected = math.expm1(0.03 * 0.97**years @ gap)
    else:
        old = 0.97**years * np.exp(power * 0.02 * years)
        expected = (old @ np.exp(power * gap) / old.sum()) ** (1 / power) - 1
    assert welfare_gain(gap[:30], 0.97, eis, 0.02, drift) == pytest.approx(expected, abs=1e-9)


def test_unbounded_utility_has_no_welfare():
    assert math.isnan(welfare_gain(np.zeros(5), 0.97, 1.5, 0.02, 0.09))

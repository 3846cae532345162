import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmkernels.numerics.anderson import fixed_point
from firmkernels.numerics.roots import broyden
from firmkernels.numerics.shocks import rouwenhorst


@given(st.integers(2, 12), st.floats(0, 0.99), st.floats(0.01, 1))
def test_rouwenhorst_has_the_moments_of_its_process(count, persistence, sd):
    nodes, moves, ergodic = rouwenhorst(count, persistence, sd)
    assert ergodic @ moves == pytest.approx(ergodic)
    assert moves @ nodes == pytest.approx(persistence * nodes, abs=1e-12)
    assert ergodic @ nodes**2 == pytest.approx(sd**2 / (1 - persistence**2))


@pytest.mark.parametrize("stride", [1, 3])
def test_anderson_needs_far_fewer_steps_than_plain_iteration(stride):
    moves, payoff = rouwenhorst(6, 0.9, 1).moves, np.arange(6.0) ** 2
    value, error = fixed_point(
        lambda v: payoff + 0.99 * moves @ v, np.zeros(6), 1e-8, 120, depth=7, stride=stride
    )
    assert error <= 1e-8  # plain iteration needs over 2,000 steps
    assert value == pytest.approx(np.linalg.solve(np.eye(6) - 0.99 * moves, payoff), abs=1e-5)


def test_broyden_retreats_from_nan_and_admits_failure():
    def equations(x):
        return np.array([np.log(x[0]) + x[1], x[1] - 2]) if x[0] > 0 else np.full(2, np.nan)

    assert broyden(equations, np.array([3.0, 0.0]), np.full(2, 5.0), 1e-10).x == pytest.approx(
        [np.exp(-2), 2]
    )
    assert broyden(lambda x: x**2 + 1, np.ones(1), np.ones(1), 1e-10).error >= 1

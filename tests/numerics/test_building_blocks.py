import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmkernels.numerics.interpolation import hermite, locate
from firmkernels.numerics.lotteries import pull, push, staying, sweep_upward
from firmkernels.numerics.roots import falling_root
from firmkernels.numerics.shocks import even_normal, gauss_hermite


@pytest.mark.parametrize(("rule", "error"), [(gauss_hermite(7), 1e-9), (even_normal(41), 1e-6)])
def test_normal_rules_give_the_lognormal_mean(rule, error):
    assert rule[1] @ np.exp(0.3 * rule[0]) == pytest.approx(math.exp(0.045), abs=error)


@given(st.floats(-1, 11), st.integers(0, 18))
def test_locate_agrees_with_a_binary_search_from_any_start(x, start):
    nodes = np.linspace(0, 10**0.5, 20) ** 2
    assert locate(nodes, x, start) == np.clip(np.searchsorted(nodes, x, "right") - 1, 0, 18)


@given(st.floats(0, 1))
def test_hermite_is_exact_for_a_cubic(t):
    cubic = np.polynomial.Polynomial([1, -2, 0.5, 3])
    slope = cubic.deriv()
    assert hermite(t, 2.0, cubic(1), cubic(3), slope(1), slope(3)) == pytest.approx(cubic(1 + 2 * t))


@given(st.integers(0, 1000))
def test_moves_agree_with_their_matrix(seed):
    rng = np.random.default_rng(seed)
    to, flow = rng.integers(0, 12, (3, 12), np.uint32), rng.uniform(0, 0.3, (3, 12))
    matrix = np.zeros((12, 12))
    np.add.at(matrix, (np.tile(np.arange(12), 3), to.ravel()), flow.ravel())
    entry, arrived, values = rng.random(12), np.zeros(12), rng.random((2, 12))
    push(entry, to, flow, arrived)
    assert arrived == pytest.approx(entry @ matrix)
    assert pull(values, to, flow) == pytest.approx(values @ matrix.T)
    mass, due = np.zeros(12), np.zeros(12)
    for _ in range(100):
        due += entry
        sweep_upward(mass, to, flow, staying(to, flow), 0.9, due)
    assert mass == pytest.approx(np.linalg.solve(np.eye(12) - 0.9 * matrix.T, entry))


def test_a_root_is_found_past_a_region_that_cannot_be_evaluated():
    root = falling_root(lambda x: math.inf if x < 2 else 5 - x * x, 0.0, -1.0, 0.0, 10.0, 1e-12)
    assert root == pytest.approx(math.sqrt(5))


def test_a_jump_is_not_a_root():
    assert falling_root(lambda x: math.inf if x < 2 else -x, 0.0, -1.0, 0.0, 10.0, 1e-12) is None

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from firmkernels.numerics.banded import new_band, solve_banded
from firmkernels.numerics.interpolation import add_shifted, centred_stencil, read_shifted


@given(st.integers(1, 30), st.integers(0, 5), st.integers(0, 5), st.integers(0, 999))
def test_a_banded_solve_has_no_residual_even_where_it_must_pivot(size, lower, upper, seed):
    rng = np.random.default_rng(seed)
    matrix = np.triu(np.tril(rng.normal(size=(size, size)), upper), -lower)
    band, right = new_band(size, lower, upper), rng.normal(size=size)
    rows, columns = matrix.nonzero()
    band[rows, lower + columns - rows] = matrix[rows, columns]
    solution = right.copy()
    solve_banded(band, lower, solution)
    assert np.abs(matrix @ solution - right).max() <= 1e-13 * (1 + np.abs(solution).max())


@given(st.floats(-4, 4))
def test_six_points_shift_a_quintic_exactly(shift):
    nodes, weights, out = np.arange(30.0), np.empty(6), np.empty(30)
    read_shifted((nodes / 30) ** 5, centred_stencil(shift, weights), weights, out)
    np.testing.assert_allclose(out[7:-7], ((nodes[7:-7] + shift) / 30) ** 5, atol=1e-14)


@given(st.floats(-40, 40))
def test_moving_mass_is_the_transpose_of_reading_values(shift):
    values, mass = np.random.default_rng(0).random((2, 12))
    weights, read, moved = np.empty(6), np.empty(12), np.zeros(12)
    first = centred_stencil(shift, weights)
    read_shifted(values, first, weights, read)
    add_shifted(mass, first, weights, moved)
    np.testing.assert_allclose([moved @ values, moved.sum()], [mass @ read, mass.sum()])

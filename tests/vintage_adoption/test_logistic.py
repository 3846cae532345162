import numpy as np
from numpy.testing import assert_allclose
from scipy.special import expit

from firmkernels.models.vintage_adoption.logistic import logistic


def evaluated(x):
    density, below, partial_mean = np.array([x, x, x])
    logistic(density, below, partial_mean, len(x))
    return density, below, partial_mean


def test_is_exact_to_rounding_error_far_into_the_tails():
    x = np.concatenate([np.linspace(-699, 699, 20_001), np.linspace(-3, 3, 20_001)])
    left = -np.abs(x)
    expected = expit(x) * expit(-x), expit(x), left * expit(left) - np.log1p(np.exp(left))
    assert_allclose(evaluated(x), expected, rtol=2e-15)


def test_keeps_limits_and_nan():
    found = evaluated(np.array([-np.inf, np.inf, np.nan]))
    assert_allclose(found, [[0, 0, np.nan], [0, 1, np.nan], [0, 0, np.nan]], atol=1e-300)

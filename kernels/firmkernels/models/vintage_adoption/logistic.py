"""The logistic distribution to rounding error, in arithmetic that vectorises, as exp and log do not."""

import math

import numpy as np

from firmkernels.numerics.compile import kernel

_LOG2_HIGH, _LOG2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which then stands in the lowest bits
_EXP_TERMS, _ATANH_TERMS = 14, 17  # loops of a constant length are unrolled
_EXP_SERIES = np.array([1 / math.factorial(k) for k in reversed(range(_EXP_TERMS))])
_ATANH_SERIES = np.array([2 / (2 * k + 1) for k in reversed(range(_ATANH_TERMS))])


@kernel(_nrt=False, fastmath={"contract"})
def logistic(scores: np.ndarray, below: np.ndarray, partial_mean: np.ndarray, count: int) -> None:
    """P(Z < x) and E[Z; Z < x] at the first `count` scores x, each of which gives way to its density."""
    for j in range(count):
        x = scores[j]
        distance = 700.0 if abs(x) > 700 else abs(x)
        rounded = np.float64(_ROUNDER - distance * (1 / math.log(2)))
        halvings = _ROUNDER - rounded
        rest, odds = (halvings * _LOG2_HIGH - distance) + halvings * _LOG2_LOW, 0.0
        for k in range(_EXP_TERMS):
            odds = odds * rest + _EXP_SERIES[k]
        odds *= np.int64((rounded.view(np.int64) + 1023) << 52).view(np.float64)  # now exp(-distance)
        ratio, series = odds / (2 + odds), 0.0
        for k in range(_ATANH_TERMS):  # log(1 + odds) = 2 atanh(ratio)
            series = series * (ratio * ratio) + _ATANH_SERIES[k]
        rare = odds / (1 + odds)
        below[j] = 1 - rare if x > 0 else rare
        partial_mean[j] = -(distance * rare + ratio * series)
        scores[j] = rare * (1 - rare)

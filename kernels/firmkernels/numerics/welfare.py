"""Welfare along a path, as a share of consumption."""

import math

import numpy as np

NARROW_GAP = 0.01
NEAR_GROWTH = "the interest rate is within one point of the growth rate, so welfare rests on the far future"


def welfare_gain(gap: np.ndarray, beta: float, eis: float, growth: float = 0.0, drift: float = 0.0) -> float:
    """The permanent proportional rise in old consumption that is worth as much as a new path.

    `gap[t]` is log(new / old consumption) in levels. After the last entry it rises by `drift` a year for ever:
    the new log growth less the old, `growth`. NaN if either path's utility is unbounded. With log utility, take
    any extra disutility of work off `gap`.
    """
    curvature = 1 - 1 / eis
    discount = beta * math.exp(curvature * growth)
    tail_discount = discount * math.exp(curvature * drift)
    if max(discount, tail_discount) >= 1:
        return math.nan
    weights = (1 - discount) * discount ** np.arange(len(gap))
    weights[-1] /= 1 - discount
    if curvature == 0:
        return math.expm1(weights @ gap + weights[-1] * drift * discount / (1 - discount))
    # Sums of exp(.) - 1 keep their digits as eis nears 1.
    steeper = discount * math.expm1(curvature * drift) / (1 - tail_discount)
    excess = weights @ np.expm1(curvature * gap) + weights[-1] * math.exp(curvature * gap[-1]) * steeper
    return math.expm1(math.log1p(excess) / curvature)

"""A firm's R&D, given what each kind of success is worth.

In terms of its own outlays u = (1-s) Q k_I and v = (1-s) n k_x, the rates are I = a_I u^beta_I and X = a_x v^beta_x.
An outlay is (a beta D / (1 + mu))^(1/(1-beta)), where mu >= 0 holds u + v within the cash-flow limit.
"""

import math
from typing import NamedTuple

import numpy as np

from firmkernels.numerics.compile import kernel
from firmkernels.protocol import Point

_LAST_STEP = 1e-7  # Newton's method is then within 1e-14, and the step can be taken to first order


class Research(NamedTuple):
    internal_outlay: np.ndarray
    external_outlay: np.ndarray
    internal_rate: np.ndarray
    external_rate: np.ndarray


def own_share(subsidy: float, slope: float, size: np.ndarray) -> np.ndarray:
    """1 - s, by eq. 26."""
    return 1 / (1 / (1 - subsidy) + slope / size)


class Firms:
    """Firms at fixed states. Parameters may be arrays over those states, as they are in training."""

    def __init__(self, point: Point, n: np.ndarray, q: np.ndarray) -> None:
        size, inner, outer = n * q, point["beta_internal"], point["beta_external"]
        self.profit = point["demand"] * size / point["epsilon"]
        self.own_share = own_share(point["subsidy"], point["subsidy_slope"], size)
        terms = (
            inner * point["alpha_internal"] * (self.own_share * size) ** -inner,
            outer * point["alpha_external"] * n ** (1 + point["gamma"]) * (self.own_share * n) ** -outer,
            inner,
            outer,
            point["pledgeability"] * self.profit,
        )
        self._terms = np.stack(np.broadcast_arrays(*terms), axis=-1).reshape(-1, len(terms))
        self.log_cost = np.zeros(size.shape)  # log(1 + mu) at the last choice, from which the next one starts

    def choose(self, internal_gain: np.ndarray, external_gain: np.ndarray) -> Research:
        out = np.empty((4, self.profit.size))
        _choose(self._terms, internal_gain.ravel(), external_gain.ravel(), self.log_cost.ravel(), out)
        return Research(*out.reshape(4, *self.profit.shape))

    def dividend(self, research: Research) -> np.ndarray:
        return self.profit - research.internal_outlay - research.external_outlay


@kernel
def _choose(
    terms: np.ndarray, inner: np.ndarray, outer: np.ndarray, log_cost: np.ndarray, out: np.ndarray
) -> None:
    for i in range(len(terms)):
        beta_u, beta_v, limit = terms[i, 2], terms[i, 3], terms[i, 4]
        power_u, power_v = 1 / (1 - beta_u), 1 / (1 - beta_v)
        log_u = math.log(terms[i, 0] * inner[i]) if inner[i] > 0 else -math.inf
        log_v = math.log(terms[i, 1] * outer[i]) if outer[i] > 0 else -math.inf
        cost, u, v = log_cost[i], 0.0, 0.0
        # Log spending is convex and falling in log(1 + mu), so Newton's method converges from anywhere.
        for _ in range(60):
            u, v = math.exp(power_u * (log_u - cost)), math.exp(power_v * (log_v - cost))
            step = -cost
            if u + v > 0 and (cost > 0 or u + v > limit):
                step = max(step, math.log((u + v) / limit) * (u + v) / (power_u * u + power_v * v))
            cost += step
            if not abs(step) > _LAST_STEP:
                u, v = u * (1 - power_u * step), v * (1 - power_v * step)
                break
        log_cost[i], price = cost if cost < math.inf else 0.0, math.exp(cost)
        out[0, i], out[1, i] = u, v
        out[2, i] = price * u / (beta_u * inner[i]) if u > 0 else 0.0
        out[3, i] = price * v / (beta_v * outer[i]) if v > 0 else 0.0

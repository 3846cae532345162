"""The grid's error, from the leading term that its cubics leave out.

Cubics in q conserve size, but the drift takes about g p^2 h^3 a year from the variance of log z, where h is the
step in log z. Only incumbents' captures wear that error off.
"""

import math
from collections.abc import Mapping

import numpy as np

from firmkernels.models.product_lines.equilibrium import Economy
from firmkernels.numerics.accuracy import SMALL, GridCheck
from firmkernels.protocol import Point

_MOST_ERROR, _MOST_AT_AN_EDGE, _MOST_FROM_THE_SMALLEST = 0.009, 4e-4, 2e-3


def _finer(point: Point) -> dict[str, float | str]:
    return {
        "z_points": point["z_points"] * 7 // 4,
        "z_min": point["z_min"] / 1.5,
        "z_max": point["z_max"] * 1.5,
        "n_max": point["n_max"] + 4,
        "capture_spacing": 0.85 * point["capture_spacing"],
        "method": "grid",
    }


# Where few firms are constrained they lie in a tail, so their share is held to 0.0025 if that is more than 1% of it.
GRID = GridCheck(
    _finer,
    "raise z_points and n_max, and widen z_min and z_max",
    {"edge_share": math.inf, "hjb_error": math.inf, "constrained_share": 0.25},
)


def is_in_doubt(economy: Economy, values: Mapping[str, float]) -> bool:
    grid, research = economy.grid, economy.research
    # A capture multiplies a tiny firm's size, so in the growth moments firms count by 1 / q.
    smallest = np.abs(economy.mass.sum(axis=0)) @ (grid.at_edge / np.minimum(grid.q, 1)) / values["firm_mass"]
    if not grid.cubic or values["edge_share"] > _MOST_AT_AN_EDGE or smallest > _MOST_FROM_THE_SMALLEST:
        return True
    internal, external = (
        np.vdot(rate, economy.mass) for rate in (research.internal_rate, research.external_rate)
    )
    if internal < 0.1 * external:
        return True  # internal_share_ratio then rests on the few firms at n_max, which capture nothing
    errors = _errors(economy, values["productivity_sd"])
    return not all(error < _MOST_ERROR * max(abs(values[name]), SMALL) for name, error in errors.items())


def _errors(economy: Economy, sd: float) -> dict[str, float]:
    """Of the results that err most. The factors are fitted, to cover 97% of a sample of random economies."""
    power, sd = economy.grid.power, max(sd, 1e-9)
    lost = economy.growth * power**2 * economy.grid.step**3
    return {
        "productivity_sd": 1.6 * lost / sd / max(economy.tau - economy.entry, 1e-9),
        "small_firm_growth": 7 * lost * power**2,
        "large_firm_growth": 5 * lost * power**2,
        "size_growth_slope": 4 * lost * power / sd,
        "small_productivity_growth": lost / sd,
        "large_productivity_growth": 0.6 * lost / sd,
    }

"""The wage and aggregate R&D that reproduce themselves."""

import itertools
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from firmkernels.models.rd_spillovers.economy import Economy
from firmkernels.models.rd_spillovers.market import Market
from firmkernels.numerics.roots import broyden, falling_root
from firmkernels.protocol import Point

_PILOT_GRID = (16, 24)  # R&D and cash nodes of the first, cheap solve
_PILOT_TOLERANCE = 1e-3
_LONGEST_WAGE_STEP = 0.1
_LONGEST_INCENTIVE_STEP = 0.012  # in rd_scale * spillover * Rbar, to which R&D responds steeply
_BOX_WIDTHS = (1e-5, 1e-4, 1e-3)


class Equilibrium(NamedTuple):
    market: Market
    mixture: list[tuple[float, np.ndarray]]  # weights and prices; empty if the search failed


def find_equilibrium(point: Point) -> Equilibrium:
    tolerance, pull = point["tolerance"], abs(point["rd_scale"] * point["spillover"])
    longest = np.array([_LONGEST_WAGE_STEP, _LONGEST_INCENTIVE_STEP / max(pull, _LONGEST_INCENTIVE_STEP)])
    pilot = Market(Economy(point, *_PILOT_GRID), _PILOT_TOLERANCE / 1000)
    # Start halfway to the Rbar at which R&D stops paying.
    half = 0.5 * point["rd_linear"] / -point["spillover"] if point["spillover"] < 0 else math.inf
    start = np.array([math.log(pilot.economy.wage_guess) - 0.05, min(max(half, 0.0), 0.5)])
    rough = broyden(pilot.gaps, start, longest, _PILOT_TOLERANCE)
    prices, slopes = (
        (rough.x, rough.jacobian) if rough.error < 0.01 else (_bracketed(pilot, rough.x, 1e-3), None)
    )
    market = Market(Economy(point, point["rd_nodes"], point["cash_nodes"]), tolerance)
    root = broyden(market.gaps, prices, longest, tolerance, slopes)
    if root.error <= tolerance:
        return Equilibrium(market, [(1.0, root.x)])
    mixture = _mixed(market, root.x, tolerance) if root.error < 0.02 else []
    return Equilibrium(market, mixture or _mixed(market, _bracketed(market, root.x, 1e-5), tolerance))


def _bracketed(market: Market, start: np.ndarray, tolerance: float) -> np.ndarray:
    """Slow but sure: for each Rbar, clear the labour market. Ends at the root, or where an error jumps over it."""
    prices, gaps = start.copy(), np.zeros(2)

    def gap(which: int, price: float) -> float:
        if 0 < abs(price - prices[which]) < tolerance / 30:  # the bracket has closed on a jump
            return 0.0
        prices[which] = price
        if which == 0:
            gaps[:] = market.gaps(prices)
        else:
            falling_root(partial(gap, 0), prices[0], -5.0, prices[0] - 3, prices[0] + 3, tolerance)
        return float(gaps[which])

    falling_root(partial(gap, 1), prices[1], -3.0, -1e-3, 2 * market.economy.log_rd[-1], tolerance)
    return prices


def _mixed(market: Market, centre: np.ndarray, tolerance: float) -> list[tuple[float, np.ndarray]]:
    """Where a group of firms jumps at the root, they are indifferent: weight nearby outcomes to close both gaps."""
    from scipy.optimize import nnls

    for width in _BOX_WIDTHS:
        corners = centre + width * np.array(list(itertools.product((-1, 1), repeat=2)))
        gaps, totals = zip(*((market.exact_gaps(corner), market.totals()) for corner in corners), strict=True)
        if not np.isfinite(gaps).all():
            break
        size, aim = np.abs(gaps).max(), np.zeros(2)
        for _ in range(3):  # the errors are not quite linear in the totals, so aim off by what is left
            weights = nnls(np.vstack([np.transpose(gaps) / size, np.ones(4)]), np.append(aim / size, 1.0))[0]
            weights /= weights.sum()
            mean = {name: weights @ [one[name] for one in totals] for name in totals[0]}
            left = market.errors(weights @ corners, mean)
            aim -= left
        if np.abs(left).max() <= tolerance / 10:
            return [(weight, corner) for weight, corner in zip(weights, corners, strict=True) if weight > 0]
    return []

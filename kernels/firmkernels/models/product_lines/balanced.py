"""An equilibrium that has passed every check, or the reason why there is none."""

import math
from collections.abc import Callable

import numpy as np

from firmkernels.models.product_lines.equilibrium import LEAST_DISCOUNT, Economy
from firmkernels.models.product_lines.firm import own_share
from firmkernels.numerics.roots import falling_root
from firmkernels.protocol import Point, Unsolved

PILES_UP = (
    "firms pile up on a bound of z: there is no stationary distribution, or z_min and z_max are too narrow"
)
AT_N_MAX = "too many lines belong to firms at n_max: raise it"


def balanced(
    point: Point, valuer: Callable[[Economy], np.ndarray] | None = None, start: np.ndarray | None = None
) -> Economy:
    economy = Economy(with_schedule(point), valuer)
    if not economy.solve(start):
        if point["scheme"] == "cubic" and valuer is None and start is None:
            # Cubic weights oscillate where mass meets a bound; the monotone scheme shows whether it does.
            monotone = Economy({**economy.point, "scheme": "linear"})
            if monotone.solve():
                _check(monotone)
        raise Unsolved("not_converged", "values and the distribution did not settle")
    _check(economy)
    return economy


def price_taking(point: Point, old: Economy) -> Economy:
    economy = Economy(point, held=old)
    if not economy.solve():
        raise Unsolved("no_equilibrium", "at fixed prices firms' values or sizes are unbounded")
    check_edges(economy)
    return economy


def check_edges(economy: Economy) -> None:
    z_edge, n_edge = economy.edge_shares()
    if z_edge + n_edge > economy.point["edge_limit"]:
        raise Unsolved("off_grid", PILES_UP if z_edge > n_edge else AT_N_MAX)
    if economy.growth < 0:
        raise Unsolved("off_grid", PILES_UP)


def _check(economy: Economy) -> None:
    if economy.discount <= LEAST_DISCOUNT:
        raise Unsolved(
            "no_equilibrium", "the interest rate does not exceed growth by 0.001, so values explode"
        )
    check_edges(economy)
    if economy.research_cost()[0] >= economy.point["demand"]:
        raise Unsolved("no_equilibrium", "R&D takes all of output")


def with_schedule(point: Point) -> Point:
    """The point with subsidy_slope fitted to target_subsidy, if that is set."""
    target, floor = point["target_subsidy"], point["subsidy"]
    if target == 0:
        return point
    if point["subsidy_slope"] > 0 or floor > target:
        raise Unsolved("invalid", "target_subsidy needs subsidy_slope = 0, and subsidy no higher than itself")
    if floor == target:
        return point
    before = balanced({**point, "subsidy": 0.0, "target_subsidy": 0.0})
    firms = before.mass / before.mass.sum()

    def shortfall(log_slope: float) -> float:
        return target - 1 + float(np.vdot(firms, own_share(floor, math.exp(log_slope), before.grid.size)))

    log_slope = falling_root(shortfall, math.log(target - floor), floor - target, -60.0, 60.0, 1e-13)
    if log_slope is None:
        raise Unsolved("not_converged", "no subsidy_slope gives target_subsidy")
    return {**point, "subsidy_slope": math.exp(log_slope)}

"""The grids' error. They stretch with the economy, so look for an economy whose shape they do not suit."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from firmkernels.models.pecking_order.equilibrium import Constrained
from firmkernels.models.pecking_order.firm import WORTH, slack_node
from firmkernels.models.pecking_order.moments import rd_threshold
from firmkernels.models.pecking_order.parameters import SETTINGS
from firmkernels.numerics.accuracy import GridCheck
from firmkernels.protocol import Point

WIDEST_SHOCK = 0.15  # beyond this sigma_eps, three nodes no longer describe the shock
USUAL_NODES = {item.name: item.default for item in SETTINGS if item.name.endswith("_nodes")}


def _finer(point: Point) -> dict[str, int]:
    more = {name: 2 * point[name] for name in ("policy_nodes", "measure_nodes")}
    return more | {"shock_nodes": min(2 * point["shock_nodes"] + 1, 41)}


# Firms' debt and savings nearly cancel, so mean_leverage is held to 0.0002 where that is more than 1% of it.
GRID = GridCheck(_finer, "raise policy_nodes, measure_nodes and shock_nodes", {"mean_leverage": 0.02}, 0.003)


def is_coarse(point: Point) -> bool:
    return any(point[name] < usual for name, usual in USUAL_NODES.items())


def is_in_doubt(economy: Constrained) -> bool:
    point = economy.point
    return bool(
        is_coarse(point)
        or point["sigma_eps"] > WIDEST_SHOCK
        or 0 < economy.free[0] < 0.02  # R&D barely pays, so small errors in its prize are large in R&D
        or _starts_between_far_nodes(economy.firm)
        or _lottery_noise(economy.mass) > (2e-3 if point["planner"] else 5e-3)
    )


def moments_are_in_doubt(economy: Constrained, values: Mapping[str, float]) -> bool:
    """Spreads and the shares of rare events err far more than the aggregates do."""
    return bool(
        not 0.005 < economy.point["sigma_eps"] <= 0.03  # small shocks leave the measure lumpy
        or not 0.06 < values["free_success"] < 0.3
        # Most nodes lie where firms only save.
        or values["slack_threshold"] < 0.3 * values["payout_threshold"]
        or values["spike_share"] < 0.08
        or values["mean_gross_leverage"] < 0.04
        or _lottery_noise(economy.mass) > 3e-3 * min(values["free_success"], values["spike_share"])
    )


def _starts_between_far_nodes(firm: np.ndarray) -> bool:
    """Of R&D. Nodes are sparse among poor firms, and the cell in which it starts can hold a kink."""
    worth, start = firm[WORTH], rd_threshold(firm)
    if not start > 0:
        return False
    above = min(int(worth.searchsorted(start)), len(worth) - 1)
    cell = worth[above] - worth[above - 1]
    return bool(start < 0.4 * worth[slack_node(len(worth))] or cell > 0.055 * start)


def _lottery_noise(mass: np.ndarray) -> float:
    """Node i is about 2 / i of its net worth from the next, so a lottery adds a variance of about 1 / i^2 in logs."""
    return float(mass @ _inverse_squares(len(mass)))


@cache
def _inverse_squares(count: int) -> np.ndarray:
    return np.maximum(np.arange(count), 1.0) ** -2

"""The stationary measures under `growth_by_heads`.

Z then grows by eq. 13, which need not be the growth of firms' mean productivity. So the weighted measure, which
counts each firm by its z over Z's, does not sum to 1.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from firmkernels.models.pecking_order.distribution import K, add_entrants, make_moves
from firmkernels.models.pecking_order.economy import all_capital
from firmkernels.models.pecking_order.year import Year, entrant_mean, entrant_sd_z
from firmkernels.protocol import Point, Unsolved


def stationary_measures(
    point: Point, year: Year, firm: np.ndarray, policy: np.ndarray, draws: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Weighted, and by heads. None if survivors' productivity outgrows Z."""

    def entrants(mean: float) -> np.ndarray:
        arriving = np.zeros(policy.shape[1])
        add_entrants(arriving, year, sizes, mean, firm)
        return arriving

    to, flow = make_moves(policy, year, draws, firm, True)
    lifetimes, mean = _lifetimes(to, flow / year.growth_z), entrant_mean(point, 1.0)
    for _ in range(500):
        mass = lifetimes.solve(entrants(mean))
        if mass.min() < -1e-12:
            return None
        last, mean = (
            mean,
            entrant_mean(point, all_capital(point, policy[K] @ mass, year.growth_z * year.trend)),
        )
        if abs(mean - last) <= 1e-13 * mean:
            by_heads = entrants(mean * math.exp(entrant_sd_z(point) ** 2))  # as in `count_heads`
            return mass, _lifetimes(*make_moves(policy, year, draws, firm, False)).solve(by_heads)
    raise Unsolved("not_converged", "the distribution did not converge")


def _lifetimes(to: np.ndarray, flow: np.ndarray) -> SuperLU:
    """The factors of I less the moves, which turn a yearly inflow into its stationary measure."""
    nodes = to.shape[1]
    origins = np.broadcast_to(np.arange(nodes), to.shape)
    moves = sparse.csc_array((flow.ravel(), (to.ravel().astype(int), origins.ravel())), shape=(nodes, nodes))
    return splu(sparse.identity(nodes, format="csc") - moves)

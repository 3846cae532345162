"""The linear systems of continuous time:  diagonal y - weight (R y) = right.

R holds the rates of moves, as `flow_loops` lays them out: from row to column or, if `is_forward`, the other way.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from firmkernels.numerics.banded import new_band, solve_banded
from firmkernels.numerics.compile import kernel
from firmkernels.toolkit.flow_loops import CLOSED

_MOST_WORK_A_ROW, _MOST_GOALS = 500, 24


class Systems:
    """Taken node by node, most moves are short and make a narrow band."""

    def __init__(self, shocks: int, nodes: int) -> None:
        self._place, self._near = np.arange(shocks * nodes).reshape(nodes, shocks).T.ravel(), 2 * shocks

    def solve(
        self,
        to: np.ndarray,
        rate: np.ndarray,
        diagonal: np.ndarray,
        weight: np.ndarray,
        is_forward: bool,
        right: np.ndarray,
    ) -> np.ndarray:
        """It may overwrite `right`."""
        place, near, size = self._place, self._near, len(right)
        if _in_band(to, rate, place, near, diagonal, weight, is_forward, right):
            return right
        real = (to != CLOSED) & (rate != 0)
        far = real & (np.abs(place[to] - place[:, None]) > near)
        goals, kinds = np.unique(to[far], return_inverse=True)
        if len(goals) > _MOST_GOALS:
            rates = sparse.csr_array((rate[real], (real.nonzero()[0], to[real])), shape=(size, size))
            system = sparse.diags(diagonal) - sparse.diags(weight) @ (rates.T if is_forward else rates)
            return spsolve(system.tocsc(), right)
        # Long jumps to a few states add a matrix of low rank to the band: Woodbury's formula.
        sources = np.bincount(kinds * size + far.nonzero()[0], rate[far], len(goals) * size).reshape(-1, size)
        targets = (goals[:, None] == np.arange(size)).astype(float)
        columns, rows = (targets, sources) if is_forward else (sources, targets)
        solved, short = np.vstack([right, weight * columns]), np.where(far, 0.0, rate)
        for each in solved:
            _in_band(to, short, place, near, diagonal, weight, is_forward, each)
        return (
            solved[0]
            + np.linalg.solve(np.eye(len(goals)) - rows @ solved[1:].T, rows @ solved[0]) @ solved[1:]
        )


@kernel
def _in_band(
    to: np.ndarray,
    rate: np.ndarray,
    place: np.ndarray,
    near: int,
    diagonal: np.ndarray,
    weight: np.ndarray,
    is_forward: bool,
    right: np.ndarray,
) -> bool:
    """Overwrite `right` with the solution. False if the band is too wide, which it never is within `near`."""
    size, lower, upper = len(right), 0, 0
    for i in range(size):
        for move in range(to.shape[1]):
            if rate[i, move] != 0 and to[i, move] != CLOSED:
                distance = place[to[i, move]] - place[i]
                lower, upper = max(lower, -distance), max(upper, distance)
    if is_forward:
        lower, upper = upper, lower
    if (lower + 1.0) * (2 * lower + upper + 1) > _MOST_WORK_A_ROW and max(lower, upper) > near:
        return False
    band, ordered = new_band(size, lower, upper), np.empty(size)
    for i in range(size):
        band[place[i], lower] += diagonal[i]
        ordered[place[i]] = right[i]
        for move in range(to.shape[1]):
            if rate[i, move] != 0 and to[i, move] != CLOSED:
                row, column = (np.int64(to[i, move]), i) if is_forward else (i, np.int64(to[i, move]))
                band[place[row], lower + place[column] - place[row]] -= weight[row] * rate[i, move]
    solve_banded(band, lower, ordered)
    for i in range(size):
        right[i] = ordered[place[i]]
    return True

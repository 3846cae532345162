"""Captures: a firm (n, z) takes a line z' ~ phi and moves to (n + 1, (n z + (1 + eta) z') / (n + 1)).

Weights depend on n and on the gap between the nodes of z' and z alone, so the loops run along z for each gap.
They visit every `stride`-th gap, with phi thinned to match. That keeps the first six moments
of q', and makes the cost linear in the number of nodes.
"""

from functools import lru_cache

import numpy as np

from firmkernels.models.product_lines.grid import BLOCK, Grid
from firmkernels.numerics.compile import VECTORISE, kernel

_1, _2, _3 = np.uint64(1), np.uint64(2), np.uint64(3)


class Captures:
    def __init__(self, grid: Grid, gain: float) -> None:
        self.grid = grid
        nodes, lead = len(grid.z), 3 * grid.stride - 1
        reach = (nodes - 1) // grid.stride + 3
        gaps = grid.stride * np.arange(-reach, reach + 1)
        own, taken = np.maximum(0, -gaps - lead), np.maximum(0, gaps + lead)
        count = np.minimum(nodes - own, nodes + 2 * lead + 1 - taken)
        gaps, own, taken, count = (each[count > 0] for each in (gaps, own, taken, count))
        # For each gap: the first z, the first z', and the pairs, with room for the last one's four weights.
        self._spans = np.column_stack([own, taken, BLOCK * np.ceil((count + 3) / BLOCK)]).astype(np.uint64)
        n = grid.n[:-1, None]
        ratio = (n + (1 + gain) * np.exp(grid.step * gaps)) / (n + 1)
        first, self._weights = grid.interpolation(np.log(ratio) / grid.step)
        self._first = (grid.pad + own + first).astype(np.uint64)

    def mean(self, padded: np.ndarray, phi: np.ndarray) -> np.ndarray:
        """The mean of a padded function after a capture; zero at n_max."""
        out = self._roomy()
        _gather(padded, self._thinned(phi), self._spans, self._first, self._weights, out)
        return out[:, : len(phi)]

    def inflow(self, flow: np.ndarray, phi: np.ndarray) -> np.ndarray:
        """Where the firms that capture at the rate `flow` arrive."""
        leaving, out = self._roomy(), np.zeros((len(flow), len(phi) + 2 * self.grid.pad))
        leaving[:, : len(phi)] = flow
        _scatter(leaving, self._thinned(phi), self._spans, self._first, self._weights, out, self._roomy())
        return self.grid.folded(out)

    def _roomy(self) -> np.ndarray:
        return np.zeros((len(self.grid.n), len(self.grid.z) + BLOCK + 6))

    def _thinned(self, phi: np.ndarray) -> np.ndarray:
        """phi for the lattice through each node; it begins 3 stride - 1 nodes below the grid."""
        return np.concatenate([np.convolve(phi, self.grid.thinning[::-1]), np.zeros(BLOCK + 3)])


captures_on = lru_cache(maxsize=4)(Captures)


# Indices are unsigned, since the test for negative ones would stop the loops from being vectorised.
@kernel(fastmath=VECTORISE)
def _gather(
    values: np.ndarray,
    phi: np.ndarray,
    spans: np.ndarray,
    first: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    for n in range(len(first)):
        for k in range(len(spans)):
            own, taken, to = spans[k, 0], spans[k, 1], first[n, k]
            a, b, c, d = weights[n, k, 0], weights[n, k, 1], weights[n, k, 2], weights[n, k, 3]
            for i in range(spans[k, 2]):
                near = a * values[n + 1, to + i] + b * values[n + 1, to + i + _1]
                far = c * values[n + 1, to + i + _2] + d * values[n + 1, to + i + _3]
                out[n, own + i] += phi[taken + i] * (near + far)


@kernel(fastmath=VECTORISE)
def _scatter(
    flow: np.ndarray,
    phi: np.ndarray,
    spans: np.ndarray,
    first: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
    pairs: np.ndarray,
) -> None:
    for k in range(len(spans)):
        own, taken, count = spans[k, 0], spans[k, 1], spans[k, 2]
        for n in range(len(first)):
            for i in range(count):
                pairs[n, i + _3] = flow[n, own + i] * phi[taken + i]
        for n in range(len(first)):
            to = first[n, k]
            a, b, c, d = weights[n, k, 0], weights[n, k, 1], weights[n, k, 2], weights[n, k, 3]
            for i in range(count):
                near = a * pairs[n, i + _3] + b * pairs[n, i + _2]
                out[n + 1, to + i] += near + c * pairs[n, i + _1] + d * pairs[n, i]

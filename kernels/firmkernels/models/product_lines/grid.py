"""States (n, z), and the weights that carry jumps and drift between nodes.

Weights are polynomial in q = z^p, so that size is conserved. Nodes are geometric, so weights depend on the length
of a move and not on where it starts.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from firmkernels.protocol import Point

EDGE_FACTOR = 1.25
BLOCK = 32  # loops along z run on to a multiple of this, which spares them a slow scalar tail


class Stencil(NamedTuple):
    """Weights on four adjacent nodes, the first of which lies `first` nodes from the start."""

    first: int
    weights: np.ndarray


class Grid:
    """Arrays over states are lines by productivity. A padded array has `pad` more nodes at each end of z."""

    def __init__(
        self, shape: tuple[int, int], bounds: tuple[float, float], power: float, cubic: bool, spacing: float
    ) -> None:
        self.power, self.cubic = power, cubic
        self.log_z, step = np.linspace(math.log(bounds[0]), math.log(bounds[1]), shape[1], retstep=True)
        self.step = float(step)
        self.n, self.z, self.q = np.arange(1.0, shape[0] + 1), np.exp(self.log_z), np.exp(power * self.log_z)
        self.size = self.n[:, None] * self.q
        self.log_size = np.log(self.size)
        self.at_edge = (self.z < bounds[0] * EDGE_FACTOR) | (self.z > bounds[1] / EDGE_FACTOR)
        self.stride = max(1, int(spacing / self.step)) if cubic else 1
        self.pad = (
            math.ceil(math.log(2) / self.step) + 3 * self.stride + 8 + BLOCK
        )  # a step at most doubles z
        self._beyond = np.exp(power * self.step * np.arange(1, self.pad + 1))
        self.drift = self._drift()
        # What a node passes to a lattice of every `stride`-th node, by its distance from a lattice node.
        shares = np.arange(self.stride) / self.stride
        self.thinning = _lagrange(shares, range(-2, 4), power * self.step * self.stride).T[::-1].ravel()

    def interpolation(self, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first of four nodes, and their weights, for points `offset` nodes away."""
        below, weights = np.floor(offset), np.zeros((*np.shape(offset), 4))
        used = slice(0, 4) if self.cubic else slice(1, 3)
        weights[..., used] = _lagrange(offset - below, range(-1, 3)[used], self.power * self.step)
        return below.astype(np.int64) - 1, weights

    def jump(self, gain: float) -> Stencil:
        first, weights = self.interpolation(np.array(math.log1p(gain) / self.step))
        return Stencil(int(first), weights)

    def _drift(self) -> Stencil:
        """-d/dlog z, from the cubic through nodes i-2 to i+1, or from the node below."""
        nodes = np.expm1(self.power * self.step * np.arange(-2, 2))
        if self.cubic:
            return Stencil(-2, -self.power * np.linalg.inv(np.vander(nodes, increasing=True))[1])
        return Stencil(-2, self.power / nodes[1] * np.array([0.0, -1.0, 1.0, 0.0]))

    def padded(self, values: np.ndarray, grows: bool) -> np.ndarray:
        """Flat below the grid. Above it, in proportion to q if `grows`, and otherwise flat."""
        out = np.empty((len(values), values.shape[1] + 2 * self.pad))
        out[:, : self.pad], out[:, self.pad : -self.pad] = values[:, :1], values
        out[:, -self.pad :] = values[:, -1:] * (self._beyond if grows else 1.0)
        return out

    def folded(self, padded: np.ndarray) -> np.ndarray:
        """Masses, with whatever left the grid put on its edge nodes."""
        inner = padded[..., self.pad : -self.pad]
        inner[..., 0] += padded[..., : self.pad].sum(axis=-1)
        inner[..., -1] += padded[..., -self.pad :].sum(axis=-1)
        return inner

    def read(self, stencil: Stencil, padded: np.ndarray) -> np.ndarray:
        flat = np.correlate(padded.ravel(), stencil.weights, "full")[3:].reshape(padded.shape)
        return flat[:, self.pad + stencil.first :][:, : len(self.z)]

    def moved(self, stencil: Stencil, mass: np.ndarray) -> np.ndarray:
        """One row of masses after a jump, padded."""
        out = np.zeros(len(mass) + 2 * self.pad)
        out[self.pad + stencil.first :][: len(mass) + 3] = np.convolve(mass, stencil.weights)
        return out


def _lagrange(place: np.ndarray, places: range, log_ratio: float) -> np.ndarray:
    """Weights, along a last axis, of the polynomial in q = exp(log_ratio place) through `places`."""
    x, nodes = np.expm1(log_ratio * place), np.expm1(log_ratio * np.array(places))
    return np.stack([math.prod((x - b) / (a - b) for b in nodes if b != a) for a in nodes], axis=-1)


def grid_of(point: Point) -> Grid:
    shape, bounds = (point["n_max"], point["z_points"]), (point["z_min"], point["z_max"])
    return _grid(shape, bounds, point["epsilon"] - 1, point["scheme"] == "cubic", point["capture_spacing"])


_grid = lru_cache(maxsize=8)(Grid)

"""Shocks as Markov chains."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from firmkernels.errors import InputError
from firmkernels.numerics import shocks

_ROUNDING = 1e-9


class Chain(NamedTuple):
    """A shock's values, the chances of moving from row to column, and those of an entrant's first draw.

    In continuous time `moves` are rates a year, and the diagonal is ignored.
    Without `draw`, entrants draw from the chain's stationary distribution.
    """

    nodes: Any
    moves: Any
    draw: Any = None


def tauchen(count: int, rho: float, sigma: float, mean: float = 0.0, width: float = 3.0) -> Chain:
    """A shock whose log is an AR(1) with this mean, on even nodes within `width` stationary s.d. of it."""
    logs = np.linspace(-width, width, count) * sigma / math.sqrt(1 - rho**2)
    distance = ((logs[1:] + logs[:-1]) / 2 - rho * logs[:, None]) / sigma
    below = np.vectorize(math.erfc)(-distance / math.sqrt(2)) / 2
    return Chain(np.exp(mean + logs), np.diff(below, axis=1, prepend=0.0, append=1.0))


def rouwenhorst(count: int, rho: float, sigma: float, mean: float = 0.0) -> Chain:
    """A shock whose log has exactly the mean, variance and autocorrelation of an AR(1)."""
    logs, moves, stationary = shocks.rouwenhorst(count, rho, sigma)
    return Chain(np.exp(mean + logs), moves, stationary)


def checked(name: str, chain: Chain, has_rates: bool) -> Chain:
    """As arrays, with its draw."""
    if not isinstance(chain, Chain):
        raise InputError(f"the shock {name} must be a Chain, not {type(chain).__name__}")
    nodes, moves = np.asarray(chain.nodes, float), np.asarray(chain.moves, float)
    if nodes.ndim != 1 or not np.isfinite(nodes).all() or moves.shape != (len(nodes), len(nodes)):
        raise InputError(f"the shock {name} needs finite nodes, and moves with a row and a column for each")
    if has_rates:
        moves = moves - np.diag(np.diag(moves))
        if not (np.isfinite(moves) & (moves >= 0)).all():
            raise InputError(f"the moves of {name} must be rates of 0 or more")
    elif _are_chances(moves):
        moves = moves / moves.sum(axis=1, keepdims=True)
    else:
        raise InputError(f"each row of the moves of {name} must hold chances that sum to 1")
    draw = _stationary(name, moves) if chain.draw is None else np.asarray(chain.draw, float)
    if draw.shape != nodes.shape or not _are_chances(draw):
        raise InputError(f"the draw of {name} must hold a chance for each node, and they must sum to 1")
    return Chain(nodes, moves, draw / draw.sum())


def joint(chains: Sequence[Chain], has_rates: bool) -> Chain:
    """Of independent shocks. Its nodes have a row for each shock, and the last shock varies fastest."""
    nodes = np.array([each.ravel() for each in np.meshgrid(*(one.nodes for one in chains), indexing="ij")])
    moves, draw = np.full((1, 1), 0.0 if has_rates else 1.0), np.ones(1)
    for one in chains:
        if has_rates:  # no two shocks move at the same instant
            moves = np.kron(moves, np.eye(len(one.draw))) + np.kron(np.eye(len(draw)), one.moves)
        else:
            moves = np.kron(moves, one.moves)
        draw = np.kron(draw, one.draw)
    return Chain(nodes, np.ascontiguousarray(moves), draw)


def _are_chances(rows: np.ndarray) -> bool:
    return bool((rows >= 0).all() and (np.abs(rows.sum(axis=-1) - 1) <= _ROUNDING).all())


def _stationary(name: str, moves: np.ndarray) -> np.ndarray:
    count = len(moves)
    system = np.vstack([moves.T - np.diag(moves.sum(axis=1)), np.ones(count)])
    shares, _, rank, _ = np.linalg.lstsq(system, np.eye(count + 1)[-1], rcond=1e-12)
    if rank < count:
        raise InputError(f"the shock {name} has several stationary distributions, so give its Chain a draw")
    return np.maximum(shares, 0)

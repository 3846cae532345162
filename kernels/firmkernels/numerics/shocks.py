"""Normal shocks on a few nodes. A rule for a mean is a read-only array whose rows are nodes and weights."""

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np


@cache
def gauss_hermite(count: int) -> np.ndarray:
    """Exact for polynomials of degree below 2 count: the rule for smooth integrands."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return _frozen(nodes, weights)


@cache
def even_normal(count: int, width: float = 4.5) -> np.ndarray:
    """Equally spaced nodes out to `width`, with variance exactly 1: the rule for kinks and jumps."""
    nodes = np.linspace(-width, width, count)
    weights = np.exp(-(nodes**2) / 2)
    return _frozen(nodes / np.sqrt(np.average(nodes**2, weights=weights)), weights)


def _frozen(nodes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    rule = np.array([nodes, weights / weights.sum()])
    rule.flags.writeable = False
    return rule


class Chain(NamedTuple):
    nodes: np.ndarray
    moves: np.ndarray  # from row to column
    ergodic: np.ndarray


def rouwenhorst(count: int, persistence: float, innovation_sd: float) -> Chain:
    """Mean zero, with the process's exact variance and autocorrelation: a sum of count - 1 two-state chains."""
    stay = (1 + persistence) / 2

    def binomial(trials: int, chance: float) -> np.ndarray:
        return np.array(
            [comb(trials, k) * chance**k * (1 - chance) ** (trials - k) for k in range(trials + 1)]
        )

    moves = [np.convolve(binomial(up, stay), binomial(count - 1 - up, 1 - stay)) for up in range(count)]
    reach = innovation_sd * np.sqrt((count - 1) / (1 - persistence**2))
    return Chain(np.linspace(-reach, reach, count), np.array(moves), binomial(count - 1, 0.5))

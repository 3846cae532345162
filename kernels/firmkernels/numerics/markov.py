"""An AR(1) as a Markov chain."""

from math import comb
from typing import NamedTuple

import numpy as np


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

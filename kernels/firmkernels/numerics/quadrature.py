"""Rules for the mean over a standard normal: read-only arrays whose rows are nodes and weights."""

from functools import cache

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

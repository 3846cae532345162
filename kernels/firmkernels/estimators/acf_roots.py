"""The roots of the moment conditions of Ackerberg, Caves and Frazer (2015), from cross-products alone.

With v a row's fitted output and inputs, productivity is a'v for a = (1, -b). The powers of last year's a'v are
sums of the monomials of last year's v, so one Gram matrix of [those monomials, v, the instruments] gives the
moments at every b, at a cost that does not grow with the rows.
"""

import numpy as np

from firmkernels.numerics.compile import kernel

DEGREE = 3  # of the productivity process in its own lag
EXACT = 1e-9  # the largest correlation of the innovation with an instrument that counts as zero
_STEPS, _HALVINGS = 60, 12


@kernel
def newton_roots(gram: np.ndarray, powers: np.ndarray, ways: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Move each row of `points` by damped Newton steps, and return the correlation left where each stops.

    Monomial j has the exponents `powers[j]` and the multinomial coefficient `ways[j]`. The instruments are
    orthonormal.
    """
    count, size = points.shape
    left, system = np.empty(count), np.empty((size, size + 1))
    here, there, trial = np.empty(size), np.empty(size), np.empty(size)
    for start in range(count):
        b = points[start]
        spread = _moments(gram, powers, ways, b, here)
        for _ in range(_STEPS):
            if not _length(here) > 1e-3 * EXACT * spread:
                break
            for j in range(size):
                step = 1e-7 * (1 + abs(b[j]))
                for i in range(size):
                    trial[i] = b[i] + step * (i == j)
                _moments(gram, powers, ways, trial, there)
                for i in range(size):
                    system[i, j], system[i, size] = (there[i] - here[i]) / step, here[i]
            _eliminate(system)
            improved, trial_spread = False, spread
            for halving in range(_HALVINGS):
                for i in range(size):
                    trial[i] = b[i] - 0.5**halving * system[i, size]
                trial_spread = _moments(gram, powers, ways, trial, there)
                improved = _length(there) < _length(here)
                if improved:
                    break
            if not improved:
                break
            spread = trial_spread
            for i in range(size):
                b[i], here[i] = trial[i], there[i]
        left[start] = _length(here) / spread
    return left


@kernel
def _moments(gram: np.ndarray, powers: np.ndarray, ways: np.ndarray, b: np.ndarray, out: np.ndarray) -> float:
    """Fill `out` with the innovation's products with the instruments, and return its length."""
    monomials, used = len(ways), len(ways) + len(b) + 1
    # Column `place[j]` of the regression loads on column j of the Gram matrix: the powers, then productivity.
    load, place = np.ones(used), np.full(used, DEGREE)
    for j in range(monomials):
        load[j], place[j] = ways[j], powers[j, 0] - 1
        for i in range(len(b)):
            for _ in range(powers[j, i + 1]):
                load[j] *= -b[i]
                place[j] += 1
    for i in range(len(b)):
        load[monomials + 1 + i] = -b[i]
    normal = np.zeros((DEGREE, DEGREE + 1))
    for j in range(monomials):
        for k in range(used):
            normal[place[j], place[k]] += load[j] * gram[j, k] * load[k]
    _eliminate(normal)
    for j in range(monomials):
        load[j] *= -normal[place[j], DEGREE]

    square = 0.0
    for j in range(len(gram)):
        product = 0.0
        for k in range(used):
            product += gram[j, k] * load[k]
        if j < used:
            square += load[j] * product
        else:
            out[j - used] = product
    return np.sqrt(square)


@kernel
def _eliminate(system: np.ndarray) -> None:
    """Replace the last column of [A, y] with the solution of A x = y, which is NaN or infinite if A is singular."""
    size = len(system)
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(system[i, k]) > abs(system[pivot, k]):
                pivot = i
        scale = system[pivot, k]
        for j in range(size + 1):
            system[pivot, j], system[k, j] = system[k, j], system[pivot, j] / scale
        for i in range(size):
            factor = system[i, k] * (i != k)
            for j in range(size + 1):
                system[i, j] -= factor * system[k, j]


@kernel
def _length(values: np.ndarray) -> float:
    square = 0.0
    for value in values:
        square += value * value
    return np.sqrt(square)

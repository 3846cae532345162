"""Anderson mixing: a fixed point from the last few steps of a slowly converging iteration."""

import math
from collections.abc import Callable

import numpy as np

from firmkernels.numerics.compile import VECTORISE, kernel

_RESTART_FACTOR = 10.0
_RIDGE = 1e-12


class Anderson:
    """Call `mix(x, f(x))` for the next x. It forgets its history when the error rises tenfold."""

    def __init__(self, size: int, depth: int) -> None:
        self._gaps, self._images = np.empty((2, depth, size))
        self._gram = np.empty((depth, depth))
        self._count, self._least = 0, np.inf
        self.error = np.inf  # the Euclidean length of the last f(x) - x

    def mix(self, x: np.ndarray, image: np.ndarray) -> np.ndarray:
        slot = self._count % len(self._gaps)
        self._count += 1
        held = min(self._count, len(self._gaps))
        self.error = _record(x.ravel(), image.ravel(), self._gaps, self._images, self._gram, slot, held)
        if not 0 < self.error < _RESTART_FACTOR * self._least:
            self._count, self._least = 0, np.inf
            return image
        self._least = min(self._least, self.error)
        return _mixture(self._images, self._gram, held).reshape(image.shape)


@kernel(fastmath=VECTORISE)
def _record(
    x: np.ndarray,
    image: np.ndarray,
    gaps: np.ndarray,
    images: np.ndarray,
    gram: np.ndarray,
    slot: int,
    held: int,
) -> float:
    for i in range(len(x)):
        gaps[slot, i], images[slot, i] = image[i] - x[i], image[i]
    for other in range(held):
        product = 0.0
        for i in range(len(x)):
            product += gaps[slot, i] * gaps[other, i]
        gram[slot, other] = gram[other, slot] = product
    return math.sqrt(gram[slot, slot])


@kernel(fastmath=VECTORISE)
def _mixture(images: np.ndarray, gram: np.ndarray, held: int) -> np.ndarray:
    """The weights that sum to 1 and make the mean gap shortest are proportional to gram^-1 1."""
    system, weights = np.empty((held, held)), np.empty(held)
    for row in range(held):
        weights[row] = 1.0
        for column in range(held):
            system[row, column] = gram[row, column] * (1 + _RIDGE * (row == column))
    for pivot in range(held):  # the matrix is positive definite, so elimination needs no exchanges
        for row in range(held):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                weights[row] -= factor * weights[pivot]
                for column in range(pivot, held):
                    system[row, column] -= factor * system[pivot, column]
    total, mixed = 0.0, np.zeros(images.shape[1])
    for row in range(held):
        total += weights[row] / system[row, row]
    for row in range(held):
        weight = weights[row] / system[row, row] / total
        for i in range(len(mixed)):
            mixed[i] += weight * images[row, i]
    return mixed


def fixed_point(
    step: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    tolerance: float,
    most: int,
    depth: int = 6,
    stride: int = 1,
) -> tuple[np.ndarray, float]:
    """The last image and the Euclidean length of its stride, after at most `most` strides.

    `step` must keep its argument. Where a step costs no more than mixing does, take several to a `stride`.
    """
    mixer, x = Anderson(start.size, depth), start
    for _ in range(most):
        image = x
        for _ in range(stride):
            image = step(image)
        x = mixer.mix(x, image)
        if not mixer.error > tolerance:
            break
    return image, mixer.error

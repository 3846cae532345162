"""Anderson mixing: a fixed point from the last few steps of a slowly converging iteration."""

from collections.abc import Callable

import numpy as np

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
        gap = np.subtract(image.ravel(), x.ravel(), out=self._gaps[slot])
        self._images[slot] = image.ravel()
        self._count += 1
        held = min(self._count, len(self._gaps))
        self._gram[slot, :held] = self._gram[:held, slot] = self._gaps[:held] @ gap
        self.error = float(np.sqrt(self._gram[slot, slot]))
        if not 0 < self.error < _RESTART_FACTOR * self._least:
            self._count, self._least = 0, np.inf
            return image
        self._least = min(self._least, self.error)
        scale = 1 / np.sqrt(self._gram.diagonal()[:held])
        gram = self._gram[:held, :held] * scale * scale[:, None] + _RIDGE * np.eye(held)
        weights = scale * np.linalg.solve(gram, scale)
        return np.reshape((weights / weights.sum()) @ self._images[:held], image.shape)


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

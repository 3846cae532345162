"""The linearised economy: impulse responses, and the moments that they imply with no simulation."""

from collections.abc import Callable

import numpy as np

from firmkernels.numerics.fake_news import Jacobian
from firmkernels.numerics.paths import Problem, Trajectory, evaluate


def linear_response(
    scaled: Callable[[float], Problem],
    jacobian: Jacobian,
    measure: Callable[[Trajectory, float], np.ndarray],
    size: float = 1e-4,
) -> np.ndarray:
    """The derivative of `measure(path, s)` in s at 0, where `scaled(s)` has s times the shock.

    `jacobian` must be this steady state's own, not a neighbour's.
    """
    up, down = scaled(size), scaled(-size)
    rest = (up.at_rest() + down.at_rest()) / 2
    move = jacobian.step(evaluate(up, rest).residuals - evaluate(down, rest).residuals) / 2
    return (measure(evaluate(up, rest + move), size) - measure(evaluate(down, rest - move), -size)) / (
        2 * size
    )


def hp_covariance(responses: np.ndarray, smoothing: float = 100.0, lag: int = 0) -> np.ndarray:
    """Cov(x_i at t + lag, x_j at t) of Hodrick-Prescott cycles, in an endless sample.

    `responses` is [year, variable], or [shock, year, variable] for independent shocks: levels after one
    standard deviation. Each is taken to stay at its last value, so a permanent effect is allowed.
    """
    increments = np.diff(responses.reshape(-1, *responses.shape[-2:]), axis=1, prepend=0.0)
    count = 2 * (increments.shape[1] + abs(lag) + 1024)
    frequency = 2 * np.pi * np.arange(count) / count
    difference = 2 - 2 * np.cos(frequency)  # the squared gain of 1 - L, which the increments already have
    gain = smoothing**2 * difference**3 / (1 + smoothing * difference**2) ** 2
    spectrum = np.fft.fft(increments, count, axis=1)
    weighted = spectrum * (gain * np.exp(1j * lag * frequency))[:, None]
    return np.einsum("sfi,sfj->ij", weighted, spectrum.conj()).real / count

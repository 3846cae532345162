"""The value equation's residual at random states and parameters, and its minimisation. No grid value enters."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from firmkernels.models.product_lines.firm import Firms
from firmkernels.models.product_lines.neural import Ranges, scaled_inputs
from firmkernels.models.product_lines.perceptron import Layers, activations, jacobian, shifted
from firmkernels.numerics.shocks import gauss_hermite
from firmkernels.protocol import heartbeat

DIFFERENCE = 0.01  # in log z
FIRST_DAMPING, DAMPING_FACTOR, MOST_DAMPING = 10.0, 3.0, 1e8
# The states at which one residual reads the network.
HERE, IMPROVED, SHRUNK, ABOVE, BELOW, CAPTURED = 0, 1, 2, 3, 4, slice(5, None)


class Trial(NamedTuple):
    layers: Layers
    found: list[np.ndarray]
    residual: np.ndarray  # over profit
    slopes: np.ndarray  # of the residual in the outputs; by the envelope theorem, policies stay fixed
    loss: float


class TrainingPoints:
    """Fixed points of the box. phi is a lognormal with the drawn s.d. and a mean q of 1."""

    def __init__(self, ranges: Ranges, count: int, rng: np.random.Generator) -> None:
        self.draws: dict[str, Any] = {
            name: rng.uniform(a, b, count) if a < b else np.full(count, a)
            for name, (a, b) in sorted(ranges.items())
        }
        draws = self.draws
        self.n = n = np.floor(np.exp(rng.uniform(0, np.log(draws["n_max"] + 1))))
        log_z, power, sd = draws["log_z"], draws["epsilon"] - 1, draws["productivity_sd"]
        shocks, self.chances = gauss_hermite(3)
        taken = (1 + draws["step_external"]) * np.exp(sd * shocks[:, None] - power * sd**2 / 2)
        near = [
            log_z,
            log_z + np.log1p(draws["step_internal"]),
            log_z,
            log_z + DIFFERENCE,
            log_z - DIFFERENCE,
        ]
        log_zs = np.vstack([near, np.log((n * np.exp(log_z) + taken) / (n + 1))])
        ns = n + np.array([0, 0, -1, 0, 0, 1, 1, 1])[:, None]
        self.sizes = (ns * np.exp(power * log_zs)).T
        inputs = scaled_inputs(ranges, {**draws, "log_n": np.log(np.maximum(ns, 1)), "log_z": log_zs})
        self.inputs = np.ascontiguousarray(inputs.transpose(1, 0, 2))
        self.firms = Firms(draws, n, np.exp(power * log_z))

    def trial(self, layers: Layers) -> Trial:
        draws, found = self.draws, activations(layers, self.inputs)
        values = self.sizes * np.exp(found[-1][..., 0])
        captured = (values[:, CAPTURED] @ self.chances - values[:, HERE]) * (self.n < draws["n_max"])
        research = self.firms.choose(values[:, IMPROVED] - values[:, HERE], captured)
        rates = np.zeros_like(values)
        rates[:, IMPROVED], rates[:, SHRUNK] = research.internal_rate, self.n * draws["creative_destruction"]
        rates[:, CAPTURED] = research.external_rate[:, None] * self.chances
        rates[:, HERE] = -rates.sum(axis=1) - draws["rho"] - (draws["risk_aversion"] - 1) * draws["growth"]
        rates[:, BELOW] = draws["growth"] / (2 * DIFFERENCE)
        rates[:, ABOVE] = -rates[:, BELOW]
        slopes = rates * values / self.firms.profit[:, None]
        residual = self.firms.dividend(research) / self.firms.profit + slopes.sum(axis=1)
        return Trial(layers, found, residual, slopes, float(residual @ residual))


def minimise(sample: TrainingPoints, layers: Layers, steps: int) -> tuple[Layers, float]:
    """Levenberg-Marquardt. Returns the layers and their root mean squared residual."""
    best, damping = sample.trial(layers), FIRST_DAMPING
    for _ in range(steps):
        heartbeat()
        slopes = jacobian(best.layers, best.found, best.slopes)
        curvature, gradient = (slopes.T @ slopes).astype(float), best.residual.astype(np.float32) @ slopes
        while damping < MOST_DAMPING:
            trial = _damped_trial(sample, best, curvature + damping * np.eye(len(gradient)), gradient)
            if trial.loss < best.loss:
                best, damping = trial, damping / DAMPING_FACTOR
                break
            damping *= DAMPING_FACTOR
        else:
            break
    return best.layers, math.sqrt(best.loss / len(best.residual))


def _damped_trial(sample: TrainingPoints, best: Trial, curvature: np.ndarray, gradient: np.ndarray) -> Trial:
    try:
        factor = cho_factor(curvature.T, overwrite_a=True, check_finite=False)
    except LinAlgError:  # rounding outweighs the damping
        return best
    with np.errstate(all="ignore"):
        return sample.trial(shifted(best.layers, -cho_solve(factor, gradient, check_finite=False)))

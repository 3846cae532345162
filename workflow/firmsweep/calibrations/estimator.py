"""One estimation from end to end: the search, then inference at its best point."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from firmkernels.errors import InputError
from firmsweep.calibrations.descent import Descent
from firmsweep.calibrations.inference import Inference, differing, infer, rivals
from firmsweep.calibrations.parts import Parts
from firmsweep.calibrations.problem import Problem, magnitude
from firmsweep.calibrations.search import Search, Trials, evaluate_all, scan_box, search
from firmsweep.calibrations.slopes import Slopes, slopes_at
from firmsweep.calibrations.spec import CalibrationSpec

_RESIMULATIONS = 40


@dataclass(frozen=True)
class Estimation:
    problem: Problem
    search: Search
    slopes: Slopes
    inference: Inference
    target_covariance: np.ndarray
    simulation_covariance: np.ndarray
    rivals: list[Descent]
    ambiguous: np.ndarray  # by parameter: it differs in a rival
    missed: np.ndarray  # by moment

    @property
    def covariance(self) -> np.ndarray:
        """One solution's covariance says nothing about a parameter that another solution puts elsewhere."""
        return np.where(self.ambiguous[:, None] | self.ambiguous, np.nan, self.inference.covariance)


def estimate(problem: Problem, covariance: np.ndarray, spec: CalibrationSpec, parts: Parts) -> Estimation:
    scan = scan_box(problem, parts, spec.scan_size, spec.starts, spec.seed)
    found = search(problem, parts, scan, spec.starts, spec.iterations, spec.profile)
    best = found.best
    (slopes,) = parts.map(Slopes, slopes_at, {"slopes": (problem, best.x)})
    noise = _simulation_covariance(problem, best.x, parts)
    # Simulation noise alone would pass for the whole uncertainty of targets whose own is unknown.
    total = covariance + noise if covariance.any() else covariance
    inference = infer(problem, best, slopes, total)
    tolerated, sampling = spec.tolerance * magnitude(problem.target), np.sqrt(np.diag(total))
    slack = np.where(sampling > 0, np.minimum(sampling, tolerated), tolerated)
    missed = np.abs(best.moments - problem.target) > np.maximum(tolerated, 2 * sampling)
    # Every start can slide down a nearly flat valley to the same end; the profiles then reveal the valley.
    doubtful = compress(found.profiles, np.isnan(inference.standard_error) & missed.any())
    traced = [
        Descent(x, moments, problem.loss(moments), "profile", 0)
        for trials in doubtful
        for x, moments in zip(trials.x, trials.moments, strict=True)
    ]
    others = rivals(problem, best, [*found.ends, *traced], inference.standard_error, slack)
    ambiguous = np.zeros(len(best.x), dtype=bool)
    for other in others:
        ambiguous |= differing(problem, best, other, inference.standard_error)
    return Estimation(problem, found, slopes, inference, covariance, noise, others, ambiguous, missed)


def _simulation_covariance(problem: Problem, x: np.ndarray, parts: Parts) -> np.ndarray:
    """How the moments at x vary with the seed of the simulation."""
    count = len(problem.target)
    if not problem.simulated:
        return np.zeros((count, count))
    seeds = np.random.SeedSequence(problem.simulation["seed"]).generate_state(_RESIMULATIONS).tolist()
    calls = {
        f"noise{n}": (replace(problem, simulation={**problem.simulation, "seed": seed}), x[None])
        for n, seed in enumerate(seeds)
    }
    moments = np.vstack([trial.moments for trial in parts.map(Trials, evaluate_all, calls, "simulations")])
    moments = moments[np.isfinite(moments).all(axis=1)]
    if len(moments) < _RESIMULATIONS / 2:
        raise InputError("simulation: most seeds leave a simulated moment undefined, so raise `firms`")
    return np.cov(moments - moments[0], rowvar=False).reshape(count, count)

"""One estimation from end to end: the search, inference at its best point, and the variables of its store."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import xarray as xr

from firmkernels.errors import InputError
from firmsweep.engine.tasks import Tasks
from firmsweep.io.datasets import described
from firmsweep.stages.calibrations.descent import Descent
from firmsweep.stages.calibrations.inference import Inference, Slopes, differing, infer, rivals, slopes_at
from firmsweep.stages.calibrations.objective import Objective, magnitude
from firmsweep.stages.calibrations.search import Search, Trials, evaluate_all, scan_box, search
from firmsweep.stages.calibrations.spec import CalibrationSpec

_RESIMULATIONS = 40

_P, _M = "parameter", "moment"


@dataclass(frozen=True)
class Estimation:
    objective: Objective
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


def estimate(objective: Objective, covariance: np.ndarray, spec: CalibrationSpec, tasks: Tasks) -> Estimation:
    scan = scan_box(objective, tasks, spec.scan_size, spec.starts, spec.seed)
    found = search(objective, tasks, scan, spec.starts, spec.iterations, spec.profile)
    best = found.best
    (slopes,) = tasks.kept(Slopes, slopes_at, {"slopes": (objective, best.x)})
    noise = _simulation_covariance(objective, best.x, tasks)
    # Simulation noise alone would pass for the whole uncertainty of targets whose own is unknown.
    total = covariance + noise if covariance.any() else covariance
    inference = infer(objective, best, slopes, total)
    tolerated, sampling = spec.tolerance * magnitude(objective.target), np.sqrt(np.diag(total))
    slack = np.where(sampling > 0, np.minimum(sampling, tolerated), tolerated)
    missed = np.abs(best.moments - objective.target) > np.maximum(tolerated, 2 * sampling)
    # Every start can slide down a nearly flat valley to the same end; the profiles then reveal the valley.
    doubtful = compress(found.profiles, np.isnan(inference.standard_error) & missed.any())
    traced = [
        Descent(x, moments, objective.loss(moments), "profile", 0)
        for trials in doubtful
        for x, moments in zip(trials.x, trials.moments, strict=True)
    ]
    others = rivals(objective, best, [*found.ends, *traced], inference.standard_error, slack)
    ambiguous = np.zeros(len(best.x), dtype=bool)
    for other in others:
        ambiguous |= differing(objective, best, other, inference.standard_error)
    return Estimation(objective, found, slopes, inference, covariance, noise, others, ambiguous, missed)


def _simulation_covariance(objective: Objective, x: np.ndarray, tasks: Tasks) -> np.ndarray:
    """How the moments at x vary with the seed of the simulation."""
    count = len(objective.target)
    if not objective.simulated:
        return np.zeros((count, count))
    seeds = np.random.SeedSequence(objective.simulation["seed"]).generate_state(_RESIMULATIONS).tolist()
    calls = {
        f"noise{n}": (replace(objective, simulation={**objective.simulation, "seed": seed}), x[None])
        for n, seed in enumerate(seeds)
    }
    moments = np.vstack([trial.moments for trial in tasks.kept(Trials, evaluate_all, calls, "simulations")])
    moments = moments[np.isfinite(moments).all(axis=1)]
    if len(moments) < _RESIMULATIONS / 2:
        raise InputError("simulation: most seeds leave a simulated moment undefined, so raise `firms`")
    return np.cov(moments - moments[0], rowvar=False).reshape(count, count)


def as_dataset(result: Estimation) -> xr.Dataset:
    variables = {**_parameters(result), **_moments(result), **_starts(result), **_profiles(result)}
    parameters, moments = list(result.objective.parameters), list(result.objective.moments)
    return described(variables, {_P: parameters, f"{_P}_2": parameters, _M: moments, f"{_M}_2": moments})


def _parameters(result: Estimation) -> dict[str, tuple[Any, Any, str]]:
    objective, inference = result.objective, result.inference
    identified = ~(inference.unidentified | result.ambiguous)
    return {
        "estimate": (_P, result.search.best.x, "fitted value"),
        "standard_error": (_P, np.sqrt(np.abs(np.diag(result.covariance))), "standard error"),
        "covariance": ((_P, f"{_P}_2"), result.covariance, "covariance of the estimates"),
        "lower_bound": (_P, objective.lower, "lower bound of the search"),
        "upper_bound": (_P, objective.upper, "upper bound of the search"),
        "on_bound": (_P, inference.on_bound, "the estimate sits on a bound"),
        "identified": (_P, identified, "no other value was found to fit as well"),
        "sensitivity": ((_P, _M), inference.sensitivity, "change in the estimate per unit of the target"),
        "jacobian": ((_M, _P), result.slopes.jacobian, "change in the moment per unit of the parameter"),
    }


def _moments(result: Estimation) -> dict[str, tuple[Any, Any, str]]:
    objective, inference, square = result.objective, result.inference, (_M, f"{_M}_2")
    errors = np.sqrt(np.diag(result.target_covariance))
    return {
        "target": (_M, objective.target, "target"),
        "fitted": (_M, result.search.best.moments, "the model's moment at the estimate"),
        "missed": (_M, result.missed, "the gap exceeds the tolerance and two standard errors"),
        "target_standard_error": (_M, np.where(errors > 0, errors, np.nan), "standard error of the target"),
        "target_covariance": (square, result.target_covariance, "covariance of the targets"),
        "simulation_covariance": (
            square,
            result.simulation_covariance,
            "covariance of the moments over seeds",
        ),
        "weight": (square, objective.root.T @ objective.root, "weighting matrix"),
        "loss": ((), result.search.best.loss, "weighted sum of squared gaps"),
        "j_statistic": ((), inference.j_statistic, "test of the over-identifying restrictions"),
        "j_degrees": ((), inference.j_degrees, "degrees of freedom of the J test"),
        "j_p_value": ((), inference.j_p_value, "p-value of the J test"),
    }


def _starts(result: Estimation) -> dict[str, tuple[Any, Any, str]]:
    ends = result.search.ends
    return {
        "start_point": (("start", _P), result.search.starts, "where the start began"),
        "start_estimate": (("start", _P), [end.x for end in ends], "where the start ended"),
        "start_fitted": (("start", _M), [end.moments for end in ends], "the moments where it ended"),
        "start_loss": ("start", [end.loss for end in ends], "the loss where it ended"),
        "start_outcome": ("start", [end.outcome for end in ends], "why it ended"),
        "start_evaluations": ("start", [end.evaluations for end in ends], "points that it solved"),
    }


def _profiles(result: Estimation) -> dict[str, tuple[Any, Any, str]]:
    profiles, dims = result.search.profiles, (_P, "profile_point")
    losses = [[result.objective.loss(moments) for moments in trials.moments] for trials in profiles]
    return {
        "profile_value": (dims, [trials.x[:, n] for n, trials in enumerate(profiles)], "value held fixed"),
        "profile_loss": (dims, losses, "least loss over the other parameters"),
    }

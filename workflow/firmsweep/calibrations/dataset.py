"""An estimation as the variables of its store."""

from typing import Any

import numpy as np
import xarray as xr

from firmsweep.calibrations.estimator import Estimation

_P, _M = "parameter", "moment"


def as_dataset(result: Estimation) -> xr.Dataset:
    variables = {**_parameters(result), **_moments(result), **_starts(result), **_profiles(result)}
    parameters, moments = list(result.problem.parameters), list(result.problem.moments)
    return xr.Dataset(
        {name: (dims, values, {"long_name": meaning}) for name, (dims, values, meaning) in variables.items()},
        {_P: parameters, f"{_P}_2": parameters, _M: moments, f"{_M}_2": moments},
    )


def _parameters(result: Estimation) -> dict[str, tuple[Any, Any, str]]:
    problem, inference = result.problem, result.inference
    identified = ~(inference.unidentified | result.ambiguous)
    return {
        "estimate": (_P, result.search.best.x, "fitted value"),
        "standard_error": (_P, np.sqrt(np.abs(np.diag(result.covariance))), "standard error"),
        "covariance": ((_P, f"{_P}_2"), result.covariance, "covariance of the estimates"),
        "lower_bound": (_P, problem.lower, "lower bound of the search"),
        "upper_bound": (_P, problem.upper, "upper bound of the search"),
        "on_bound": (_P, inference.on_bound, "the estimate sits on a bound"),
        "identified": (_P, identified, "no other value was found to fit as well"),
        "sensitivity": ((_P, _M), inference.sensitivity, "change in the estimate per unit of the target"),
        "jacobian": ((_M, _P), result.slopes.jacobian, "change in the moment per unit of the parameter"),
    }


def _moments(result: Estimation) -> dict[str, tuple[Any, Any, str]]:
    problem, inference, square = result.problem, result.inference, (_M, f"{_M}_2")
    errors = np.sqrt(np.diag(result.target_covariance))
    return {
        "target": (_M, problem.target, "target"),
        "fitted": (_M, result.search.best.moments, "the model's moment at the estimate"),
        "missed": (_M, result.missed, "the gap exceeds the tolerance and two standard errors"),
        "target_standard_error": (_M, np.where(errors > 0, errors, np.nan), "standard error of the target"),
        "target_covariance": (square, result.target_covariance, "covariance of the targets"),
        "simulation_covariance": (
            square,
            result.simulation_covariance,
            "covariance of the moments over seeds",
        ),
        "weight": (square, problem.root.T @ problem.root, "weighting matrix"),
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
    losses = [[result.problem.loss(moments) for moments in trials.moments] for trials in profiles]
    return {
        "profile_value": (dims, [trials.x[:, n] for n, trials in enumerate(profiles)], "value held fixed"),
        "profile_loss": (dims, losses, "least loss over the other parameters"),
    }

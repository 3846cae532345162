"""Linear responses to the two aggregate shocks, and the business-cycle moments that they imply."""

import math

import numpy as np

from firmkernels.models.vintage_adoption.episode import Episode
from firmkernels.models.vintage_adoption.equilibrium import Economy
from firmkernels.models.vintage_adoption.stability import EXPLOSIVE, values_are_stable
from firmkernels.numerics.paths import Trajectory, has_settled
from firmkernels.numerics.responses import hp_covariance, linear_response
from firmkernels.protocol import Unsolved

YEARS = 150
_MOST_LEFT = 0.05  # of a response's largest yearly change, in the last tenth of the years
SERIES = ("output", "consumption", "reallocation", "employment", "entrants", "rd")
OUTPUT, CONSUMPTION, REALLOCATION = range(3)
_IN_GOODS = ("output", "consumption", "rd")


def responses(economy: Economy) -> np.ndarray:
    """Log levels after one s.d., as [TFP or frontier, year, SERIES]."""
    point, years = economy.point, np.arange(YEARS)
    shocks = {
        "log_tfp": point["sigma_a"] * point["rho_a"] ** years,
        "frontier_shock": point["sigma_z"] * (years == 0),
    }
    if not has_settled(shocks["log_tfp"], 0.0):
        raise Unsolved("not_converged", f"TFP shocks outlast the {YEARS} years of the responses; lower rho_a")
    if not values_are_stable(economy.policy, economy.row):
        raise Unsolved("no_equilibrium", EXPLOSIVE)
    jacobian = Episode(economy, economy, YEARS).jacobian(exact=True)

    def response(name: str) -> np.ndarray:
        def episode(size: float) -> Episode:
            return Episode(economy, economy, YEARS, {name: point[name] + size * shocks[name]})

        def measure(path: Trajectory, size: float) -> np.ndarray:
            series = episode(size).series(path)
            series["reallocation"] = series["reallocated_jobs"] / series["employment"]
            return np.log([series[each] * series["trend"] ** (each in _IN_GOODS) for each in SERIES]).T

        return linear_response(lambda size: episode(size).problem(), jacobian, measure, 1e-2)

    moves = np.array([response(name) for name in shocks])
    if not np.isfinite(moves).all():
        raise Unsolved("no_equilibrium", "a series is not positive, so its log has no cycle")
    # A frontier shock lasts for ever, so it is the yearly changes that must die out.
    changes = np.diff(moves[..., : REALLOCATION + 1], axis=1, prepend=0.0)
    if not all(has_settled(change, 0.0, _MOST_LEFT, floor=1e-9) for change in changes):
        raise Unsolved("not_converged", f"responses to shocks do not die out within {YEARS} years")
    return moves


def hp_moments(economy: Economy) -> dict[str, float]:
    moves = responses(economy)
    variance = np.diag(hp_covariance(moves))
    lagged = hp_covariance(moves, lag=1)[OUTPUT, OUTPUT]
    return {
        f"volatility_{SERIES[i]}": math.sqrt(variance[i]) for i in (OUTPUT, CONSUMPTION, REALLOCATION)
    } | {"autocorrelation_output": lagged / variance[OUTPUT] if variance[OUTPUT] else math.nan}

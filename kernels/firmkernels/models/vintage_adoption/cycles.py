"""Linear responses to the two aggregate shocks, and the business-cycle moments that they imply."""

import math

import numpy as np

from firmkernels.models.vintage_adoption.episode import Episode
from firmkernels.models.vintage_adoption.equilibrium import Economy
from firmkernels.numerics.paths import Trajectory, has_settled
from firmkernels.numerics.responses import hp_covariance, linear_response
from firmkernels.protocol import Unsolved

YEARS = 150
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
    jacobian = Episode(economy, economy, YEARS).jacobian(exact=True)

    def response(name: str) -> np.ndarray:
        def episode(size: float) -> Episode:
            return Episode(economy, economy, YEARS, {name: point[name] + size * shocks[name]})

        def measure(path: Trajectory, size: float) -> np.ndarray:
            series = episode(size).series(path)
            series["reallocation"] = series["reallocated_jobs"] / series["employment"]
            return np.log([series[each] * series["trend"] ** (each in _IN_GOODS) for each in SERIES]).T

        return linear_response(lambda size: episode(size).problem(), jacobian, measure, 1e-2)

    return np.array([response(name) for name in shocks])


def hp_moments(economy: Economy) -> dict[str, float]:
    moves = responses(economy)
    variance = np.diag(hp_covariance(moves))
    lagged = hp_covariance(moves, lag=1)[OUTPUT, OUTPUT]
    return {
        f"volatility_{SERIES[i]}": math.sqrt(variance[i]) for i in (OUTPUT, CONSUMPTION, REALLOCATION)
    } | {"autocorrelation_output": lagged / variance[OUTPUT] if variance[OUTPUT] else math.nan}

"""The path after a surprise change in parameters, with its welfare."""

import copy
import math
from typing import Any

import numpy as np

from firmkernels.models.long_shadows import layout, markets
from firmkernels.models.long_shadows.economy import Economy, check_prototypes
from firmkernels.models.long_shadows.episode import (
    CONSUMPTION,
    GROWTH,
    OUTPUT,
    SERIES,
    Episode,
    level_gap,
    lifetime_gain,
    reading_warning,
    steady_series,
)
from firmkernels.models.long_shadows.equilibrium import steady_state
from firmkernels.models.long_shadows.layout import POLICY
from firmkernels.models.long_shadows.parameters import PARAMETERS
from firmkernels.numerics.fake_news import JacobianCache
from firmkernels.numerics.paths import UNSETTLED, Trajectory, evaluate, has_settled
from firmkernels.numerics.responses import linear_response
from firmkernels.numerics.transition import Dynamics, Reform
from firmkernels.protocol import Change, Point, Solution, Unsolved, reporting_failure


@reporting_failure
def transition(base: Point, target: Point, change: Change, keep: frozenset[str] = frozenset()) -> Solution:
    if target["normalise"]:
        raise Unsolved("invalid", "a transition needs entry_cost and labor_supply frozen; turn normalise off")
    reform = Reform(DYNAMICS, base, target, change)
    if target["linear"] and (not reform.is_temporary or reform.fixed_prices):
        raise Unsolved("invalid", "linear is for temporary changes at equilibrium prices")
    episode, old = reform.episode(), reform.old
    route = _at_fixed_prices if reform.fixed_prices else _linear if target["linear"] else _nonlinear
    series, producers, error = route(reform, episode)
    trend = level_gap(series, old)
    values: dict[str, Any] = {f"{name}_path": np.exp(series[:, j]) for j, name in enumerate(SERIES)}
    values |= {
        "growth_path": np.expm1(series[:, GROWTH]),
        "trend_path": np.exp(trend),
        "welfare_gain": math.nan,
    }
    if reform.has_welfare:
        gap = series[:, CONSUMPTION] - math.log(old.consumption) + trend
        values["welfare_gain"] = lifetime_gain(gap, old, episode.new.drift)
    if "distribution_path" in keep:
        values["distribution_path"] = producers / producers.sum(axis=(1, 2), keepdims=True)
        values["log_productivity_path"] = np.tile(old.grid[layout.LOG_Q], (change.years, 1))
    return Solution("ok", error, values, warning=reading_warning(target, True))


def _price_taking(point: Point, old: Economy) -> Economy:
    """The old economy's aggregates, with the values of firms that face new parameters."""
    new = copy.deepcopy(old)
    new.point, new.row = dict(point), layout.make_row(point)
    new.row[: len(layout.AGGREGATES)] = old.row[: len(layout.AGGREGATES)]
    if not new.settle_firms():
        raise Unsolved("no_equilibrium", "at fixed prices firms' values are unbounded")
    return new


def _producers(path: Trajectory) -> np.ndarray:
    return np.array(path.masses[:-1]) * [policy[POLICY.active, : layout.ENTRANT] for policy in path.policies]


def _nonlinear(reform: Reform, episode: Episode) -> tuple[np.ndarray, np.ndarray, float]:
    path = reform.solve(episode, reform.base["tolerance"])
    episode.check_edges(path)
    return episode.series(path), _producers(path), path.error


def _linear(reform: Reform, episode: Episode) -> tuple[np.ndarray, np.ndarray, float]:
    old = reform.old

    def measure(path: Trajectory, _: float) -> np.ndarray:
        return np.column_stack([episode.series(path), _producers(path).reshape(episode.years, -1)])

    response = linear_response(lambda share: reform.episode(share).problem(), episode.jacobian(), measure)
    series, producers = np.hsplit(response, [len(SERIES)])
    if not has_settled(series, 0.0):
        raise Unsolved("not_converged", UNSETTLED)
    return steady_series(old) + series, old.producers + producers.reshape(-1, *old.mass.shape), old.residual


def _at_fixed_prices(reform: Reform, episode: Episode) -> tuple[np.ndarray, np.ndarray, float]:
    """Growth, the wage, demand, the interest rate and entry stay put. Output is what firms sell."""
    old = reform.old
    problem = episode.problem()
    path = evaluate(problem, problem.at_rest())
    episode.check_edges(path)
    series, sold = episode.series(path), markets.sales(episode.now, old.wage, path.outputs.T)
    left = markets.consumption(old.output, sold, path.outputs.T)
    if not (left > 0).all():
        raise Unsolved("no_equilibrium", "at fixed prices R&D and fixed costs leave nothing to consume")
    series[:, OUTPUT], series[:, CONSUMPTION] = np.log(old.output * sold.revenue), np.log(left)
    return series, _producers(path), old.residual


DYNAMICS = Dynamics(
    PARAMETERS,
    steady_state,
    _price_taking,
    lambda old, new, years, moving, _: Episode(old, new, years, moving),
    check_prototypes,
    preferences=("beta", "risk_aversion"),
    constant=("eta", "risk_aversion", "entry_elasticity"),
    jacobians=JacobianCache(radius=0.03),
)

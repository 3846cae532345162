"""The path after a surprise change in parameters, with its welfare."""

import copy
import math
from typing import Any

import numpy as np

from firmkernels.models.long_shadows import layout, markets
from firmkernels.models.long_shadows.accuracy import GRID, is_in_doubt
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
from firmkernels.models.long_shadows.solve import settled
from firmkernels.numerics.accuracy import joined, on_final_grid
from firmkernels.numerics.fake_news import JacobianCache
from firmkernels.numerics.paths import UNSETTLED, Trajectory, evaluate, has_settled
from firmkernels.numerics.responses import linear_response
from firmkernels.numerics.transition import Dynamics, Reform
from firmkernels.numerics.welfare import NARROW_GAP, NEAR_GROWTH
from firmkernels.protocol import Change, Point, Solution, Unsolved, reporting_failure

# [year, SERIES], producers by year, the residual, and whether the grid's error is in doubt along the way.
Route = tuple[np.ndarray, np.ndarray, float, bool]


@reporting_failure
def transition(base: Point, target: Point, change: Change, keep: frozenset[str] = frozenset()) -> Solution:
    if target["normalise"]:
        raise Unsolved("invalid", "a transition needs entry_cost and labor_supply frozen; turn normalise off")
    target = on_final_grid(PARAMETERS, base, target, change, lambda end: settled(end)[1])
    found, is_rough = _on_grid(base, target, change, keep)
    if not is_rough:
        return found
    finer = reporting_failure(lambda refined: _on_grid(base, refined, change, frozenset())[0])
    return GRID.confirmed(found, target, finer, refinements=0)[0]


def _on_grid(base: Point, target: Point, change: Change, keep: frozenset[str]) -> tuple[Solution, bool]:
    """The path, and whether the grid's error is in doubt."""
    reform = Reform(DYNAMICS, base, target, change)
    if target["linear"] and (not reform.is_temporary or reform.fixed_prices):
        raise Unsolved("invalid", "linear is for temporary changes at equilibrium prices")
    episode, old = reform.episode(), reform.old
    route = _at_fixed_prices if reform.fixed_prices else _linear if target["linear"] else _nonlinear
    series, producers, error, is_rough = route(reform, episode)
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
    is_narrow = reform.has_welfare and any(map(_is_near_growth, (old, episode.new)))
    warning = joined(reading_warning(target, True), reform.welfare_warning, NEAR_GROWTH if is_narrow else "")
    is_rough = is_rough or is_in_doubt(old.point, old.mass, old.policy)
    return Solution("ok", error, values, warning=warning), is_rough


def _is_near_growth(economy: Economy) -> bool:
    return bool(math.exp(economy.drift) * (1 / economy.row[layout.YEAR.discount] - 1) < NARROW_GAP)


def _is_rough(reform: Reform, path: Trajectory) -> bool:
    years = len(path.policies)
    sampled = (*range(min(10, years)), *range(10, years, 10), years - 1)
    return any(is_in_doubt(reform.target, path.masses[t], path.policies[t]) for t in sampled)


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


def _nonlinear(reform: Reform, episode: Episode) -> Route:
    path = reform.solve(episode, reform.base["tolerance"])
    episode.check_edges(path)
    return episode.series(path), _producers(path), path.error, _is_rough(reform, path)


def _linear(reform: Reform, episode: Episode) -> Route:
    old = reform.old

    def measure(path: Trajectory, _: float) -> np.ndarray:
        return np.column_stack([episode.series(path), _producers(path).reshape(episode.years, -1)])

    response = linear_response(lambda share: reform.episode(share).problem(), episode.jacobian(), measure)
    series, producers = np.hsplit(response, [len(SERIES)])
    if not has_settled(series, 0.0):
        raise Unsolved("not_converged", UNSETTLED)
    producers = old.producers + producers.reshape(-1, *old.mass.shape)
    return steady_series(old) + series, producers, old.residual, False


def _at_fixed_prices(reform: Reform, episode: Episode) -> Route:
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
    return series, _producers(path), old.residual, _is_rough(reform, path)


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

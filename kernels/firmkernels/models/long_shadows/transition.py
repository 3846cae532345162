"""The path after a surprise change in parameters, with its welfare."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from firmkernels.models.long_shadows import layout, markets
from firmkernels.models.long_shadows.accuracy import GRID, is_in_doubt
from firmkernels.models.long_shadows.classes import class_gains, values_after_news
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
from firmkernels.numerics.transition import Dynamics, Reform, above_base
from firmkernels.numerics.welfare import NARROW_GAP, NEAR_GROWTH
from firmkernels.protocol import Change, Point, Solution, Unsolved, reporting_failure


class Route(NamedTuple):
    series: np.ndarray  # [year, SERIES]
    producers: np.ndarray  # by year
    first_values: np.ndarray  # of the old firms, just after the news
    residual: float
    is_rough: bool  # whether the grid's error is in doubt along the way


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
    series, producers, first_values, error, is_rough = route(reform, episode)
    values = _paths(series, episode) | _welfare(reform, series, episode.new)
    if "classes" in keep:
        values |= class_gains(old, first_values)
    if "distribution_path" in keep:
        values["distribution_path"] = producers / producers.sum(axis=(1, 2), keepdims=True)
        values["log_productivity_path"] = np.tile(old.grid[layout.LOG_Q], (change.years, 1))
    is_narrow = reform.has_welfare and any(map(_is_near_growth, (old, episode.new)))
    warning = joined(reading_warning(target, True), reform.welfare_warning, NEAR_GROWTH if is_narrow else "")
    is_rough = is_rough or is_in_doubt(old.point, old.mass, old.policy)
    return Solution("ok", error, values, warning=warning), is_rough


def _paths(series: np.ndarray, episode: Episode) -> dict[str, Any]:
    paths = {f"{name}_path": np.exp(series[:, j]) for j, name in enumerate(SERIES)}
    paths["growth_path"] = np.expm1(series[:, GROWTH])
    paths["trend_path"] = np.exp(level_gap(series, episode.old))
    paths["fiscal_cost_path"] = episode.now["subsidy"] * paths["rd_path"] / paths["output_path"]
    paths["peak_fiscal_cost"] = paths["fiscal_cost_path"].max()
    old = dict(zip(SERIES, np.exp(steady_series(episode.old)), strict=True))
    trending = {name: old[name] for name in ("output", "consumption", "rd", "wage")}
    return paths | above_base(paths, trending, paths["trend_path"])


def _welfare(reform: Reform, series: np.ndarray, new: Economy) -> dict[str, float]:
    old = reform.old
    gaps = {
        "welfare_gain": series[:, CONSUMPTION] - math.log(old.consumption) + level_gap(series, old),
        "steady_welfare": np.log([new.consumption / old.consumption]),
    }
    return {
        name: lifetime_gain(gap, old, new.drift) if reform.has_welfare else math.nan
        for name, gap in gaps.items()
    }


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
    first_values = values_after_news(path, reform.old)
    return Route(episode.series(path), _producers(path), first_values, path.error, _is_rough(reform, path))


def _linear(reform: Reform, episode: Episode) -> Route:
    old = reform.old

    def measure(path: Trajectory, _: float) -> np.ndarray:
        first_values = np.tile(values_after_news(path, old).ravel(), (episode.years, 1))
        return np.column_stack(
            [episode.series(path), _producers(path).reshape(episode.years, -1), first_values]
        )

    response = linear_response(lambda share: reform.episode(share).problem(), episode.jacobian(), measure)
    series, producers, values = np.hsplit(response, [len(SERIES), len(SERIES) + old.mass.size])
    if not has_settled(series, 0.0):
        raise Unsolved("not_converged", UNSETTLED)
    producers = old.producers + producers.reshape(-1, *old.mass.shape)
    first_values = old.policy[POLICY.worth, : layout.ENTRANT] + values[0].reshape(old.mass.shape)
    return Route(steady_series(old) + series, producers, first_values, old.residual, False)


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
    return Route(
        series, _producers(path), values_after_news(path, old), old.residual, _is_rough(reform, path)
    )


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

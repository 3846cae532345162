"""The path after a surprise change in parameters, with its welfare."""

import copy
import math
from functools import lru_cache
from typing import Any

import numpy as np

from firmkernels.models.long_shadows import markets, year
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
from firmkernels.models.long_shadows.parameters import PARAMETERS
from firmkernels.numerics.fake_news import JacobianCache
from firmkernels.numerics.path_solver import solve_path
from firmkernels.numerics.paths import UNSETTLED, Path, Problem, change_has_settled, evaluate, has_settled
from firmkernels.numerics.responses import linear_response
from firmkernels.protocol import Change, Point, Solution, Unsolved

NAMES = tuple(item.name for item in PARAMETERS)
_JACOBIANS = JacobianCache(radius=0.03)


def transition(base: Point, target: Point, change: Change, keep: frozenset[str] = frozenset()) -> Solution:
    """Both ends use the target's settings."""
    base = {**target, **{name: base[name] for name in NAMES}}
    try:
        _check_change(base, target, change)
        shift = Shift(base, target, change)
        route = _at_fixed_prices if change.prices == "fixed" else _linear if target["linear"] else _nonlinear
        series, producers, error = route(shift)
    except Unsolved as failure:
        return Solution(failure.status, message=failure.message)
    old, trend = shift.old, level_gap(series, shift.old)
    values: dict[str, Any] = {f"{name}_path": np.exp(series[:, j]) for j, name in enumerate(SERIES)}
    values |= {
        "growth_path": np.expm1(series[:, GROWTH]),
        "trend_path": np.exp(trend),
        "welfare_gain": math.nan,
    }
    if change.prices != "fixed" and base["beta"] == target["beta"]:
        gap = series[:, CONSUMPTION] - math.log(old.consumption) + trend
        values["welfare_gain"] = lifetime_gain(gap, old, shift.whole.new.drift)
    if "distribution_path" in keep:
        values["distribution_path"] = producers / producers.sum(axis=(1, 2), keepdims=True)
        values["log_productivity_path"] = np.tile(old.grid[year.LOG_Q], (change.years, 1))
    return Solution("ok", error, values, warning=reading_warning(target, True))


class Shift:
    """A change, and the episodes of any share of it."""

    def __init__(self, base: Point, target: Point, change: Change) -> None:
        try:
            self.old = _steady(tuple(base.items()))
        except Unsolved as failure:
            raise Unsolved(failure.status, f"before the change, {failure.message}") from None
        self.change = change
        self.moves = {name: target[name] - base[name] for name in NAMES if target[name] != base[name]}
        self.whole = self.episode(1.0)

    def episode(self, share: float) -> Episode:
        old, change = self.old, self.change
        new, final = old, share * change.final_weight
        if final and self.moves:
            point = old.point | self._moved(final)
            new = _price_taking(point, old) if change.prices == "fixed" else steady_state(point)
        return Episode(old, new, change.years, self._moved(share * np.array(change.weights(change.years))))

    def problem(self, share: float) -> Problem | None:
        try:
            return self.episode(share).problem()
        except Unsolved:
            return None

    def _moved(self, weight: Any) -> dict[str, Any]:
        return {name: self.old.point[name] + weight * move for name, move in self.moves.items()}


def _check_change(base: Point, target: Point, change: Change) -> None:
    if not change_has_settled(change):
        raise Unsolved("not_converged", UNSETTLED)
    if target["normalise"]:
        raise Unsolved("invalid", "a transition needs entry_cost and labor_supply frozen; turn normalise off")
    if target["linear"] and (change.final_weight or change.prices == "fixed"):
        raise Unsolved("invalid", "linear is for temporary changes at equilibrium prices")
    for name in ("eta", "risk_aversion", "entry_elasticity"):
        if base[name] != target[name]:
            raise Unsolved("invalid", f"{name} cannot change along a path; set it in the base")
    weights = change.weights(change.years)
    for weight in (min(weights), max(weights)):
        moved = {
            name: base[name] + weight * (target[name] - base[name])
            for name in NAMES
            if base[name] != target[name]
        }
        if not all(item.contains(moved[item.name]) for item in PARAMETERS if item.name in moved):
            raise Unsolved("invalid", "the path takes a parameter outside its range")
        check_prototypes({**base, **moved})


@lru_cache(maxsize=8)
def _steady(items: tuple[tuple[str, Any], ...]) -> Economy:
    """A sweep's points all start from one base."""
    return steady_state(dict(items))


def _price_taking(point: Point, old: Economy) -> Economy:
    """The old economy's aggregates, with the values of firms that face new parameters."""
    new = copy.deepcopy(old)
    new.point, new.row[year.ETA :] = dict(point), year.make_row(point)[year.ETA :]
    new.row[year.DISCOUNT] = markets.discount_factor(point, old.drift)
    if not new.settle_firms():
        raise Unsolved("no_equilibrium", "at fixed prices firms' values are unbounded")
    return new


def _producers(path: Path) -> np.ndarray:
    return np.array(path.masses[:-1]) * [policy[year.ACTIVE, : year.ENTRANT] for policy in path.policies]


def _nonlinear(shift: Shift) -> tuple[np.ndarray, np.ndarray, float]:
    episode = shift.whole
    point = episode.new.point
    kind = (episode.years, point["fixed_drift"], point["entry_elasticity"], point["risk_aversion"])
    jacobians = _JACOBIANS.near(kind, [*episode.steady, *episode.new.row], episode.jacobian)
    path = solve_path(episode.problem(), jacobians, shift.problem, point["tolerance"])
    if path.failure:
        raise Unsolved("not_converged", path.failure)
    episode.check_edges(path)
    return episode.series(path), _producers(path), path.error


def _linear(shift: Shift) -> tuple[np.ndarray, np.ndarray, float]:
    episode, old = shift.whole, shift.old

    def measure(path: Path, _: float) -> np.ndarray:
        return np.column_stack([episode.series(path), _producers(path).reshape(episode.years, -1)])

    response = linear_response(lambda share: shift.episode(share).problem(), episode.jacobian(), measure)
    series, producers = np.hsplit(response, [len(SERIES)])
    if not has_settled(series, 0.0):
        raise Unsolved("not_converged", UNSETTLED)
    return steady_series(old) + series, old.producers + producers.reshape(-1, *old.mass.shape), old.residual


def _at_fixed_prices(shift: Shift) -> tuple[np.ndarray, np.ndarray, float]:
    """Growth, the wage, demand, the interest rate and entry stay put. Output is what firms sell."""
    episode, old = shift.whole, shift.old
    problem = episode.problem()
    path = evaluate(problem, problem.at_rest())
    episode.check_edges(path)
    series, sold = episode.series(path), markets.sales(episode.now, old.wage, path.outputs.T)
    left = markets.consumption(old.output, sold, path.outputs.T)
    if not (left > 0).all():
        raise Unsolved("no_equilibrium", "at fixed prices R&D and fixed costs leave nothing to consume")
    series[:, OUTPUT], series[:, CONSUMPTION] = np.log(old.output * sold.revenue), np.log(left)
    return series, _producers(path), old.residual

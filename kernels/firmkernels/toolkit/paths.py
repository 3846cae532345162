"""A transition as a `Solution`: its paths, its welfare and who gains."""

import math
from functools import lru_cache, partial
from typing import Any

import numpy as np

from firmkernels.numerics.accuracy import joined
from firmkernels.numerics.classes import value_gains
from firmkernels.numerics.path_solver import DIVERGED
from firmkernels.numerics.paths import UNSETTLED, Trajectory, has_settled
from firmkernels.numerics.transition import Dynamics, Reform, above_base
from firmkernels.numerics.welfare import welfare_gain
from firmkernels.policies import CLASSES
from firmkernels.protocol import Change, Point, Solution, Unsolved, reporting_failure
from firmkernels.toolkit.calling import Named, called
from firmkernels.toolkit.declaration import LEVELS, Economy
from firmkernels.toolkit.entry_path import led_by_entry
from firmkernels.toolkit.episode import Episode
from firmkernels.toolkit.guards import JUMP, checked_edges, checked_monotone, gap_warning, smoothing_advice
from firmkernels.toolkit.results import by_age, on_nodes, shares_by_size
from firmkernels.toolkit.steady import Steady, steady_state

SEVERAL = "several price paths satisfy free entry, and this is the one nearest to the final prices"
DROWNED = "the gaps left in markets are over a tenth of the path's own movement: see `residual`"
_TOLERANCE = 1e-8


@reporting_failure
def transition(
    economy: Economy, base: Point, target: Point, change: Change, keep: frozenset[str]
) -> Solution:
    # In a notebook, the constants that a model reads may change between calls, so nothing is kept.
    dynamics = _dynamics.__wrapped__ if economy.period.__module__ == "__main__" else _dynamics
    reform = Reform(dynamics(economy), base, target, change)
    episode = reform.episode()
    path = _solved(reform, episode)
    years = episode.results(path)
    values: dict[str, Any] = {f"{name}_path": np.array([year[name] for year in years]) for name in years[0]}
    values |= above_base(values, {name: reform.old.results[name] for name in LEVELS if name in years[0]})
    masses = [episode.present(mass, row) for mass, row in zip(path.masses, path.inputs, strict=False)]
    warning = joined(_checked_path(episode, path, masses), reform.welfare_warning if economy.welfare else "")
    if economy.welfare:
        values |= _welfare(reform, episode, years)
    if CLASSES in keep and economy.size and economy.entry:
        values |= _value_gains(reform.old, path.values[0])
    if "distribution_path" in keep:
        values["distribution_path"] = np.array([on_nodes(reform.old.firms, mass) for mass in masses])
    return Solution("ok", path.error, values, warning=warning)


def _solved(reform: Reform, episode: Episode) -> Trajectory:
    if episode.new.is_mixed:
        raise Unsolved("not_converged", "no path is found to a steady state in which firms mix two choices")
    try:
        with np.errstate(all="ignore"):
            if episode.is_led_by_entry:
                return led_by_entry(episode, _TOLERANCE)
            return reform.solve(episode, _TOLERANCE)
    except Unsolved as failure:
        advice = smoothing_advice(episode.new.firms) if failure.message == DIVERGED else ""
        raise Unsolved(failure.status, failure.message + advice) from None


def _checked_path(episode: Episode, path: Trajectory, masses: list[np.ndarray]) -> str:
    """Its warnings, and those of its two ends."""
    moves = (path.outputs[:, :-1] - episode.final_sums) / episode.scale
    error = max(path.error, episode.old.residual, episode.new.residual)
    is_exact = error <= 10 * _TOLERANCE  # otherwise totals keep on jumping a little
    if not has_settled(moves, 0.0, floor=1e-6 if is_exact else JUMP):
        raise Unsolved("not_converged", UNSETTLED)
    is_drowned = not is_exact and error > 0.1 * np.abs(moves).max()
    checked_monotone(episode.firms_in(path.inputs[0]), path.inputs[0, :-2], path.values[1], masses[0])
    years = zip(masses, map(episode.policy, path.policies, path.inputs), strict=True)
    return joined(
        *(episode.old.warning, episode.new.warning, gap_warning(path.error)),
        *(checked_edges(episode.new.firms, mass, policy) for mass, policy in years),
        DROWNED if is_drowned else "",
        SEVERAL if episode.is_indeterminate else "",
    )


@lru_cache(maxsize=8)
def _dynamics(economy: Economy) -> Dynamics[Steady, Episode]:
    return Dynamics(
        economy.parameters,
        partial(steady_state, economy),
        price_taking=_no_fixed_prices,
        episode=lambda old, new, years, by_year, _: Episode(old, new, years, by_year),
        check=lambda point: None,
        preferences=(economy.discount, economy.risk_aversion, *economy.preferences),
    )


def _no_fixed_prices(point: Point, old: Steady) -> Steady:
    raise Unsolved("invalid", "this model has no path at fixed prices")


def _welfare(reform: Reform, episode: Episode, years: list[dict[str, float]]) -> dict[str, float]:
    economy, old = episode.economy, reform.old
    assert economy.welfare
    if not reform.has_welfare:
        return {"welfare_gain": math.nan, "steady_welfare": math.nan}
    dated = [(old.results, old.firms)]
    dated += [(year, episode.firms[number]) for year, number in zip(years, episode.numbers, strict=True)]
    dated += [(episode.new.results, episode.new.firms)]
    levels = np.array([called(economy.welfare, Named("result", year), firms.p) for year, firms in dated])
    if not (levels > 0).all():
        raise Unsolved("invalid", "welfare needs consumption that is positive in every year")
    gap, point = np.log(levels[1:] / levels[0]), old.firms.point
    aversion = point[economy.risk_aversion] if economy.risk_aversion else 1.0
    eis = 1 / aversion if aversion else math.inf
    return {
        "welfare_gain": welfare_gain(gap, point[economy.discount], eis),
        "steady_welfare": math.expm1(gap[-1]),
    }


def _value_gains(old: Steady, values: np.ndarray) -> dict[str, np.ndarray]:
    """Of the firms that had paid to enter before the news."""
    mass = by_age(old) * (old.firms.entrant == 0 if old.firms.enters_at_once else 1.0)
    return value_gains(mass * old.policy.values, mass * values, shares_by_size(old))

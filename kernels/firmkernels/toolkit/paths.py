"""A transition as a `Solution`: its paths, its welfare and who gains."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from firmkernels.numerics.accuracy import joined
from firmkernels.numerics.classes import value_gains
from firmkernels.numerics.path_solver import DIVERGED, solve_path
from firmkernels.numerics.paths import UNSETTLED, Trajectory, evaluate, has_settled
from firmkernels.numerics.transition import Dynamics, Reform, above_base
from firmkernels.numerics.welfare import NARROW_GAP, NEAR_GROWTH, welfare_gain
from firmkernels.policies import CLASSES
from firmkernels.protocol import Change, Point, Solution, Unsolved, reporting_failure
from firmkernels.toolkit.calling import Named, called
from firmkernels.toolkit.declaration import LEVELS, Economy
from firmkernels.toolkit.entry_path import led_by_entry
from firmkernels.toolkit.episode import Episode
from firmkernels.toolkit.extrapolation import at_no_step, in_shorter_steps
from firmkernels.toolkit.firms import Firms
from firmkernels.toolkit.guards import JUMP, checked_edges, checked_monotone, gap_warning, smoothing_advice
from firmkernels.toolkit.results import by_age, shares_by_size
from firmkernels.toolkit.steady import Steady, price_taking, steady_state

SEVERAL = "several price paths satisfy free entry, and this is the one nearest to the final prices"
SWINGS = "no path was found: where entrants produce at once, a change that is foreseen makes prices swing"
DROWNED = "the gaps left in markets are over a tenth of the path's own movement: see `residual`"
UNBOUNDED = "utility grows as fast as it is discounted, so there is no measure of welfare"
_TOLERANCE = 1e-8


@reporting_failure
def transition(
    economy: Economy, base: Point, target: Point, change: Change, keep: frozenset[str]
) -> Solution:
    dynamics = _dynamics(economy)
    if not economy.is_built_in:
        # The constants that a user's functions read may change between calls, so the base is not kept.
        dynamics = replace(dynamics, steady_state=partial(steady_state, economy))
    if change.prices == "fixed" and any(base[name] != target[name] for name in dynamics.preferences):
        raise Unsolved("invalid", "the discount factor and preferences cannot change at fixed prices")
    reform = Reform(dynamics, base, target, change)
    episode, old = reform.episode(), reform.old
    path = _solved(reform, episode) if reform.moving else episode.standing_still()
    values, at_edges = _values(reform, episode, path, keep)
    warnings = [_checked_path(episode, path) if reform.moving else old.warning, at_edges]
    if economy.is_continuous and reform.moving:
        values, warning = at_no_step(values, _finer_values(reform, episode, path, keep), old.results)
        warnings.append(warning)
    if economy.welfare:
        warnings += [reform.welfare_warning, _far_future_warning(episode)]
    if "fiscal_cost" in old.results:
        values["peak_fiscal_cost"] = values["fiscal_cost_path"].max()
    return Solution("ok", path.error, values, warning=joined(*warnings))


def _finer_values(
    reform: Reform, episode: Episode, path: Trajectory, keep: frozenset[str]
) -> Iterator[dict[str, Any]]:
    with suppress(Unsolved):  # as when a burst of entry leaves nothing to consume in a short step
        for finer in in_shorter_steps(episode, path, _TOLERANCE):
            yield _values(reform, *finer, keep)[0]


def _values(
    reform: Reform, episode: Episode, path: Trajectory, keep: frozenset[str]
) -> tuple[dict[str, Any], str]:
    """The yearly results, and a warning if the grid holds firms back."""
    economy, old, (years, steps) = episode.economy, episode.old, episode.results(path)
    values: dict[str, Any] = {f"{name}_path": np.array([year[name] for year in years]) for name in years[0]}
    faster = _faster(episode, steps)
    trend = (np.cumsum(faster) - faster)[: -1 : episode.steps]  # its log over the old one, as each year opens
    for name in (name for name in LEVELS if name in years[0]):
        values |= above_base(
            values, {name: old.results[name]}, 1.0 if name == "employment" else np.exp(trend)
        )
    masses, at_edges = _masses(episode, path)
    if economy.welfare:
        values |= _welfare(reform, episode, steps)
    if CLASSES in keep and economy.size and economy.has_turnover:
        values |= _value_gains(old, path.values[0])
    if "distribution_path" in keep:
        values["distribution_path"] = np.array([old.firms.distribution(mass) for mass in masses])
    return values, at_edges


def _solved(reform: Reform, episode: Episode) -> Trajectory:
    if reform.fixed_prices:
        path = evaluate(episode.problem(), episode.problem().at_rest())
        if not np.isfinite(path.outputs).all():
            raise Unsolved("invalid", "in some year firms' problem has no answer at the old prices")
        return replace(path, residuals=np.zeros(1))
    if episode.new.is_mixed:
        raise Unsolved("not_converged", "no path is found to a steady state in which firms mix two choices")
    try:
        with np.errstate(all="ignore"):
            if episode.is_led_by_entry:
                return led_by_entry(episode, _TOLERANCE)
            if not episode.is_indeterminate:
                return reform.solve(episode, _TOLERANCE)
            # Growing such a change in stages only finds wilder swings.
            path = solve_path(episode.problem(), [episode.jacobian()], None, _TOLERANCE)
            if path.failure:
                raise Unsolved("not_converged", SWINGS if path.failure == DIVERGED else path.failure)
            return path
    except Unsolved as failure:
        advice = smoothing_advice(episode.new.firms) if failure.message == DIVERGED else ""
        raise Unsolved(failure.status, failure.message + advice) from None


def _masses(episode: Episode, path: Trajectory) -> tuple[list[np.ndarray], str]:
    """The firms that count in each year, and a warning if the grid holds any back."""
    masses, warnings = [], []
    for step in range(0, len(path.inputs), episode.steps):
        firms, mass, policy = _state_in(episode, path, step)
        masses.append(mass)
        warnings.append(checked_edges(firms, mass, policy))
    return masses, joined(*warnings)


def _state_in(episode: Episode, path: Trajectory, step: int) -> tuple[Firms, np.ndarray, Any]:
    row = path.inputs[step]
    firms, policy = episode.firms_in(row), episode.policy(path.policies[step], row)
    return firms, firms.present(path.masses[step], policy, row[-2]), policy


def _checked_path(episode: Episode, path: Trajectory) -> str:
    """Its warnings, and those of its two ends."""
    moves = (path.outputs[:, :-1] - episode.final_sums) / episode.scale
    error = max(path.error, episode.old.residual, episode.new.residual)
    is_exact = error <= 10 * _TOLERANCE  # otherwise totals keep on jumping a little
    if not has_settled(moves, 0.0, floor=1e-6 if is_exact else JUMP):
        raise Unsolved("not_converged", UNSETTLED)
    is_chosen = not (episode.has_fixed_prices or episode.is_led_by_entry) and episode.is_indeterminate
    is_drowned = not is_exact and error > 0.1 * np.abs(moves).max()
    firms, first_mass, _ = _state_in(episode, path, 0)
    checked_monotone(firms, path.inputs[0, :-2], path.values[1], first_mass)
    return joined(
        *(episode.old.warning, episode.new.warning, gap_warning(path.error)),
        DROWNED if is_drowned else "",
        SEVERAL if is_chosen else "",
    )


@lru_cache(maxsize=8)
def _dynamics(economy: Economy) -> Dynamics[Steady, Episode]:
    return Dynamics(
        economy.parameters,
        partial(steady_state, economy),
        price_taking=price_taking,
        episode=Episode,
        check=lambda point: None,
        preferences=_preferences(economy),
    )


def _preferences(economy: Economy) -> tuple[str, ...]:
    return tuple(filter(None, (economy.discount, economy.risk_aversion, *economy.preferences)))


def _growth(steady: Steady) -> float:
    name = steady.firms.economy.growth
    return steady.results[name] if name else 0.0


def _faster(episode: Episode, steps: list[dict[str, float]]) -> np.ndarray:
    """Growth in a step less the old: in each step, and then for ever."""
    rates = [step.get(episode.economy.growth, 0.0) for step in steps]
    return (np.array([*rates, _growth(episode.new)]) - _growth(episode.old)) / episode.steps


def _tastes(steady: Steady) -> tuple[float, float]:
    """Households' rate of time preference, and their risk aversion."""
    economy, point = steady.firms.economy, steady.firms.point
    discount = point[economy.discount]
    rate = discount if economy.is_continuous else -math.log(max(discount, 1e-300))
    return rate, point[economy.risk_aversion] if economy.risk_aversion else 1.0


def _utility_decay(steady: Steady) -> float:
    rate, aversion = _tastes(steady)
    return rate + (aversion - 1) * _growth(steady)


def _far_future_warning(episode: Episode) -> str:
    if (decay := min(map(_utility_decay, (episode.old, episode.new)))) <= 0:
        return UNBOUNDED
    return NEAR_GROWTH if episode.economy.growth and decay < NARROW_GAP else ""


def _welfare(reform: Reform, episode: Episode, steps: list[dict[str, float]]) -> dict[str, float]:
    economy, old = episode.economy, reform.old
    assert economy.welfare
    if not reform.has_welfare:
        return {"welfare_gain": math.nan, "steady_welfare": math.nan}
    dated = [(old.results, old.firms)]
    dated += [(step, episode.firms[number]) for step, number in zip(steps, episode.numbers, strict=True)]
    dated += [(episode.new.results, episode.new.firms)]
    levels = np.array([called(economy.welfare, Named("result", year), firms.p) for year, firms in dated])
    if not (levels > 0).all():
        raise Unsolved("invalid", "welfare needs consumption that is positive in every year")
    gap, faster, (rate, aversion) = np.log(levels[1:] / levels[0]), _faster(episode, steps), _tastes(old)
    if economy.is_continuous and (decay := _utility_decay(old) / episode.steps) > 0:
        gap += faster * (
            1 / decay - 1 / math.expm1(decay)
        )  # the trend at a step's mean date, by discounted weight
    gain = partial(
        welfare_gain,
        beta=math.exp(-rate / episode.steps),
        eis=1 / aversion if aversion else math.inf,
        growth=_growth(old) / episode.steps,
        drift=faster[-1],
    )
    return {"welfare_gain": gain(gap + np.cumsum(faster) - faster), "steady_welfare": gain(gap[-1:])}


def _value_gains(old: Steady, values: np.ndarray) -> dict[str, np.ndarray]:
    """Of the firms that had paid to enter before the news."""
    mass = by_age(old) * (old.firms.entrant == 0 if old.firms.enters_at_once else 1.0)
    return value_gains(mass * old.policy.values, mass * values, shares_by_size(old))

"""The path after a surprise change in parameters, with its welfare."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from firmkernels.models.pecking_order.accuracy import GRID, WIDEST_SHOCK, is_in_doubt
from firmkernels.models.pecking_order.classes import class_gains
from firmkernels.models.pecking_order.distribution import ETA, X
from firmkernels.models.pecking_order.economy import government, investment
from firmkernels.models.pecking_order.episode import Aggregates, Episode
from firmkernels.models.pecking_order.equilibrium import (
    Constrained,
    PriceTaking,
    can_default,
    check_combination,
    check_firm,
)
from firmkernels.models.pecking_order.heads_episode import HeadsEpisode
from firmkernels.models.pecking_order.parameters import PARAMETERS
from firmkernels.models.pecking_order.pecuniary import economy_at
from firmkernels.models.pecking_order.pecuniary_episode import PecuniaryEpisode
from firmkernels.models.pecking_order.solve import OVERFLOW, settled
from firmkernels.models.pecking_order.year import Year, entrant_sd_z
from firmkernels.numerics.accuracy import SEVERAL, joined, on_final_grid
from firmkernels.numerics.fake_news import JacobianCache
from firmkernels.numerics.paths import Trajectory
from firmkernels.numerics.transition import NEW_PREFERENCES, OVERSPENT, Dynamics, Reform, above_base
from firmkernels.numerics.welfare import NARROW_GAP, NEAR_GROWTH, welfare_gain
from firmkernels.protocol import Change, Point, Solution, Unsolved, reporting_failure

UNRANKED = (
    "welfare_gain counts what growth does for entrants and for labour's efficiency, and no planner does, "
    "so it cannot rank the planners"
)


@reporting_failure
def transition(base: Point, target: Point, change: Change, keep: frozenset[str] = frozenset()) -> Solution:
    _check_ends(base, target, change)
    target = on_final_grid(PARAMETERS, base, target, change, lambda end: settled(end)[1])
    found, episode = _on_grid(base, target, change, keep)
    # A passing change visits economies that neither end resembles.
    is_wide = max(base["sigma_eps"], *change.values("sigma_eps", base, target)) > WIDEST_SHOCK
    if not (is_wide or is_in_doubt(episode.old) or is_in_doubt(episode.new)):
        return found
    finer = reporting_failure(lambda refined: _on_grid(base, refined, change, keep & {"social_prices"})[0])
    return GRID.confirmed(found, target, finer, refinements=0)[0]


def _on_grid(base: Point, target: Point, change: Change, keep: frozenset[str]) -> tuple[Solution, Episode]:
    try:
        episode, path = find_path(base, target, change)
    except ArithmeticError:
        raise Unsolved("no_equilibrium", OVERFLOW) from None
    values = path_values(episode, path)
    if "classes" in keep:
        values |= _class_gains(episode, path)
    if "social_prices" in keep:
        wage, gross_rate = episode.social_prices(path.unknowns)
        values["social_wage_path"] = wage * (1.0 if episode.labour else math.nan)
        values["social_rate_path"] = gross_rate - 1
    if "distribution_path" in keep:
        values["distribution_path"] = np.array(path.masses[:-1])[:, : target["measure_nodes"]]
        values["net_worth_path"] = np.array([choices.policy[X] for choices in path.policies])
    ends = (episode.old.accounts, episode.new.accounts)
    narrow = not episode.fixed and any(end.interest_rate - end.growth < NARROW_GAP for end in ends)
    warning = joined(
        NEAR_GROWTH if narrow else "",
        NEW_PREFERENCES if _preferences_change(episode) else "",
        UNRANKED if episode.old.point["pecuniary"] != episode.new.point["pecuniary"] else "",
        OVERSPENT if values["consumption_path"].min() <= 0 else "",
        f"before the change, {SEVERAL}" if episode.old.has_others else "",
    )
    return Solution("ok", path.error, values, warning=warning), episode


def find_path(base: Point, target: Point, change: Change) -> tuple[Episode, Trajectory]:
    """Raises Unsolved."""
    _check_ends(base, target, change)
    # Where entrants' spread follows `step`, it must be a number before it can move with it.
    schedule = dict(change.schedule)
    if "step" in schedule and "entrant_sd_z" not in schedule and target["entrant_sd_z"] < 0:
        change = replace(change, schedule=(*change.schedule, ("entrant_sd_z", schedule["step"])))
    base, target = ({**end, "entrant_sd_z": entrant_sd_z(end)} for end in (base, target))
    reform = Reform(DYNAMICS, base, target, change)
    episode = reform.episode()
    if not episode.labour:  # with labour, the answer waits for year 0's wage
        _check_opening(episode, 1.0)
    path = reform.solve(episode, 100 * target["tolerance"])
    _check_path(episode, path)
    return episode, path


def path_values(episode: Episode, path: Trajectory) -> dict[str, Any]:
    year = episode.dated(path.unknowns)
    series, old = episode.series(path.unknowns, path.outputs, year), episode.old.accounts
    trend = np.cumprod(np.append(1.0, series.factor / (1 + old.growth)))
    ones = np.ones(episode.years)
    wage = series.wage * (1.0 if episode.labour else math.nan)
    hours = series.hours * (1.0 if episode.labour else math.nan)
    budget = government(episode.now, series.output, series.investment, series.rd)
    if episode.now["resale_at_cost"]:
        budget = _with_resale_at_cost(budget, episode, series)
    paths = {
        **{f"{name}_path": each for name, each in budget.items()},
        "peak_fiscal_cost": budget["fiscal_cost"].max(),
        "growth_path": series.factor - 1,
        "interest_rate_path": year.gross_rate * ones - 1,
        "trend_path": trend[:-1],
        "mean_success_path": path.outputs[:, ETA],
        "output_path": series.output,
        "consumption_path": series.consumption,
        "investment_path": series.investment,
        "rd_path": series.rd,
        "capital_path": series.capital,
        "spillover_value_path": year.shadow * ones,
        "wage_path": wage,
        "hours_path": hours,
    }
    before = {name: getattr(old, name) for name in ("output", "consumption", "capital", "rd", "wage")}
    before["investment"] = investment(episode.old.point, old)
    return paths | above_base(paths, before, trend[:-1]) | _welfare(episode, series, trend, hours)


def _with_resale_at_cost(budget: dict[str, Any], episode: Episode, series: Aggregates) -> dict[str, Any]:
    """Firms buy all their capital anew each year, and repay only the relief that they had on it the year before."""
    now, old = episode.now, episode.old.point
    kept = (1 - now["delta"]) * series.capital
    today, before = government(now, 1.0, 1.0, 0.0), government(old, 1.0, 1.0, 0.0)
    ones = np.ones(episode.years)
    subsidy = today["fiscal_cost"] * ones
    deducted = now["tau"] * now["zeta"] * ones
    return {
        "fiscal_cost": budget["fiscal_cost"]
        + np.diff(subsidy, prepend=before["fiscal_cost"]) * kept / series.output,
        "tax_revenue": budget["tax_revenue"] - np.diff(deducted, prepend=old["tau"] * old["zeta"]) * kept,
    }


def _class_gains(episode: Episode, path: Trajectory) -> dict[str, np.ndarray]:
    first = episode.first_year._replace(margin=episode.first_year.margin * path.inputs[0, -1])
    gains = class_gains(episode.old, first, path.values[0], year_of(path, 0).exit_now)
    has_planner = episode.old.point["planner"] or episode.new.point["planner"]
    return {name: gain * (math.nan if has_planner else 1.0) for name, gain in gains.items()}


def year_of(path: Trajectory, t: int) -> Year:
    return Year(*path.inputs[t, : len(Year._fields)].tolist())


def _episode(
    old: Constrained, new: Constrained, years: int, moving: Mapping[str, np.ndarray], fixed: bool
) -> Episode:
    kind = Episode
    if old.point["growth_by_heads"]:
        if "entrant_sd_k" in moving:
            raise Unsolved("invalid", "under growth_by_heads, entrant_sd_k cannot change along a path")
        kind = HeadsEpisode
    elif not fixed and any(
        end["planner"] and (end["pecuniary"] or end["labour_share"]) for end in (old.point, new.point)
    ):
        kind = PecuniaryEpisode
    return kind(old, new, years, moving, fixed)


def _solved(economy: Constrained) -> Constrained:
    economy.solve()
    return economy


def _check_ends(base: Point, target: Point, change: Change) -> None:
    weights = change.weights(change.years)
    if base["planner"] != target["planner"] and (
        change.prices == "fixed" or set(weights) - {0, 1} or not weights[-1]
    ):
        raise Unsolved(
            "invalid", "the planner can arrive or leave only wholly, for good, at equilibrium prices"
        )
    if base["pecuniary"] and change.prices == "fixed":
        raise Unsolved("invalid", "pecuniary has no path at fixed prices, since that planner moves them")
    if {*change.values("pecuniary", base, target)} != {target["pecuniary"]}:
        raise Unsolved("invalid", "pecuniary can be switched only wholly, in year 0, and for good")


def _check_point(point: Point) -> None:
    check_combination(point)
    if not point["earnings_limit"] and point["payout_leverage"] >= point["theta"]:
        raise Unsolved("invalid", "payout_leverage must lie below the debt limit")


def _check_opening(episode: Episode, profit_scale: float) -> None:
    first = episode.first_year._replace(margin=episode.first_year.margin * profit_scale)
    if can_default(episode.first_policy, first, episode.new.rule):
        raise Unsolved("invalid", "the surprise leaves some firms unable to repay their debt")


def _check_path(episode: Episode, path: Trajectory) -> None:
    _check_opening(episode, path.inputs[0, -1])
    for t, choices in enumerate(path.policies):
        check_firm(choices.firm, choices.policy, year_of(path, t), episode.new.rule)
    if not episode.fixed:
        series = episode.series(path.unknowns, path.outputs, episode.dated(path.unknowns))
        if series.consumption.min() <= 1e-3 * episode.new.accounts.consumption * episode.labour:
            raise Unsolved("no_equilibrium", "investment and R&D would exceed output")


def _preferences_change(episode: Episode) -> bool:
    """Those over work count only if there is any."""
    preferences = DYNAMICS.preferences if episode.labour else ("beta", "eis")
    return any(np.ndim(episode.now[name]) for name in preferences)


def _welfare(episode: Episode, series: Aggregates, trend: np.ndarray, hours: np.ndarray) -> dict[str, float]:
    """NaN where markets do not clear, or where preferences change."""
    point, old, new = episode.old.point, episode.old.accounts, episode.new.accounts
    if episode.fixed or _preferences_change(episode):
        return {"welfare_gain": math.nan, "steady_welfare": math.nan}
    gap = np.log(np.append(series.consumption, new.consumption) * trend / old.consumption)
    if episode.labour and point["frisch"]:
        power = 1 + 1 / point["frisch"]
        ends = [old.hours, new.hours]
        disutility = (
            point["labour_supply"] * (np.append(hours, ends) / point["labour_supply"]) ** power / power
        )
        gap -= np.delete(disutility, -2) - disutility[-2]
    log_growth = math.log1p(old.growth)
    terms = (point["beta"], point["eis"], log_growth, math.log1p(new.growth) - log_growth)
    steady = gap[-1:] - math.log(trend[-1])
    return {"welfare_gain": welfare_gain(gap, *terms), "steady_welfare": welfare_gain(steady, *terms)}


DYNAMICS = Dynamics(
    PARAMETERS,
    lambda point: _solved(economy_at(point)),
    lambda point, old: _solved(PriceTaking(point, old)),
    _episode,
    _check_point,
    preferences=("beta", "eis", "frisch", "labour_supply"),
    switches=("labour_share",),
    jacobians=JacobianCache(radius=0.004),
)

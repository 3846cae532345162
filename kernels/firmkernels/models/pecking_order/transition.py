"""The path after a surprise change in parameters, with its welfare."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from firmkernels.models.pecking_order.checks import can_default, check_combination, check_firm
from firmkernels.models.pecking_order.distribution import ETA, X
from firmkernels.models.pecking_order.episode import Episode, Series, blend
from firmkernels.models.pecking_order.equilibrium import Constrained, PriceTaking
from firmkernels.models.pecking_order.parameters import PARAMETERS
from firmkernels.models.pecking_order.year import Year
from firmkernels.numerics.fake_news import JacobianCache
from firmkernels.numerics.path_solver import solve_path
from firmkernels.numerics.paths import UNSETTLED, Path, Problem, change_has_settled
from firmkernels.numerics.welfare import NARROW_GAP, NEAR_GROWTH, welfare_gain
from firmkernels.protocol import Change, Point, Solution, Unsolved

PREFERENCES = ("beta", "eis", "frisch", "labour_supply")
_JACOBIANS = JacobianCache(radius=0.004)


def transition(base: Point, target: Point, change: Change, keep: frozenset[str] = frozenset()) -> Solution:
    try:
        episode, path = find_path(base, target, change)
    except Unsolved as failure:
        return Solution(failure.status, message=failure.message)
    except ArithmeticError:
        return Solution("no_equilibrium", message="firms' size or value overflows")
    values = path_values(episode, path)
    if "distribution_path" in keep:
        values["distribution_path"] = np.array(path.masses[:-1])
        values["net_worth_path"] = np.array([choices.policy[X] for choices in path.policies])
    ends = (episode.old.accounts, episode.new.accounts)
    narrow = not episode.fixed and any(end.interest_rate - end.growth < NARROW_GAP for end in ends)
    return Solution("ok", path.error, values, warning=NEAR_GROWTH if narrow else "")


def find_path(base: Point, target: Point, change: Change) -> tuple[Episode, Path]:
    """Both ends use the target's numerical settings. Raises Unsolved."""
    base = {**target, **{item.name: base[item.name] for item in PARAMETERS}}
    _check_change(base, target, change)
    try:
        old = _balanced(tuple(base.items()))
    except Unsolved as failure:
        raise Unsolved(failure.status, f"before the change, {failure.message}") from None

    def scaled(share: float) -> Problem | None:
        try:
            return _episode(old, target, change, share).problem()
        except Unsolved:
            return None

    episode = _episode(old, target, change, 1.0)
    if not episode.labour:  # with labour, the answer waits for year 0's wage
        _check_opening(episode, 1.0)
    end = episode.new
    kind = (change.years, episode.fixed, episode.planner, episode.labour, target["hold_spillover"])
    place = [end.accounts.growth, *(end.point[item.name] / 20 for item in PARAMETERS)]
    jacobians = _JACOBIANS.near(kind, place, episode.jacobian)
    path = solve_path(episode.problem(), jacobians, scaled, tolerance=100 * target["tolerance"])
    if path.failure:
        raise Unsolved("not_converged", path.failure)
    _check_path(episode, path)
    return episode, path


def path_values(episode: Episode, path: Path) -> dict[str, Any]:
    year = episode.dated(path.unknowns)
    series, old = episode.series(path.unknowns, path.outputs, year), episode.old.accounts
    trend = np.cumprod(np.append(1.0, series.factor / (1 + old.growth)))
    ones = np.ones(episode.years)
    wage = series.wage * (1.0 if episode.labour else math.nan)
    hours = episode.now["labour_share"] * series.output / wage
    return {
        "welfare_gain": _welfare(episode, series, trend, hours),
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


def year_of(path: Path, t: int) -> Year:
    return Year(*path.inputs[t, :-1].tolist())


@lru_cache(maxsize=8)
def _balanced(items: tuple[tuple[str, Any], ...]) -> Constrained:
    """A sweep's points all start from one base."""
    economy = Constrained(dict(items))
    economy.solve()
    return economy


def _episode(old: Constrained, target: Point, change: Change, share: float) -> Episode:
    fixed, final = change.prices == "fixed", share * change.final_weight
    new = old
    if final:
        point = target if final == 1 else blend(old.point, target, final)
        new = PriceTaking(point, old) if fixed else Constrained(point)
        new.solve()
    weights = [share * weight for weight in change.weights(change.years)]
    return Episode(old, new, target, [*weights, final], fixed)


def _check_change(base: Point, target: Point, change: Change) -> None:
    if not change_has_settled(change):
        raise Unsolved("not_converged", UNSETTLED)
    if (base["labour_share"] > 0) != (target["labour_share"] > 0):
        raise Unsolved("invalid", "labour cannot be added or removed along a path")
    weights = change.weights(change.years)
    if base["planner"] != target["planner"] and (
        change.prices == "fixed" or set(weights) - {0, 1} or not weights[-1]
    ):
        raise Unsolved(
            "invalid", "the planner can arrive or leave only wholly, for good, at equilibrium prices"
        )
    for weight in {min(weights), max(weights)}:
        point = target if weight == 1 else blend(base, target, weight)
        check_combination(point)
        if not point["earnings_limit"] and point["payout_leverage"] >= point["theta"]:
            raise Unsolved("invalid", "payout_leverage must lie below the debt limit")
        if not 0 <= weight <= 1:
            for item in PARAMETERS:
                if not item.contains(point[item.name]):
                    raise Unsolved("invalid", f"the path takes {item.name} outside its range")


def _check_opening(episode: Episode, profit_scale: float) -> None:
    first = episode.first_year._replace(margin=episode.first_year.margin * profit_scale)
    if can_default(episode.first_policy, first, episode.new.rule):
        raise Unsolved("invalid", "the surprise leaves some firms unable to repay their debt")


def _check_path(episode: Episode, path: Path) -> None:
    _check_opening(episode, path.inputs[0, -1])
    for t, choices in enumerate(path.policies):
        check_firm(choices.firm, choices.policy, year_of(path, t), episode.new.rule)
    if not episode.fixed:
        series = episode.series(path.unknowns, path.outputs, episode.dated(path.unknowns))
        if series.consumption.min() <= 1e-3 * episode.new.accounts.consumption * episode.labour:
            raise Unsolved("no_equilibrium", "investment and R&D would exceed output")


def _welfare(episode: Episode, series: Series, trend: np.ndarray, hours: np.ndarray) -> float:
    """NaN where markets do not clear, or where preferences change."""
    point, old, new = episode.old.point, episode.old.accounts, episode.new.accounts
    preferences = PREFERENCES if episode.labour else PREFERENCES[:2]
    if episode.fixed or any(np.ndim(episode.now[name]) for name in preferences):
        return math.nan
    gap = np.log(np.append(series.consumption, new.consumption) * trend / old.consumption)
    if episode.labour and point["frisch"]:
        power = 1 + 1 / point["frisch"]
        ends = [
            end.point["labour_share"] * end.accounts.output / end.accounts.wage
            for end in (episode.old, episode.new)
        ]
        disutility = (
            point["labour_supply"] * (np.append(hours, ends) / point["labour_supply"]) ** power / power
        )
        gap -= np.delete(disutility, -2) - disutility[-2]
    log_growth = math.log1p(old.growth)
    return welfare_gain(gap, point["beta"], point["eis"], log_growth, math.log1p(new.growth) - log_growth)

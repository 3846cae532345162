"""The path after a surprise change in parameters, with its welfare."""

import math
from typing import Any

import numpy as np

from firmkernels.models.vintage_adoption.classes import class_gains
from firmkernels.models.vintage_adoption.episode import Episode
from firmkernels.models.vintage_adoption.equilibrium import Economy, check_policy, price_taking, steady_state
from firmkernels.models.vintage_adoption.layout import POLICY, TOTAL
from firmkernels.models.vintage_adoption.moments import productivity, summary
from firmkernels.models.vintage_adoption.parameters import PARAMETERS
from firmkernels.models.vintage_adoption.results import TRENDING
from firmkernels.models.vintage_adoption.solve import LADDER_LIMIT, SHORT_LADDER, doubts_about
from firmkernels.models.vintage_adoption.stability import EXPLOSIVE, STEADY_ONLY, values_are_stable
from firmkernels.numerics.accuracy import joined
from firmkernels.numerics.fake_news import JacobianCache
from firmkernels.numerics.paths import Trajectory
from firmkernels.numerics.transition import OVERSPENT, Dynamics, Reform, above_base
from firmkernels.numerics.welfare import welfare_gain
from firmkernels.protocol import Change, Point, Solution, Unsolved, reporting_failure

FREE_ENTRY = (
    "entry uses no resources, which can reverse the sign of welfare; compare with entry_cost_in_goods"
)
NO_WELFARE = "welfare_gain is undefined when preferences or trend growth change, or growth is endogenous"

DYNAMICS = Dynamics(
    PARAMETERS,
    steady_state,
    price_taking,
    Episode,
    check_policy,
    preferences=("beta", "labor_disutility", "inverse_frisch", "reference_employment"),
    # These set the states, the accounts or the trend by which goods are divided.
    constant=("n_vintages", "trend_in_capital", "entry_cost_in_goods", "alpha", "returns_to_scale"),
    switches=("innovation_step",),
    jacobians=JacobianCache(radius=0.05),
)


@reporting_failure
def transition(base: Point, target: Point, change: Change, keep: frozenset[str] = frozenset()) -> Solution:
    if target["normalise"] or target["hold"] != "nothing":
        raise Unsolved("invalid", "a path cannot use normalise or hold; for fixed prices, set prices")
    if "cash_flow" in (base["exit_rule"], target["exit_rule"]):
        raise Unsolved("invalid", STEADY_ONLY)
    reform = Reform(DYNAMICS, base, target, change)
    episode = reform.episode()
    if not values_are_stable(episode.new.policy, episode.new.row):
        raise Unsolved("no_equilibrium", EXPLOSIVE)
    path = reform.solve(episode, 10 * target["tolerance"])
    series = episode.series(path)
    values: dict[str, Any] = {f"{name}_path": each for name, each in series.items()}
    old = summary(reform.old)
    values["fiscal_cost_path"] = series["credit_cost"] / series["output"]
    values["peak_fiscal_cost"] = values["fiscal_cost_path"].max()
    values |= above_base(values, {name: old[name] for name in TRENDING}, series["trend"])
    values["welfare_gain"], values["steady_welfare"], warning = _welfare(reform, series, episode.new)
    if "classes" in keep:
        values |= class_gains(reform.old, path.values[0] * series["trend"][0])
    if "distribution_path" in keep:
        present = np.array(path.masses[:-1])
        present[:, 0, 0] = series["entrants"]
        active = present * [policy[POLICY.survival] for policy in path.policies]
        values["distribution_path"] = active / series["firm_mass"][:, None, None]
        values["productivity_path"] = productivity(path.inputs)
    before = doubts_about(reform.old, old).split("; ")
    warning = joined(
        warning,
        SHORT_LADDER
        if SHORT_LADDER in before or _most_falls(path, series["entrants"]) > LADDER_LIMIT
        else "",
        OVERSPENT if series["consumption"].min() <= 0 else "",
        *(f"before the change, {doubt}" for doubt in before if doubt not in ("", SHORT_LADDER)),
    )
    return Solution("ok", path.error, values, warning=warning)


def _most_falls(path: Trajectory, entrants: np.ndarray) -> float:
    """Falls from the last rung in the worst year, over the mean number of entrants."""
    mass, policy = (
        np.array([m[:, -1] for m in path.masses[:-1]]),
        np.array([p[..., -1] for p in path.policies]),
    )
    falls = mass * policy[:, POLICY.survival] * (1 - policy[:, POLICY.adoption])
    return float(falls.sum(axis=1).max() / entrants.mean())


def _welfare(reform: Reform, series: dict[str, np.ndarray], new: Economy) -> tuple[float, float, str]:
    """The gain with the path and without it, and their warning. The new steady state is the tail of the sum."""
    base, old = reform.base, reform.old
    if reform.fixed_prices:
        return math.nan, math.nan, ""
    faster_for_ever = new.point["frontier_shock"] != base["frontier_shock"]
    if (
        not reform.has_welfare
        or "frontier_growth" in reform.moving
        or base["innovation_step"]
        or faster_for_ever
    ):
        return math.nan, math.nan, NO_WELFARE
    trend, power = series["trend"], 1 + base["inverse_frisch"]
    consumption = np.append(series["consumption"] * trend, new.consumption * trend[-1])
    labour = np.append(series["employment"] + series["research_employment"], new.totals[TOTAL.labour])
    reference = base["reference_employment"]
    extra_work = (labour / reference) ** power - (old.totals[TOTAL.labour] / reference) ** power
    gap = np.log(consumption / old.consumption) - base["labor_disutility"] * reference * extra_work / power
    steady = math.expm1(gap[-1] - math.log(trend[-1]))
    return welfare_gain(gap, base["beta"], 1.0), steady, "" if base["entry_cost_in_goods"] else FREE_ENTRY

"""One point's balanced growth path, as named results."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from firmkernels.models.pecking_order.accuracy import GRID, is_coarse, is_in_doubt, moments_are_in_doubt
from firmkernels.models.pecking_order.classes import class_totals
from firmkernels.models.pecking_order.distribution import ETA, RD, B, K, X
from firmkernels.models.pecking_order.economy import Frictionless, government, investment
from firmkernels.models.pecking_order.equilibrium import Constrained
from firmkernels.models.pecking_order.firm import WORTH, slack_node, values_on
from firmkernels.models.pecking_order.moments import count_heads, firm_moments, rd_threshold
from firmkernels.models.pecking_order.pecuniary import NO_FIRM_DETAIL, economy_at, hires_by_cash
from firmkernels.numerics.accuracy import SEVERAL, joined
from firmkernels.numerics.welfare import NARROW_GAP, NEAR_GROWTH
from firmkernels.protocol import Point, Solution, Unsolved, reporting_failure

OVERFLOW = "firms' size or value overflows"


@reporting_failure
def solve(
    point: Point, keep: frozenset[str] = frozenset(), start: Mapping[str, Any] | None = None
) -> Solution:
    return settled(point, keep, start)[0]


def settled(
    point: Point, keep: frozenset[str] = frozenset(), start: Mapping[str, Any] | None = None
) -> tuple[Solution, Point]:
    """The answer, and the point with the grids that it took. Grids coarser than the default are never refined."""
    economies: list[Constrained] = []

    def on_grid(gridded: Point) -> Solution:
        solution, economy = _on_grid(gridded, keep, (start or {}).get(str(len(economies))))
        economies.append(economy)
        return solution

    found, taken = on_grid(point), point
    if is_in_doubt(economies[0]) or (point["moments"] and moments_are_in_doubt(economies[0], found.values)):
        found, taken = GRID.confirmed(found, point, reporting_failure(on_grid), 0 if is_coarse(point) else 3)
    iterates = {str(level): economy.iterates for level, economy in enumerate(economies)}
    if all(each is not None for each in iterates.values()):
        found.iterates = iterates
    return found, taken


def _on_grid(
    point: Point, keep: frozenset[str], start: np.ndarray | None = None
) -> tuple[Solution, Constrained]:
    if hires_by_cash(point) and (point["moments"] or "classes" in keep):
        raise Unsolved("invalid", NO_FIRM_DETAIL)
    economy = economy_at(point)
    if start is not None:
        economy.start_from(start)
    try:
        accounts = economy.solve()
    except ArithmeticError:
        raise Unsolved("no_equilibrium", OVERFLOW) from None
    values = _scalars(economy)
    if point["moments"] or "distribution" in keep:
        heads, to, flow = count_heads(economy)
        if point["moments"]:
            values |= firm_moments(economy, heads, to, flow)
        if "distribution" in keep:
            values |= {
                "net_worth": economy.policy[X],
                "distribution": economy.mass,
                "firm_distribution": heads,
            }
    if "policies" in keep:
        values |= _policies(economy)
    if "classes" in keep:
        values |= class_totals(economy)
    warning = NEAR_GROWTH if accounts.interest_rate - accounts.growth < NARROW_GAP else ""
    if economy.has_others:
        warning = joined(warning, SEVERAL)
    return Solution("ok", economy.residual, values, warning=warning), economy


def _frictionless_growth(point: Point) -> float:
    try:
        return Frictionless(point).solve().growth
    except (Unsolved, ArithmeticError):
        return math.nan


def _scalars(economy: Constrained) -> dict[str, Any]:
    point, accounts, worth = economy.point, economy.accounts, economy.firm[WORTH]
    labour = point["labour_share"] > 0
    return {
        "growth": accounts.growth,
        "interest_rate": accounts.interest_rate,
        "frictionless_growth": _frictionless_growth(point),
        "mean_success": accounts.success,
        "free_success": economy.free[0],
        "capital": accounts.capital,
        "output": accounts.output,
        "consumption": accounts.consumption,
        "capital_to_output": accounts.capital / accounts.output,
        "rd_to_output": accounts.rd / accounts.output,
        **government(point, accounts.output, investment(point, accounts), accounts.rd),
        "consumption_to_output": accounts.consumption / accounts.output,
        "tfp_ratio": accounts.scale / accounts.capital ** point["alpha"],
        "spillover_value": accounts.shadow,
        "wage": accounts.wage if labour else math.nan,
        "social_wage": accounts.wage * (1 + economy.markdown) if labour else math.nan,
        "hours": accounts.hours if labour else math.nan,
        "rd_threshold": rd_threshold(economy.firm),
        "slack_threshold": float(worth[slack_node(len(worth))]),
        "payout_threshold": float(worth[-1]),
        "refinements": 0,
    }


def _policies(economy: Constrained) -> dict[str, np.ndarray]:
    policy = economy.policy
    value, shadow = values_on(economy.firm, policy[X])
    return {
        "policy_net_worth": policy[X],
        "capital_policy": policy[K],
        "debt_policy": policy[B],
        "rd_policy": policy[RD],
        "success_policy": policy[ETA],
        "firm_value": value,
        "shadow_value": shadow,
    }

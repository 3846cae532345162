"""One point's steady state, as named results."""

from collections.abc import Mapping
from typing import Any

from firmkernels.models.vintage_adoption import moments
from firmkernels.models.vintage_adoption.classes import class_totals
from firmkernels.models.vintage_adoption.equilibrium import Economy, steady_state
from firmkernels.models.vintage_adoption.stability import STEADY_ONLY, UNSTABLE, values_are_stable
from firmkernels.numerics.accuracy import SMALL, joined
from firmkernels.protocol import Point, Solution, Unsolved, reporting_failure

LADDER_LIMIT = 1e-6
SHORT_LADDER = "firms fall off the last rung, so results depend on n_vintages"
GOODS_FROM_NOTHING = "consumption exceeds output, because negative draws of the fixed cost create goods"
SHRINKING = "the frontier does not advance, or investment is negative for ever"


@reporting_failure
def solve(point: Point, keep: frozenset[str] = frozenset()) -> Solution:
    if point["dynamics"] and point["exit_rule"] == "cash_flow":
        raise Unsolved("invalid", STEADY_ONLY)
    economy = steady_state(point)
    values: dict[str, Any] = moments.summary(economy)
    if point["dynamics"]:
        from firmkernels.models.vintage_adoption.cycles import hp_moments  # spares the others scipy

        values |= hp_moments(economy)
    if "distribution" in keep:
        values |= moments.distributions(economy)
    if "policies" in keep:
        values |= moments.policies(economy)
    if "classes" in keep:
        values |= class_totals(economy)
    return Solution("ok", economy.residual, values, warning=doubts_about(economy, values))


def doubts_about(economy: Economy, values: Mapping[str, float]) -> str:
    # Falls move the mean fixed cost by about their share times its scale, and fits put that mean near zero.
    paid = max(abs(values["paid_fixed_cost"]), SMALL) / economy.point["fixed_cost_scale"]
    doubts = (
        SHORT_LADDER if values["ladder_exit_share"] > min(LADDER_LIMIT, 0.005 * paid) else "",
        "" if values_are_stable(economy.policy, economy.row) else UNSTABLE,
        GOODS_FROM_NOTHING
        if values["consumption"] > values["output"] and values["paid_fixed_cost"] < 0
        else "",
        SHRINKING if values["frontier_rate"] <= 0 or values["investment"] < 0 else "",
    )
    return joined(*doubts) if any(doubts) else ""

"""One point's steady state, as named results."""

from typing import Any

from firmkernels.models.vintage_adoption import moments
from firmkernels.models.vintage_adoption.equilibrium import steady_state
from firmkernels.protocol import Point, Solution, Unsolved

LADDER_LIMIT = 1e-6
SHORT_LADDER = "firms fall off the last rung, so results depend on n_vintages"


def solve(point: Point, keep: frozenset[str] = frozenset()) -> Solution:
    try:
        economy = steady_state(point)
        values: dict[str, Any] = moments.summary(economy)
        if point["dynamics"]:
            from firmkernels.models.vintage_adoption.cycles import hp_moments  # spares the others scipy

            values |= hp_moments(economy)
    except Unsolved as failure:
        return Solution(failure.status, message=failure.message)
    if "distribution" in keep:
        values |= moments.distributions(economy)
    if "policies" in keep:
        values |= moments.policies(economy)
    warning = SHORT_LADDER if values["ladder_exit_share"] > LADDER_LIMIT else ""
    return Solution("ok", economy.residual, values, warning=warning)

"""One point's steady state, as named results."""

from typing import Any

from firmkernels.models.vintage_adoption import moments
from firmkernels.models.vintage_adoption.equilibrium import steady_state
from firmkernels.protocol import Point, Solution, reporting_failure

LADDER_LIMIT = 1e-6
SHORT_LADDER = "firms fall off the last rung, so results depend on n_vintages"


@reporting_failure
def solve(point: Point, keep: frozenset[str] = frozenset()) -> Solution:
    economy = steady_state(point)
    values: dict[str, Any] = moments.summary(economy)
    if point["dynamics"]:
        from firmkernels.models.vintage_adoption.cycles import hp_moments  # spares the others scipy

        values |= hp_moments(economy)
    if "distribution" in keep:
        values |= moments.distributions(economy)
    if "policies" in keep:
        values |= moments.policies(economy)
    warning = SHORT_LADDER if values["ladder_exit_share"] > LADDER_LIMIT else ""
    return Solution("ok", economy.residual, values, warning=warning)

"""One point's steady state, as named results."""

from typing import Any

from firmkernels.models.long_shadows import moments
from firmkernels.models.long_shadows.cycles import Cycles
from firmkernels.models.long_shadows.episode import reading_warning
from firmkernels.models.long_shadows.equilibrium import steady_state
from firmkernels.models.long_shadows.layout import LOG_Q, TOTAL
from firmkernels.protocol import Point, Solution, reporting_failure


@reporting_failure
def solve(point: Point, keep: frozenset[str] = frozenset()) -> Solution:
    warnings = [reading_warning(point, point["dynamics"])]
    economy = steady_state(point)
    values: dict[str, Any] = moments.aggregates(economy)
    values |= moments.age_moments(economy) | moments.entrant_moments(economy)
    if point["dynamics"]:
        cycles = Cycles(economy)
        warnings.append(cycles.horizon_warning())
        values |= cycles.results()
    if "distribution" in keep:
        values["log_productivity"] = economy.grid[LOG_Q]
        values["distribution"] = economy.producers / economy.totals[TOTAL.firms]
    if "policies" in keep:
        values |= moments.policies(economy)
    return Solution("ok", economy.residual, values, warning="; ".join(filter(None, warnings)))

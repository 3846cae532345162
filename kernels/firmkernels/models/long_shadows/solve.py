"""One point's steady state, as named results."""

from typing import Any

from firmkernels.models.long_shadows import moments
from firmkernels.models.long_shadows.accuracy import GRID, is_in_doubt
from firmkernels.models.long_shadows.classes import class_totals
from firmkernels.models.long_shadows.cycles import Cycles
from firmkernels.models.long_shadows.economy import Economy
from firmkernels.models.long_shadows.episode import reading_warning
from firmkernels.models.long_shadows.equilibrium import steady_state
from firmkernels.models.long_shadows.layout import LOG_Q, TOTAL
from firmkernels.models.long_shadows.parameters import SETTINGS
from firmkernels.numerics.accuracy import joined
from firmkernels.protocol import Point, Solution, reporting_failure

USUAL_NODES = next(item.default for item in SETTINGS if item.name == "nodes")


@reporting_failure
def solve(point: Point, keep: frozenset[str] = frozenset()) -> Solution:
    return settled(point, keep)[0]


def settled(point: Point, keep: frozenset[str] = frozenset()) -> tuple[Solution, Point]:
    """The answer, and the point with the grid that it took. A grid coarser than the default is never refined."""
    found, economy = _on_grid(point, keep)
    if not is_in_doubt(point, economy.mass, economy.policy):
        return found, point
    finer = reporting_failure(lambda refined: _on_grid(refined, keep)[0])
    return GRID.confirmed(found, point, finer, refinements=3 if point["nodes"] >= USUAL_NODES else 0)


def _on_grid(point: Point, keep: frozenset[str]) -> tuple[Solution, Economy]:
    warnings = [reading_warning(point, point["dynamics"])]
    economy = steady_state(point)
    values: dict[str, Any] = moments.aggregates(economy)
    values |= moments.age_moments(economy) | moments.entrant_moments(economy)
    if point["dynamics"]:
        cycles = Cycles(economy)
        warnings.append(cycles.horizon_warning() or cycles.cost_warning())
        values |= cycles.results()
    if "distribution" in keep:
        values["log_productivity"] = economy.grid[LOG_Q]
        values["distribution"] = economy.producers / economy.totals[TOTAL.firms]
    if "policies" in keep:
        values |= moments.policies(economy)
    if "classes" in keep:
        values |= class_totals(economy)
    return Solution("ok", economy.residual, values, warning=joined(*warnings)), economy

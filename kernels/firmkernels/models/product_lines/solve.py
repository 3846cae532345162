"""One point's balanced growth path, as named results."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from firmkernels.models.product_lines.accuracy import GRID, is_in_doubt
from firmkernels.models.product_lines.balanced import balanced
from firmkernels.models.product_lines.classes import class_totals
from firmkernels.models.product_lines.equilibrium import Economy
from firmkernels.models.product_lines.moments import firm_growth, firm_moments
from firmkernels.models.product_lines.neural import neural_equilibrium
from firmkernels.models.product_lines.parameters import SETTINGS
from firmkernels.models.product_lines.training import network_for
from firmkernels.numerics.accuracy import joined
from firmkernels.numerics.welfare import NARROW_GAP, NEAR_GROWTH
from firmkernels.protocol import Point, Solution, reporting_failure

USUAL_EDGE_LIMIT, COARSE_STEP = 1e-3, 0.75
_MOST_STEPS_TO_LEAD = 120  # a point that took longer is near those that do not settle, and starts no other
USUAL_NODES = next(item.default for item in SETTINGS if item.name == "z_points")
ON_EDGE = "edge_share exceeds 0.001, so the results depend on the grid's bounds"
COARSE = "the distribution of productivity spans too few nodes: raise z_points, or narrow z_min and z_max"
INEXACT = "the network missed its accuracy targets against the grid: train it longer or on a smaller box"


def equilibrium(point: Point, start: np.ndarray | None = None) -> tuple[Economy, str]:
    """The economy by the point's method, and any warning."""
    warning = ""
    if point["method"] == "neural":
        network = network_for(point)
        economy = neural_equilibrium(point, network)
        warning = "" if network["accurate"] else INEXACT
    else:
        economy = balanced(point, start=start)
    return economy, joined(warning, doubts_about(economy))


def doubts_about(economy: Economy) -> str:
    return joined(
        ON_EDGE if sum(economy.edge_shares()) > USUAL_EDGE_LIMIT else "",
        COARSE if economy.grid.step > COARSE_STEP * economy.productivity_sd else "",
        NEAR_GROWTH if economy.discount < NARROW_GAP else "",
    )


@reporting_failure
def solve(
    point: Point, keep: frozenset[str] = frozenset(), start: Mapping[str, Any] | None = None
) -> Solution:
    return settled(point, keep, start)[0]


def settled(
    point: Point, keep: frozenset[str] = frozenset(), start: Mapping[str, Any] | None = None
) -> tuple[Solution, Point]:
    """The answer, and the point with the grid that it took. `start` has values and masses for some grids."""
    iterates, economies = {}, []

    def on_grid(gridded: Point) -> Solution:
        name = f"{gridded['z_points']} nodes"
        solution, economy = _on_grid(gridded, keep, (start or {}).get(name))
        iterates[name] = np.array([economy.values, economy.mass])
        economies.append(economy)
        return solution

    found = on_grid(point)
    if ON_EDGE not in found.warning and (COARSE in found.warning or is_in_doubt(economies[0], found.values)):
        # A coarser grid than the default, the linear scheme and the network are chosen on purpose, so they are kept.
        is_usual = point["z_points"] >= USUAL_NODES and (point["scheme"], point["method"]) == (
            "cubic",
            "grid",
        )
        found, point = GRID.confirmed(
            found, point, reporting_failure(on_grid), refinements=2 if is_usual else 0
        )
    if point["method"] == "grid" and all(economy.steps < _MOST_STEPS_TO_LEAD for economy in economies):
        found.iterates = iterates
    return found, point


def _on_grid(point: Point, keep: frozenset[str], start: np.ndarray | None = None) -> tuple[Solution, Economy]:
    economy, warning = equilibrium(point, start)
    grid, growth = economy.grid, firm_growth(economy)
    values: dict[str, Any] = _aggregates(economy) | firm_moments(economy, *growth)
    if "distribution" in keep:
        values |= {"lines": grid.n.copy(), "productivity": grid.z.copy(), "distribution": economy.mass}
        values["line_distribution"] = grid.n @ economy.mass
    if "policies" in keep:
        values |= _policies(economy) | {"firm_growth": growth[0]}
    if "classes" in keep:
        values |= class_totals(economy)
    return Solution("ok", economy.residual, values, warning=warning), economy


def _aggregates(economy: Economy) -> dict[str, float]:
    point, mass = economy.point, economy.mass
    research, subsidies = economy.research_cost()
    output, curvature, years = point["demand"], point["risk_aversion"] - 1, economy.growth / point["rho"]
    log_worth = math.log1p(curvature * years) / curvature if curvature else years
    captured_size = float(economy.phi @ economy.grid.q)
    return {
        "growth": economy.growth,
        "creative_destruction": economy.tau,
        "entry_rate": economy.entry,
        "interest_rate": economy.discount + economy.growth,
        "firm_mass": float(mass.sum()),
        "entrant_value": economy.entrant_value,
        "output": output,
        "consumption": output - research,
        "research_share": research / output,
        "subsidy_outlay": subsidies / output,
        "fiscal_cost": subsidies / output,
        "welfare": (output - research) * float(np.exp(log_worth)),
        "entry_share": economy.entry * (1 + point["step_external"]) ** economy.grid.power * captured_size,
        "schedule_slope": point["subsidy_slope"],
        "productivity_sd": economy.productivity_sd,
        "mean_size": economy.mean_size,
        "edge_share": sum(economy.edge_shares()),
        "refinements": 0,
        "hjb_error": float(
            np.vdot(np.abs(economy.hjb_gap()), np.abs(mass)) / np.vdot(economy.firms.profit, mass)
        ),
    }


def _policies(economy: Economy) -> dict[str, np.ndarray]:
    research, own = economy.research, economy.firms.own_share
    return {
        "policy_lines": economy.grid.n.copy(),
        "policy_productivity": economy.grid.z.copy(),
        "firm_value": economy.values,
        "internal_rd": research.internal_outlay / own,
        "external_rd": research.external_outlay / own,
        "internal_rate": research.internal_rate,
        "external_rate": research.external_rate,
        "multiplier": np.expm1(economy.firms.log_cost),
    }

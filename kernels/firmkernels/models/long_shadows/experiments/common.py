"""What the experiments share. Like the paper, they set the steady wage and output to 1."""

from dataclasses import replace
from functools import cache
from typing import Any

from firmkernels.models.long_shadows import MODEL
from firmkernels.models.long_shadows.cycles import Cycles
from firmkernels.models.long_shadows.equilibrium import steady_state
from firmkernels.models.long_shadows.parameters import AGES
from firmkernels.protocol import Point
from firmkernels.replication import AS_PUBLISHED, drawn_points, rounding_draws, values_of

DRAWS = 30
_ONE_AGE_PRINTED = (
    "eta",
    "step",
    "rd_cost",
    "rd_cost_entrant",
    "prototype_sd",
    "death_young",
    "rho_z",
    "sigma_z",
)


def cycles_of(preset: str | None = None, **changes: Any) -> Cycles:
    return Cycles(steady_state(MODEL.point(preset, normalise=True, **changes)))


def results(point: Point) -> dict[str, Any]:
    return values_of(MODEL.solve(point, frozenset()))


@cache
def paper_results(preset: str = "baseline") -> dict[str, Any]:
    return results(MODEL.point(preset, normalise=True, dynamics=True))


def spread(name: str, preset: str = "baseline", scale: float = 1.0) -> tuple[float, float]:
    """A result's range over seeded draws of parameters that round to the printed ones."""
    values = [scale * draw[name] for draw in _rounding_draws(preset)]
    return min(values), max(values)


def rounding_box(preset: str) -> list[Point]:
    """Under `as_published` few parameters are left to draw, since those that were fitted stay."""
    centre, printed = MODEL.point(preset, normalise=True, dynamics=True), MODEL.parameters
    if preset == "one_age":  # Table 6 prints its own values, and one death rate for all ages
        printed = [replace(MODEL.parameter(name), default=centre[name]) for name in _ONE_AGE_PRINTED]
    drawn = rounding_draws(printed, centre, min(DRAWS, 8) if preset == AS_PUBLISHED else DRAWS, corners=True)
    if preset == "one_age":
        drawn |= {f"death_{age}": drawn["death_young"] for age in AGES}
    points: list[Point] = [*drawn_points(centre, drawn)]
    return points + _extremes_of_growth(centre) if preset == "baseline" else points


def _extremes_of_growth(centre: Point) -> list[Point]:
    """The two corners of the box that push growth furthest, which draws in so many dimensions miss."""
    still, moves = {**centre, "dynamics": False}, {}
    for item in (item for item in MODEL.parameters if item.rounding):
        rise = results(still | {item.name: centre[item.name] + 1e-4})["growth"] - results(still)["growth"]
        moves[item.name] = item.rounding if rise > 0 else -item.rounding
    return [
        {**centre, **{name: centre[name] + side * move for name, move in moves.items()}} for side in (-1, 1)
    ]


@cache
def _rounding_draws(preset: str) -> list[dict[str, Any]]:
    solutions = [MODEL.solve(point, frozenset()) for point in rounding_box(preset)]
    return [solution.values for solution in solutions if solution.status == "ok"]

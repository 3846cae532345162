"""What the experiments share. Like the paper, they set the steady wage and output to 1."""

from functools import cache
from typing import Any

import numpy as np

from firmkernels.models.long_shadows import MODEL
from firmkernels.models.long_shadows.cycles import Cycles
from firmkernels.models.long_shadows.equilibrium import steady_state
from firmkernels.models.long_shadows.parameters import AGES
from firmkernels.protocol import Point

DRAWS = 30
_ONE_AGE_PRINTED = ("eta", "step", "rd_cost", "rd_cost_entrant", "prototype_sd", "rho_z", "sigma_z")


def cycles_of(preset: str | None = None, **changes: Any) -> Cycles:
    return Cycles(steady_state(MODEL.point(preset, normalise=True, **changes)))


def results(point: Point) -> dict[str, Any]:
    solution = MODEL.solve(point, frozenset())
    if solution.status != "ok":
        raise RuntimeError(f"an experiment's economy has no answer: {solution.message}")
    return solution.values


@cache
def paper_results(preset: str = "baseline") -> dict[str, Any]:
    return results(MODEL.point(preset, normalise=True, dynamics=True))


def spread(name: str, preset: str = "baseline", scale: float = 1.0) -> tuple[float, float]:
    """A result's range over seeded draws of parameters that round to the printed ones."""
    values = [scale * draw[name] for draw in _rounding_draws(preset)]
    return min(values), max(values)


@cache
def _rounding_draws(preset: str) -> list[dict[str, Any]]:
    rng, centre = np.random.default_rng(0), MODEL.point(preset, normalise=True, dynamics=True)
    solutions = []
    for draw in range(DRAWS):
        place = rng.uniform(-1, 1, len(MODEL.parameters))
        place = np.sign(place) if draw % 4 else place  # the extremes lie at the corners
        moves = {
            item.name: item.rounding * float(at) for item, at in zip(MODEL.parameters, place, strict=True)
        }
        if preset == "one_age":
            deaths = {f"death_{age}": moves["death_young"] for age in AGES}
            moves = {name: moves[name] for name in _ONE_AGE_PRINTED} | deaths
        point = centre | {name: centre[name] + move for name, move in moves.items()}
        solutions.append(MODEL.solve(point, frozenset()))
    return [solution.values for solution in solutions if solution.status == "ok"]

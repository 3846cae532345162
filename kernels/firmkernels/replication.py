"""What it takes to set our numbers beside a paper's: solving for an exhibit, and the rounding of printed figures."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from firmkernels.exhibits import Exhibit, Table
from firmkernels.protocol import Parameter, Point, Solution

AS_PUBLISHED = "as_published"  # the preset that holds our guess at how a paper computed its numbers


def values_of(solution: Solution) -> dict[str, Any]:
    """The results of an economy that an exhibit cannot do without."""
    if solution.status != "ok":
        raise RuntimeError(f"an experiment's economy ended as {solution.status}: {solution.message}")
    return solution.values


def walk_to_paper(
    start: Point,
    steps: Mapping[str, Mapping[str, Any]],
    measure: Callable[[Point], Sequence[float]],
    paper: Mapping[str, float],
    chosen_on: str,
) -> Exhibit:
    """The figures in `paper`, as `measure` gives them after each step. Steps add up, and end at the reading."""
    rows = []
    for changes in steps.values():
        start = {**start, **changes}
        rows.append(list(measure(start)))
    title = "From our default to the published numbers"
    note = f"Each row adds to the one above. {chosen_on} Those figures count as fitted, and are no evidence."
    return Exhibit(
        title, [Table(title, [*steps, "published"], list(paper), [*rows, list(paper.values())], note)]
    )


def half_unit(printed: str) -> float:
    """Half a unit of the last digit: 0.005 for "1.10"."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def rounding_draws(
    parameters: Sequence[Parameter], point: Point, count: int, seed: int = 0, corners: bool = False
) -> dict[str, np.ndarray]:
    """Values that round to the printed ones, as a Latin hypercube over the parameters that stand at those.

    For a result's range and not its distribution, ask for `corners`: three draws in four then go to the nearest
    corner of the box, where the extremes lie.
    """
    rng, drawn = np.random.default_rng(seed), {}
    for item in parameters:
        if item.rounding and isinstance(item.default, float) and point[item.name] == item.default:
            lower, upper = np.clip([item.default - item.rounding, item.default + item.rounding], *item.bounds)
            shares = (rng.permutation(count) + rng.random(count)) / count
            if corners:
                shares = np.where(np.arange(count) % 4, shares.round(), shares)
            drawn[item.name] = lower + (upper - lower) * shares
    return drawn


def drawn_points(point: Point, drawn: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    rows = zip(*(column.tolist() for column in drawn.values()), strict=True)
    return [{**point, **dict(zip(drawn, row, strict=True))} for row in rows]

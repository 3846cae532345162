"""What the experiments share."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from firmkernels.exhibits import Plot, Series
from firmkernels.models.pecking_order import MODEL
from firmkernels.models.pecking_order.equilibrium import Constrained
from firmkernels.models.pecking_order.pecuniary import economy_at
from firmkernels.models.pecking_order.transition import find_path, path_values
from firmkernels.protocol import Change, Point
from firmkernels.replication import AS_PUBLISHED, drawn_points, rounding_draws, values_of

NET_WORTH = "net worth (units of Z)"
TARGET_GROWTH = 0.02
SMALL_ENTRANTS = "The preset table6, whose entrants are far smaller than the text says, gives {:.3g}."
_LEVELS = {"output": "Output", "investment": "Investment", "rd": "R&D", "consumption": "Consumption"}


def balanced(point: Point | None = None) -> Constrained:
    economy = economy_at(point or MODEL.point())
    economy.solve()
    return economy


def results(point: Point, **changes: Any) -> dict[str, Any]:
    return values_of(MODEL.solve({**point, **changes}, frozenset()))


def matching(point: Point, name: str, growth: float, lower: float, upper: float) -> float:
    """The value of a parameter that gives this growth."""
    return brentq(lambda value: results(point, **{name: value})["growth"] - growth, lower, upper, xtol=1e-8)


def matching_subsidy(point: Point) -> float:
    return matching(point, "subsidy", results(point, planner=True)["growth"], 0.0, 0.35)


@cache
def rounding_box(preset: str | None = None) -> list[Point]:
    """Seeded draws of parameters that round to the printed ones and give the paper's 2% growth."""
    centre, box = MODEL.point(preset), list[Point]()
    for point in drawn_points(
        centre, rounding_draws(MODEL.parameters, centre, 16 if preset == AS_PUBLISHED else 60, corners=True)
    ):
        low, high = (results(point, beta=beta)["growth"] for beta in (0.965, 0.975))
        if low < TARGET_GROWTH < high:
            box.append(point | {"beta": matching(point, "beta", TARGET_GROWTH, 0.965, 0.975)})
    return box


def spread(
    measure: Callable[[Point], float], preset: str | None = None, most: int | None = None
) -> tuple[float, float]:
    """`most` limits the draws of a costly measure, whose range is then too narrow rather than too wide."""
    values = [measure(point) for point in rounding_box(preset)[:most]]
    return min(values), max(values)


def path_after(changes: Mapping[str, Any], base: Point | None = None, **shape: Any) -> dict[str, Any]:
    """A transition's results, with `NAME_gap` for each level's per cent gap from the old path."""
    base = base or MODEL.point()
    episode, path = find_path(base, {**base, **changes}, Change(MODEL.years, **shape))
    values, old = path_values(episode, path), episode.old.accounts
    before = old._asdict() | {"investment": old.output - old.consumption - old.rd}
    for name in _LEVELS:
        values[f"{name}_gap"] = 100 * (values[f"{name}_path"] * values["trend_path"] / before[name] - 1)
    return values | {"episode": episode, "path": path}


def path_plots(paths: Mapping[str, Mapping[str, Any]], years: int) -> list[Plot]:
    def plot(title: str, unit: str, name: str, scale: float) -> Plot:
        series = [
            Series(label, np.arange(years), scale * values[name][:years], "dashed" if number else "line")
            for number, (label, values) in enumerate(paths.items())
        ]
        return Plot(title, "year", unit, series)

    rates = {"growth": "Growth", "interest_rate": "Interest rate"}
    return [
        *(plot(title, "% a year", f"{name}_path", 100) for name, title in rates.items()),
        *(plot(title, "% above the old path", f"{name}_gap", 1) for name, title in _LEVELS.items()),
    ]

"""The paper's solver: an equilibrium in which V = n q exp(net(state, aggregates, parameters)).

A network is a set of named arrays: `layer_0` to `layer_2`, and `range_NAME` for the state, the aggregates and every
parameter. Those with some width are the inputs, in the order of their names. The others are held fixed.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from firmkernels.models.product_lines.balanced import balanced
from firmkernels.models.product_lines.equilibrium import Economy
from firmkernels.models.product_lines.parameters import PARAMETERS
from firmkernels.models.product_lines.perceptron import activations
from firmkernels.protocol import Point, Unsolved

Network = Mapping[str, Any]
Ranges = Mapping[str, tuple[float, float]]

AGGREGATES = ("growth", "creative_destruction", "productivity_sd")
GIVEN = (*(item.name for item in PARAMETERS), "n_max")
_ROUNDING = 1e-12  # so that the box's own ends, as a user would type them, lie inside


def aggregates_of(economy: Economy) -> dict[str, float]:
    return dict(zip(AGGREGATES, (economy.growth, economy.tau, economy.productivity_sd), strict=True))


def ranges_of(network: Network) -> Ranges:
    names = (name for name in network if name.startswith("range_"))
    return {name.removeprefix("range_"): (float(network[name][0]), float(network[name][1])) for name in names}


def scaled_inputs(ranges: Ranges, values: Mapping[str, Any]) -> np.ndarray:
    """The inputs along a last axis, each running from -1 to 1 over its range."""
    columns = [(2 * values[name] - a - b) / (b - a) for name, (a, b) in sorted(ranges.items()) if a < b]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def neural_equilibrium(point: Point, network: Network) -> Economy:
    ranges, layers = ranges_of(network), [network[f"layer_{depth}"] for depth in range(3)]
    check_covers(ranges, point)

    def values(economy: Economy) -> np.ndarray:
        grid = economy.grid
        # Beyond the box V is in proportion to q, so one node on each side stands for all.
        log_z, node = np.unique(np.clip(grid.log_z, *ranges["log_z"]), return_inverse=True)
        trial = {name: np.clip(value, *ranges[name]) for name, value in aggregates_of(economy).items()}
        inputs = scaled_inputs(ranges, {**point, **trial, "log_n": np.log(grid.n)[:, None], "log_z": log_z})
        return grid.size * np.exp(activations(layers, inputs)[-1][:, node, 0])

    economy = balanced(point, values)
    _check_inside(ranges, aggregates_of(economy))
    return economy


def check_covers(ranges: Ranges, point: Point) -> None:
    check_supported(point)
    _check_inside(ranges, {name: point[name] for name in GIVEN})


def check_supported(point: Point) -> None:
    if point["target_subsidy"]:
        raise Unsolved(
            "invalid", "the network takes subsidy_slope, not target_subsidy: use the grid's schedule_slope"
        )
    if (point["capture_weights"], point["growth_rule"]) != ("lines", "normalised"):
        raise Unsolved(
            "invalid", "the network assumes a mean q of 1, and so the default capture_weights and growth_rule"
        )


def _check_inside(ranges: Ranges, values: Mapping[str, float]) -> None:
    for name, value in values.items():
        lower, upper = ranges[name]
        if value != lower and not lower - _ROUNDING * abs(lower) <= value <= upper + _ROUNDING * abs(upper):
            trained = f"from {lower:.6g} to {upper:.6g}" if lower < upper else f"= {lower:.6g}"
            raise Unsolved(
                "invalid", f"outside the training box: the network was trained for {name} {trained} only"
            )

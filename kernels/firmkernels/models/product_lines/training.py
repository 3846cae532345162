"""Training a network over a box of parameters, and testing it against the grid."""

import contextlib
import math
import threading
from collections.abc import Iterator
from functools import cache

import numpy as np

from firmkernels.models.product_lines.balanced import balanced
from firmkernels.models.product_lines.equilibrium import Economy
from firmkernels.models.product_lines.hjb_loss import TrainingPoints, minimise
from firmkernels.models.product_lines.neural import (
    AGGREGATES,
    GIVEN,
    Network,
    Ranges,
    aggregates_of,
    check_covers,
    check_supported,
    neural_equilibrium,
)
from firmkernels.models.product_lines.parameters import NINE, PARAMETERS, SETTINGS
from firmkernels.models.product_lines.perceptron import random_layers
from firmkernels.protocol import TRAINED, Point, Solution, Unsolved, reporting_failure

DEFAULT_REACH = 0.1
SCOUTS, MARGIN = 32, 0.1  # grid solves that set the aggregates' ranges, and the share added at each end
TESTS, TESTED_Z = 12, (0.5, 2.0)
TARGETS = {"growth_error": 1e-4, "creative_destruction_error": 5e-4, "value_error": 0.01}
_DEFAULTS = {item.name: item.default for item in (*PARAMETERS, *SETTINGS)}
_EFFORT = ("training_points", "training_steps", "network_width")
_TRAINING = threading.Lock()


@reporting_failure
def train(point: Point, box: Ranges, seed: int) -> Solution:
    network, residual = _trained(point, box or default_box(point), np.random.default_rng(seed))
    missed = [f"{name} is {network[name]:.2g}" for name, most in TARGETS.items() if not network[name] <= most]
    warning = f"against the grid, {' and '.join(missed)}: train longer or on a smaller box" if missed else ""
    return Solution("ok", residual, {**network, "accurate": float(not missed)}, warning=warning)


def network_for(point: Point) -> Network:
    """The point's own network, or else one for the box around the default parameters."""
    if TRAINED in point:
        if "range_log_n" not in point[TRAINED]:
            raise Unsolved("invalid", "the network was not trained for product_lines")
        return point[TRAINED]
    check_covers(_parameter_ranges(_DEFAULTS, default_box(_DEFAULTS)), point)  # before the wait for training
    with _TRAINING:
        solution = _default_training(*(point[name] for name in _EFFORT))
    if solution.status != "ok":
        raise Unsolved(solution.status, solution.message)
    return solution.values


@cache
def _default_training(*effort: int) -> Solution:
    return train(_DEFAULTS | dict(zip(_EFFORT, effort, strict=True)), {}, 0)


def default_box(point: Point) -> Ranges:
    reach = {name: DEFAULT_REACH * abs(point[name]) for name in NINE}
    return {name: (point[name] - by, point[name] + by) for name, by in reach.items() if 0 < by < math.inf}


def _parameter_ranges(point: Point, box: Ranges) -> Ranges:
    return {**{name: (point[name], point[name]) for name in GIVEN}, **box}


def errors(neural: Economy, exact: Economy) -> dict[str, float]:
    tested = (exact.grid.z >= TESTED_Z[0]) & (exact.grid.z <= TESTED_Z[1])
    values = float(np.abs(neural.values / exact.values - 1)[:, tested].max())
    return dict(
        zip(TARGETS, (abs(neural.growth - exact.growth), abs(neural.tau - exact.tau), values), strict=True)
    )


def _trained(point: Point, box: Ranges, rng: np.random.Generator) -> tuple[Network, float]:
    check_supported(point)
    _check_box(box)
    ranges = {**_parameter_ranges(point, box), **_state_ranges(_scouts(point, box, rng))}
    sample = TrainingPoints(ranges, point["training_points"], rng)
    # The first guess is the value of a firm that does no R&D.
    decay = sample.draws["rho"] + sample.draws["creative_destruction"]
    decay += (sample.draws["risk_aversion"] + sample.draws["epsilon"] - 2) * sample.draws["growth"]
    bias = math.log(np.mean(sample.draws["demand"] / sample.draws["epsilon"]) / np.mean(decay))
    start = random_layers(sample.inputs.shape[-1], point["network_width"], bias, rng)
    layers, residual = minimise(sample, start, point["training_steps"])
    network = {f"range_{name}": np.array(ends, float) for name, ends in ranges.items()}
    network |= {f"layer_{depth}": layer for depth, layer in enumerate(layers)}
    places = np.vstack([rng.random((TESTS // 2, len(box))), rng.integers(0, 2, (TESTS // 2, len(box)))])
    return {**network, **_worst_errors(network, _solved(point, box, places))}, residual


def _check_box(box: Ranges) -> None:
    allowed = {item.name: item for item in PARAMETERS if item.name != "target_subsidy"}
    for name, ends in box.items():
        if name not in allowed:
            raise Unsolved(
                "invalid", f"{name} cannot vary in a training box; choose from {', '.join(allowed)}"
            )
        if not all(math.isfinite(end) and allowed[name].contains(end) for end in ends):
            raise Unsolved("invalid", f"the box for {name} must be finite and within {allowed[name].range}")


def _solved(point: Point, box: Ranges, places: np.ndarray) -> Iterator[Economy]:
    """The grid's equilibria, where it has them, at these shares of the way along each side of the box."""
    for shares in places:
        moved = {
            name: a + (b - a) * share
            for (name, (a, b)), share in zip(sorted(box.items()), shares, strict=True)
        }
        with contextlib.suppress(Unsolved):
            yield balanced({**point, **moved})


def _scouts(point: Point, box: Ranges, rng: np.random.Generator) -> list[Economy]:
    """Random points of the box, and the corners where a linear fit to them puts each aggregate's extremes."""
    scouts = list(_solved(point, box, rng.random((SCOUTS, len(box)))))
    if len(scouts) < SCOUTS / 2:
        raise Unsolved("invalid", "most of the training box has no equilibrium on the grid")
    places = np.array([[1.0, *(economy.point[name] for name in sorted(box))] for economy in scouts])
    slopes = np.linalg.lstsq(places, [list(aggregates_of(economy).values()) for economy in scouts])[0][1:].T
    return [*scouts, *_solved(point, box, np.vstack([slopes > 0, slopes < 0]))]


def _state_ranges(scouts: list[Economy]) -> Ranges:
    ranges = {}
    for name in AGGREGATES:
        seen = [aggregates_of(economy)[name] for economy in scouts]
        margin = MARGIN * (max(seen) - min(seen)) + 0.02 * max(seen)
        ranges[name] = (max(min(seen) - margin, min(seen) / 2), max(seen) + margin)
    reach = max(1.15, 4 * ranges["productivity_sd"][1])
    return {**ranges, "log_z": (-reach, reach), "log_n": (0.0, math.log(scouts[0].point["n_max"]))}


def _worst_errors(network: Network, exact: Iterator[Economy]) -> dict[str, float]:
    found = []
    for economy in exact:
        with contextlib.suppress(Unsolved):  # a point that the network refuses gives no wrong number
            found.append(errors(neural_equilibrium(economy.point, network), economy))
    worst = {name: max((each[name] for each in found), default=math.nan) for name in TARGETS}
    return worst | {"tested_points": len(found)}

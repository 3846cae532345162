"""How many points are `ok`, carry no warning, and are more than 1% from a much finer solution.

`python -m benchmarks.accuracy long_shadows --share 0.1 --seed 1` tries a part, and lists its misses.
"""

import argparse
import importlib
import itertools
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks.draws import economies
from benchmarks.harness import Row, cpu_seconds, show
from firmkernels.models.vintage_adoption import cycles
from firmkernels.models.vintage_adoption.transition import FREE_ENTRY
from firmkernels.numerics.accuracy import GridCheck
from firmkernels.protocol import Change, Model, Solution
from firmsweep.core.registry import load_model
from firmsweep.engine.solving import Solver, Work

SMALL = 1e-3  # an error counts as a share of the result, or of this if that is smaller
OF_THE_GRID = ("refinements", "edge_share", "hjb_error", "top_rd_share", "ladder_exit_share")
PATHS, SECONDS = 100, 4.0
SEED = 100  # the models' signs of error were set on other draws


@dataclass(frozen=True)
class Case:
    presets: tuple[str | None, ...]
    finer: Callable[[dict], dict]
    floors: dict[str, float] = field(default_factory=dict)  # in place of SMALL
    extras: dict[str, bool] = field(default_factory=dict)  # settings that add results
    extras_every: int = 1
    count: int = 1000


CASES = {
    "pecking_order": Case(
        (None, None, None, None, "table4", "table6", "labour", "earnings"),
        lambda _: {"policy_nodes": 2048, "measure_nodes": 8000, "shock_nodes": 21},
        {"mean_leverage": 0.02},
        extras={"moments": True},
        extras_every=2,
    ),
    "long_shadows": Case(
        (None, None, "refit", "one_age"),
        lambda _: {"nodes": 2401, "grid_width": 3.0, "horizon": 250},
        extras={"dynamics": True},
        extras_every=20,
    ),
    "vintage_adoption": Case(
        (None,),
        lambda point: {"n_vintages": 4 * point["n_vintages"], "tolerance": 1e-11},
        extras={"dynamics": True},
        extras_every=10,
    ),
    "product_lines": Case(
        (None, None, None, "table7"),
        lambda _: {
            "z_points": 641,
            "z_min": 0.02,
            "z_max": 30.0,
            "n_max": 20,
            "capture_spacing": 0.05,
            "tolerance": 1e-7,
        },
        {"constrained_share": 0.25},
    ),
    "rd_spillovers": Case(
        (None,),
        lambda _: {"cash_nodes": 144, "rd_nodes": 72, "cash_span": 8.0, "rd_max": 80.0, "tolerance": 1e-6},
        {"entrant_rd_share": 1.0, "share_without_rd": 2.0, "compensating_variation": 0.01},
        count=200,
    ),
}

# A solve, and the same on the finer grid, with a few words on the point.
Trial = tuple[Callable[[], Solution], Callable[[], Solution], object]


def steady_states(model: Model, case: Case, seed: int) -> Iterator[Trial]:
    solve = Solver(model, Work(model.name)).solve
    for number, (start, changes) in enumerate(economies(model, case.presets, seed)):
        point = start | changes | (case.extras if number % case.extras_every == 0 else {})
        yield (
            partial(solve, point, point),
            partial(solve, point | case.finer(point), point),
            changed(model, point),
        )


def paths(model: Model, case: Case, seed: int) -> Iterator[Trial]:
    """By turns, from a preset to a random economy, and a random subsidy in one. The finer path is also longer."""
    rng = np.random.default_rng(seed)
    for number, (start, changes) in enumerate(economies(model, case.presets, seed + 1000)):
        base = start | changes if number % 2 else start
        target = base | (
            model.levers["rd_subsidy"].apply(base, rng.uniform(-0.3, 0.3)) if number % 2 else changes
        )
        shapes = ({}, {}, {"persistence": 0.7}, {"delay": 3}, {"persistence": 0.7, "prices": "fixed"})
        change = Change(model.years, **shapes[rng.integers(len(shapes))])
        ours, longer = (
            Solver(model, Work(model.name, change=replace(change, years=k * change.years))) for k in (1, 2)
        )
        finer = case.finer(target) | PATH_GRIDS[model.name]
        about = changed(model, base), changed(model, target), change
        yield partial(ours.solve, target, base), partial(longer.solve, target | finer, base | finer), about


# The models whose paths are counted, with their finer grid where that of steady states would take too long.
PATH_GRIDS = {
    "vintage_adoption": {},
    "pecking_order": {"policy_nodes": 384, "measure_nodes": 1500, "shock_nodes": 11},
    "long_shadows": {"nodes": 721, "grid_width": 2.4},
}


def changed(model: Model, point: dict) -> dict:
    return {name: value for name, value in point.items() if value != model.inputs[name].default}


def within(seconds: float, solve: Callable[[], Solution]) -> Solution:
    """An exception or a time-out is an `error`, as in a sweep."""

    def stop(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        with np.errstate(all="ignore"):
            return solve()
    except (
        ArithmeticError,
        ValueError,
        TimeoutError,
        SystemError,
    ) as error:  # numba turns a time-out into the last
        return Solution("error", message=repr(error))
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def errors(ours: Solution, finer: Solution, floors: dict[str, float]) -> dict[str, float]:
    """Of each scalar, and of each path at its worst over its largest size."""
    found = {}
    for name, value in ours.values.items():
        exact = np.atleast_1d(finer.values[name])[: np.size(value)]
        if name not in OF_THE_GRID and not (np.isnan(value).all() and np.isnan(exact).all()):
            error = np.abs(value - exact).max() / max(np.abs(exact).max(), floors.get(name, SMALL))
            found[name] = float(np.nan_to_num(error, nan=np.inf))
    return found


def verdict(model: Model, case: Case, trial: Trial) -> str:
    ours = within(SECONDS * (1.5 if model.name == "rd_spillovers" else 1), trial[0])
    if ours.status == "error":
        print(model.name, ours.message, trial[2], file=sys.stderr)
    if ours.status != "ok":
        return "refused"
    if ours.warning.replace(ALWAYS.get(model.name, ""), ""):
        return "warned"
    if not all(
        np.isfinite(value).all() or model.outputs[name].undefined for name, value in ours.values.items()
    ):
        print(model.name, "not finite", trial[2], file=sys.stderr)
        return "wrong"
    with (
        patch.object(GridCheck, "confirmed", lambda _, found, point, *__, **___: (found, point)),
        patch.object(cycles, "YEARS", 300),
    ):
        finer = within(10 * SECONDS, trial[1])
    if finer.status != "ok":
        print(model.name, "unchecked:", finer.message, trial[2], file=sys.stderr)
        return "unchecked"
    if misses := {name: round(e, 4) for name, e in errors(ours, finer, case.floors).items() if e > 0.01}:
        print(model.name, "wrong:", misses, trial[2], file=sys.stderr)
        return "wrong"
    return "right" if max(errors(ours, finer, {}).values()) <= 0.01 else "right to its floor"


# This comes with every path of the model, and says nothing of accuracy.
ALWAYS = {"vintage_adoption": FREE_ENTRY}


def counted(name: str, what: str, trials: Iterator[Trial], count: int) -> Row:
    model = load_model(name)
    found: Counter[str] = Counter()
    for done, trial in enumerate(itertools.islice(trials, count), 1):
        found[verdict(model, CASES[name], trial)] += 1
        if done % max(count // 5, 1) == 0:
            print(f"{name}: {done} of {count} {what}", dict(found), file=sys.stderr)
    kinds = ("right", "right to its floor", "warned", "refused", "unchecked")
    detail = ", ".join(f"{found[kind]} {kind}" for kind in kinds if found[kind])
    return Row(
        f"{name}, {count:,} {what}",
        "a much finer solution",
        found["wrong"],
        "silently wrong",
        None,
        0,
        detail,
    )


def cost(model: Model) -> Row:
    """Of the checks, at the defaults but for a subsidy, which no model has cached."""
    module = importlib.import_module(f"firmkernels.models.{model.name}.solve")
    point, keep = model.point(subsidy=0.1), frozenset[str]()
    checked = partial(getattr(module, "_economy", module.solve), point, keep)
    repeats = max(1, round(0.05 / cpu_seconds(checked, 1)))

    def seconds(solve: Callable[[], object]) -> float:
        return cpu_seconds(lambda: [solve() for _ in range(repeats)], 1)

    def unchecked() -> float:
        if hasattr(module, "_on_grid"):
            return seconds(partial(module._on_grid, point, keep))
        with patch.object(module, "doubts_about", lambda *_: ""):
            return seconds(checked)

    ratio = np.median([seconds(checked) / unchecked() for _ in range(9)])
    return Row(f"{model.name}, with its checks", "without them", float(ratio), "times the cost", None, 1.2)


def measure(names: tuple[str, ...] = tuple(CASES), share: float = 1.0, seed: int = SEED) -> Iterator[Row]:
    for name in names:
        model, case = load_model(name), CASES[name]
        model.solve(model.point(**case.extras), frozenset())  # compiling is not on the clock
        yield cost(model)
        yield counted(name, "economies", steady_states(model, case, seed), round(share * case.count))
        if name in PATH_GRIDS and model.transition:
            model.transition(model.point(), model.point(subsidy=0.1), Change(model.years), frozenset())
            yield counted(name, "paths", paths(model, case, seed), round(share * PATHS))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(CASES))
    parser.add_argument("--share", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=SEED)
    chosen = parser.parse_args()
    show(measure(tuple(chosen.models), chosen.share, chosen.seed))

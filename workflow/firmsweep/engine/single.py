"""One point, solved in this process. It needs no xarray, which keeps `firmsweep solve` quick."""

import math
from pathlib import Path

import numpy as np

from firmkernels.errors import InputError
from firmkernels.protocol import TRAINED, Change, Point, Result, Solution
from firmsweep.core.registry import load_model, running
from firmsweep.engine.solving import Solver, Work, warning_of


def solve_single(
    reference: str,
    point: Point,
    *,
    keep: frozenset[str] = frozenset(),
    base: Point | None = None,
    change: Change | None = None,
    network: str | Path | None = None,
) -> tuple[Solution, list[Result]]:
    """The solution and the results that it holds. Those of a failed point are NaN, if their shape is known."""
    model = load_model(reference)
    solver = Solver(model, Work(reference, keep, change))
    trained = {}
    if network is not None:
        from firmsweep.io.weights import read_weights

        trained[TRAINED] = read_weights(Path(network))
    try:
        with running(reference):
            solution = solver.solve({**point, **trained}, {**(base or {}), **trained})
    except InputError:
        raise
    except Exception as error:
        solution = Solution("error", message=f"{type(error).__name__}: {error}")
    results = [item for item in solver.results if not item.needs or point[item.needs]]
    solution.warning = warning_of(solution, results)
    if solution.status != "ok":
        sizes = {dim: len(labels) for dim, labels in model.labels.items()}
        sizes |= {"year": change.years} if change else {}
        solution.values = {
            item.name: np.full([sizes[dim] for dim in item.dims], math.nan) if item.dims else math.nan
            for item in results
            if {*item.dims} <= {*sizes}
        }
    return solution, [item for item in results if item.name in solution.values]

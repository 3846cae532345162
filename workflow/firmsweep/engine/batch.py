"""A batch of points that are known beforehand, as a task for a child process."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from firmkernels.protocol import TRAINED, Lazy, Solution, Value
from firmsweep.core.registry import load_model
from firmsweep.engine.guard import GUARD, SECONDS_BETWEEN_REPORTS, Code, PointError
from firmsweep.engine.isolation import isolated
from firmsweep.engine.points import BASE
from firmsweep.engine.solving import Rows, Solver, Work


@dataclass(frozen=True)
class Batch:
    work: Work
    code: Code
    fixed: Mapping[str, Value]
    columns: Mapping[str, np.ndarray]
    point_timeout: float
    warm: bool = False  # whether a point may start from its neighbours
    first_row: int = 0  # those before it were solved by a child that has since died
    last_lost: int = 0  # it goes on to this row whatever the time, or a point that hung would get a second go
    deadline: float = math.inf  # by `time.monotonic`; rows that it has not begun by then are left

    def after(self, sent: list[Rows], lost: Mapping[int, str]) -> "Batch":
        return replace(self, first_row=sum(len(rows.status) for rows in sent), last_lost=max(lost, default=0))

    def only(self, rows: np.ndarray) -> "Batch":
        return replace(self, columns={name: column[rows] for name, column in self.columns.items()})

    def run(self, send: Callable[[Rows], None]) -> None:
        solver, trained = Solver(load_model(self.work.model), self.work, self.warm), self._trained()
        if self.work.change and isinstance(solver.model.transition, Lazy):
            _ = solver.model.transition.function  # imported before any point's clock runs
        fixed, fixed_base = _split(self.fixed)
        columns, base_columns = _split({name: column.tolist() for name, column in self.columns.items()})
        size = len(next(iter(self.columns.values())))
        solutions: list[Solution] = []
        last_report = time.monotonic()
        for row in range(self.first_row, size):
            point = fixed | trained | {name: column[row] for name, column in columns.items()}
            base = fixed_base | trained | {name: column[row] for name, column in base_columns.items()}
            try:
                solutions.append(GUARD.watch(row, solver.solve, point, base))
            except Exception as error:
                solutions.append(_failure(error))
            now = time.monotonic()
            is_last = row == size - 1 or (now > self.deadline and row >= self.last_lost)
            if is_last or now - last_report > SECONDS_BETWEEN_REPORTS:
                send(_packed(solutions, solver))
                solutions, last_report = [], time.monotonic()
            if is_last:
                return

    def _trained(self) -> dict[str, Any]:
        if self.work.network is None:
            return {}
        from firmsweep.io.weights import read_weights

        return {TRAINED: read_weights(self.work.network)}


def solve_batch(batch: Batch) -> Rows:
    return Rows.joined(isolated(batch))


def _failure(error: Exception) -> Solution:
    return Solution("error", message=str(PointError.of(error)))


def _split(named: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    target = {name: value for name, value in named.items() if not name.startswith(BASE)}
    return target, {name.removeprefix(BASE): value for name, value in named.items() if name not in target}


def _packed(solutions: list[Solution], solver: Solver) -> Rows:
    """Values that do not fit their declaration are an error of the point that returned them."""
    try:
        return Rows.of(solutions, solver.results)
    except (TypeError, ValueError) as error:
        if len(solutions) == 1:
            return Rows.of([_failure(error)], [])
        return Rows.joined([_packed([solution], solver) for solution in solutions])

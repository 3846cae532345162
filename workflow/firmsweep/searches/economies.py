"""Solving the economies of a search through the sweep engine, which keeps and reuses them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmkernels.protocol import Point
from firmsweep.sweeps.engine import Engine
from firmsweep.sweeps.points import Points
from firmsweep.sweeps.solving import Work


@dataclass(frozen=True)
class Answer:
    status: str
    detail: str  # why it failed, or else the model's warning
    values: dict[str, float]  # the scalar results

    def __getitem__(self, name: str) -> float:
        return self.values.get(name, math.nan)


@dataclass
class Economies:
    engine: Engine
    work: Work
    base: Point  # where a transition starts
    computed: int = 0
    reused: int = 0

    def solve(self, points: Sequence[Point], label: str = "") -> list[Answer]:
        columns = {name: np.array([point[name] for point in points]) for name in self.base}
        design = Points(self.base, {"point": columns})
        solved = self.engine.solve(
            self.work, design.starting_from(self.base) if self.work.change else design, label
        )
        self.computed, self.reused = self.computed + solved.computed, self.reused + solved.reused
        scalars = {name: solved[name] for name, result in solved.results.items() if not result.dims}
        texts = zip(solved["status"], solved["message"], solved["warning"], strict=True)
        return [
            Answer(status, message or warning, {name: float(column[row]) for name, column in scalars.items()})
            for row, (status, message, warning) in enumerate(texts)
        ]

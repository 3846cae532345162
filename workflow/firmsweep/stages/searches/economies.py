"""Solving the economies of a search through the engine, which keeps and reuses them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from firmkernels.protocol import Point
from firmsweep.engine.engine import Design, Engine
from firmsweep.engine.points import listed
from firmsweep.engine.solved import Solved
from firmsweep.engine.solving import Work


class Request(NamedTuple):
    economy: str  # its label
    base: Point  # where a transition starts
    point: Point


@dataclass(frozen=True)
class Answer:
    status: str
    detail: str  # why it failed, or else the model's warning
    values: dict[str, float]  # the scalar results

    def __getitem__(self, name: str) -> float:
        return self.values.get(name, math.nan)

    @property
    def cause(self) -> str:
        """Why it lacks a number."""
        return (
            "it is undefined" if self.status == "ok" else ": ".join(filter(None, (self.status, self.detail)))
        )


@dataclass
class Economies:
    engine: Engine
    works: dict[str, Work]  # by label
    solved: list[Solved] = field(default_factory=list)

    def answer(self, requests: Sequence[Request]) -> list[Answer]:
        places = {
            label: own
            for label in self.works
            if (own := [place for place, request in enumerate(requests) if request.economy == label])
        }
        designs = [
            self._design(self.works[label], [requests[at] for at in own]) for label, own in places.items()
        ]
        answers: dict[int, Answer] = {}
        for own, solved in zip(places.values(), self.engine.solve_all(designs), strict=True):
            answers.update(zip(own, self._answers(solved), strict=True))
        return [answers[place] for place in range(len(requests))]

    @staticmethod
    def _design(work: Work, requests: list[Request]) -> Design:
        bases = [request.base for request in requests] if work.change else None
        return work, listed([request.point for request in requests], bases)

    def _answers(self, solved: Solved) -> list[Answer]:
        self.solved.append(solved)
        scalars = {name: solved[name] for name, result in solved.results.items() if not result.dims}
        texts = zip(solved["status"], solved["message"], solved["warning"], strict=True)
        return [
            Answer(status, message or warning, {name: float(column[row]) for name, column in scalars.items()})
            for row, (status, message, warning) in enumerate(texts)
        ]

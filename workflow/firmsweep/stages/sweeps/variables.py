"""A sweep's variables: its results, and their bands."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from firmkernels.protocol import Result
from firmsweep.core.economy import Uncertainty
from firmsweep.engine.draws import quantile
from firmsweep.engine.solved import RESIDUAL, TEXTS

_TEXT_MEANINGS = {
    "status": "ok, no_equilibrium, not_converged, off_grid, invalid or error",
    "message": "why the point is not ok",
    "warning": "why the point must be read with care",
}

_BLOCK_NUMBERS = 4_000_000


@dataclass(frozen=True)
class Variable:
    """Values at every point of a design, which are read only when asked for."""

    result: Result
    row_shape: tuple[int, ...]
    take: Callable[[np.ndarray], np.ndarray]  # from flat positions
    is_text: bool = False


class Results(Protocol):
    """A solved design, such as a `Solved`."""

    results: dict[str, Result]

    @property
    def shape(self) -> tuple[int, ...]: ...

    def row_shape(self, name: str) -> tuple[int, ...]: ...

    def take(self, name: str, positions: np.ndarray) -> np.ndarray: ...

    def ok(self, positions: np.ndarray) -> np.ndarray: ...


def variables_of(solved: Results) -> list[Variable]:
    numbers = [
        Variable(item, solved.row_shape(name), partial(solved.take, name))
        for name, item in solved.results.items()
    ]
    texts = [
        Variable(Result(name, _TEXT_MEANINGS[name]), (), partial(solved.take, name), True) for name in TEXTS
    ]
    return [*numbers[1:], numbers[0], *texts]  # the residual goes beside the status


def band_variables(central: Results, solved: Results, asked: Uncertainty) -> list[Variable]:
    """`NAME_lower` and `NAME_upper` over the draws that solved, and the share of draws that did not."""
    draws, level = solved.shape[-1], asked.level

    def across_draws(positions: np.ndarray) -> np.ndarray:
        return positions[:, None] * draws + np.arange(draws)

    def edge(name: str, share: float, positions: np.ndarray) -> np.ndarray:
        numbers = positions.size * draws * int(np.prod(solved.row_shape(name)))
        blocks = np.array_split(positions, min(positions.size, 1 + numbers // _BLOCK_NUMBERS))
        ends = np.concatenate([quantile(solved.take(name, across_draws(block)), share) for block in blocks])
        ends[~central.ok(positions)] = np.nan
        return ends

    bands = [
        Variable(
            replace(
                item,
                name=f"{name}_{side}",
                meaning=f"{item.meaning}: {side} end of the {100 * level:g}% band",
            ),
            solved.row_shape(name),
            partial(edge, name, share),
        )
        for name, item in solved.results.items()
        if item != RESIDUAL
        for side, share in (("lower", (1 - level) / 2), ("upper", (1 + level) / 2))
    ]
    failed = Result(
        "failed_draw_share", "share of the draws that did not solve, and that the bands leave out"
    )
    return [
        *bands,
        Variable(
            failed, (), lambda positions: 1 - solved.ok(across_draws(positions)).sum(axis=1) / asked.draws
        ),
    ]

"""A sweep's variables, bands and coordinates, and writing them to Zarr a shard at a time."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import xarray as xr
import zarr
from zarr.codecs import BloscCodec

from firmkernels.protocol import Model, Result
from firmsweep.core.economy import Uncertainty
from firmsweep.core.progress import Progress
from firmsweep.engine.draws import quantile
from firmsweep.engine.solved import RESIDUAL, TEXTS
from firmsweep.io.datasets import array_coordinates, attributes_of
from firmsweep.io.stores import drafting_store, write_group
from firmsweep.stages.sweeps.design import Design

_CHUNK_POINTS = 16_384
_CHUNK_NUMBERS = 131_072  # 1 MB
_SHARD_NUMBERS = 3_000_000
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

    shape: tuple[int, ...]
    results: dict[str, Result]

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


class Layout:
    def __init__(
        self, model: Model, design: Design, variables: Sequence[Variable], attrs: Mapping[str, Any]
    ) -> None:
        self.dims, self.shape = tuple(design.points.factors), design.points.shape
        coordinates = {
            name: (dim, column, {"long_name": model.inputs[name].meaning})
            for dim, columns in design.points.factors.items()
            for name, column in columns.items()
        }
        labels = {} if design.labels is None else {"point": design.labels}
        self.variables = [_renamed(v) if v.result.name in coordinates else v for v in variables]
        sizes = {
            d: n for item in self.variables for d, n in zip(item.result.dims, item.row_shape, strict=True)
        }
        self._frame = xr.Dataset(
            coords=labels | coordinates | array_coordinates(model, sizes),
            attrs={
                **attrs,
                "design_dims": list(self.dims),
                "results": [v.result.name for v in self.variables],
            },
        )

    def in_memory(self) -> xr.Dataset:
        everything = np.arange(math.prod(self.shape))
        dataset = self._frame.assign(
            {
                item.result.name: (
                    self.dims + item.result.dims,
                    item.take(everything).reshape(self.shape + item.row_shape),
                    attributes_of(item.result),
                )
                for item in self.variables
            }
        )
        return dataset.set_coords([item.result.name for item in self.variables if item.result.is_state])

    def write(self, path: Path, label: str = "") -> None:
        numbers = sum(math.prod(item.row_shape) for item in self.variables) * math.prod(self.shape)
        with drafting_store(path) as draft, Progress(label, numbers, unit="values") as progress:
            write_group(self._frame, draft)
            group = zarr.open_group(draft, mode="r+", use_consolidated=False)
            for variable in self.variables:
                self._write_variable(group, variable, progress)

    def _states_of(self, result: Result) -> dict[str, str]:
        """The attribute from which xarray learns an array's coordinates."""
        others = (item.result for item in self.variables if item.result.is_state and not result.is_state)
        names = [state.name for state in others if {*state.dims} <= {*result.dims}]
        return {"coordinates": " ".join(names)} if names else {}

    def _write_variable(self, group: zarr.Group, variable: Variable, progress: Progress) -> None:
        row_numbers = max(math.prod(variable.row_shape), 1)
        chunk = _box(self.shape, min(_CHUNK_POINTS, _CHUNK_NUMBERS // row_numbers))
        counts = [-(-length // side) for length, side in zip(self.shape, chunk, strict=True)]
        per_shard = _box(
            counts, _SHARD_NUMBERS // (8 if variable.is_text else 1) // row_numbers // math.prod(chunk)
        )
        shard = tuple(side * count for side, count in zip(chunk, per_shard, strict=True))
        row = tuple(max(length, 1) for length in variable.row_shape)
        array = group.create_array(
            variable.result.name,
            shape=self.shape + variable.row_shape,
            dtype=str if variable.is_text else "float64",
            fill_value="" if variable.is_text else np.nan,
            chunks=chunk + row,
            shards=shard + row if shard != chunk else None,
            compressors=BloscCodec(cname="lz4", clevel=3, shuffle="shuffle"),
            dimension_names=self.dims + variable.result.dims,
            attributes={**attributes_of(variable.result), **self._states_of(variable.result)},
        )
        for origin in itertools.product(*map(range, [0] * len(shard), self.shape, shard)):
            box = tuple(
                slice(a, min(a + n, end)) for a, n, end in zip(origin, shard, self.shape, strict=True)
            )
            positions = np.ravel_multi_index(tuple(np.ogrid[box]), self.shape)
            array[box] = variable.take(positions.ravel()).reshape(positions.shape + variable.row_shape)
            progress.advance(positions.size * row_numbers)


def _renamed(variable: Variable) -> Variable:
    """A result gives up its name to a parameter's axis."""
    return replace(variable, result=replace(variable.result, name=f"{variable.result.name}_result"))


def _box(shape: Sequence[int], cells: int) -> tuple[int, ...]:
    """Near-equal sides holding at most `cells`, so that a line along any axis crosses few boxes."""
    sides, room = [1] * len(shape), float(max(cells, 1))
    for done, axis in enumerate(np.argsort(shape)):
        longest = max(1, min(shape[axis], int(room ** (1 / (len(shape) - done)) + 1e-9)))
        sides[axis] = -(-shape[axis] // -(-shape[axis] // longest))  # as many boxes, evenly filled
        room /= sides[axis]
    return tuple(sides)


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
        if item is not RESIDUAL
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

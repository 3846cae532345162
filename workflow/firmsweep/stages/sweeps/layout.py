"""A sweep as a Dataset or as a Zarr store. Workers write a large store, each shard from the parts that hold it."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from firmkernels.protocol import Model, Result
from firmsweep.cluster.late_files import still_missing
from firmsweep.cluster.pool import Pool
from firmsweep.core.progress import Progress
from firmsweep.engine.engine import NUMBERS_READ_AT_ONCE, not_shared
from firmsweep.engine.solved import Solved
from firmsweep.io.arrays import Blank, Box, boxes_of, write_coordinates
from firmsweep.io.datasets import array_coordinates, attributes_of
from firmsweep.io.stores import drafting_store
from firmsweep.stages.sweeps.design import Design
from firmsweep.stages.sweeps.variables import Variable

if TYPE_CHECKING:
    import xarray as xr

_CHUNK_POINTS = 16_384
_CHUNK_NUMBERS = 131_072  # 1 MB

# From a box of the design, or None for all of it, and each solved design within that box.
Variables = Callable[[Box | None, Mapping[str, Solved]], list[Variable]]


@dataclass(frozen=True)
class _Shards:
    """One box of several arrays, whose values come from the same rows of the same parts."""

    box: Box
    arrays: list[tuple[Blank, Variable]]
    parts: Sequence[Path] = ()
    latency_wait: float = 0.0


class Layout:
    def __init__(
        self,
        model: Model,
        design: Design,
        solved: Mapping[str, Solved],
        variables: Variables,
        attrs: Mapping[str, Any],
    ) -> None:
        self.dims, self.shape = tuple(design.points.factors), design.points.shape
        self._solved, self._variables_in = solved, variables
        inputs = {
            name: (dim, column, {"long_name": model.inputs[name].meaning})
            for dim, columns in design.points.factors.items()
            for name, column in columns.items()
        }
        labels = {} if design.labels is None else {"point": ("point", design.labels)}
        self.variables = [_renamed(v) if v.result.name in inputs else v for v in variables(None, solved)]
        sizes = {
            d: n for item in self.variables for d, n in zip(item.result.dims, item.row_shape, strict=True)
        }
        self._coordinates = labels | inputs | array_coordinates(model, sizes)
        self.attrs = {
            **attrs,
            "design_dims": list(self.dims),
            "results": [v.result.name for v in self.variables],
        }

    def in_memory(self) -> "xr.Dataset":
        import xarray as xr

        everything = np.arange(math.prod(self.shape))
        arrays = {
            item.result.name: (
                self.dims + item.result.dims,
                item.take(everything).reshape(self.shape + item.row_shape),
                attributes_of(item.result),
            )
            for item in self.variables
        }
        dataset = xr.Dataset(coords=self._coordinates, attrs=self.attrs).assign(arrays)
        return dataset.set_coords([item.result.name for item in self.variables if item.result.is_state])

    def write(self, path: Path, pool: Pool, label: str = "") -> None:
        with drafting_store(path.absolute()) as draft:
            write_coordinates(draft, self._coordinates, self.attrs)
            blanks = [self._blank(draft, variable) for variable in self.variables]
            if sum(solved.numbers for solved in self._solved.values()) <= NUMBERS_READ_AT_ONCE:
                whole = tuple(slice(0, length) for length in self.shape)
                write_shards(_Shards(whole, list(zip(blanks, self.variables, strict=True))))
            elif still_missing(self._by_workers(blanks, pool, label), pool.latency_wait):
                raise not_shared(draft)

    def _by_workers(self, blanks: list[Blank], pool: Pool, label: str) -> list[Path]:
        """Returns the files that they wrote."""
        numbers = [math.prod(variable.row_shape) for variable in self.variables]
        tasks = self._tasks(blanks, pool.latency_wait)
        files: list[Path] = []
        with Progress(label, sum(numbers) * math.prod(self.shape), unit="values") as progress:
            while True:
                for shards in itertools.islice(tasks, max(0, 2 * pool.width - pool.pending)):
                    each = sum(math.prod(variable.row_shape) for _, variable in shards.arrays)
                    pool.submit(
                        each * math.prod(side.stop - side.start for side in shards.box), write_shards, shards
                    )
                if not pool.pending:
                    return files
                count, written = pool.next_done()
                files += written
                progress.advance(count)

    def _tasks(self, blanks: list[Blank], latency_wait: float) -> Iterator[_Shards]:
        """All scalars and texts go together, and each other array alone."""
        scalars = [number for number, variable in enumerate(self.variables) if not variable.row_shape]
        for group in (scalars, *([number] for number in range(len(blanks)) if number not in scalars)):
            for box in boxes_of(self.shape, blanks[group[0]].shard):
                inside = {kind: solved.within(box) for kind, solved in self._solved.items()}
                variables = self._variables_in(box, inside)
                parts = [path for solved in inside.values() for path, _ in solved.places.parts]
                yield _Shards(
                    box, [(blanks[number], variables[number]) for number in group], parts, latency_wait
                )

    def _blank(self, draft: Path, variable: Variable) -> Blank:
        """A shard holds as many points as can be read at once, with their baselines and draws."""
        row, solved = max(math.prod(variable.row_shape), 1), self._solved.values()
        economies = sum(each.size for each in solved) // math.prod(self.shape)
        scalars = sum(not item.dims for item in self._solved["points"].results.values())
        shard_points = max(1, NUMBERS_READ_AT_ONCE // (economies * (row if variable.row_shape else scalars)))
        return Blank.create(
            draft / variable.result.name,
            dict(zip(self.dims, self.shape, strict=True)),
            dict(zip(variable.result.dims, variable.row_shape, strict=True)),
            (min(_CHUNK_POINTS, _CHUNK_NUMBERS // row, shard_points), shard_points),
            {**attributes_of(variable.result), **self._states_of(variable.result)},
            variable.is_text,
        )

    def _states_of(self, result: Result) -> dict[str, str]:
        """The attribute from which xarray learns an array's coordinates."""
        others = (item.result for item in self.variables if item.result.is_state and not result.is_state)
        names = [state.name for state in others if {*state.dims} <= {*result.dims}]
        return {"coordinates": " ".join(names)} if names else {}


def write_shards(shards: _Shards) -> list[Path]:
    if still_missing(shards.parts, shards.latency_wait) and shards.latency_wait:
        raise not_shared(shards.parts[0].parent)
    sides = tuple(side.stop - side.start for side in shards.box)
    positions, files = np.arange(math.prod(sides)), []
    for blank, variable in shards.arrays:
        files += blank.fill(shards.box, variable.take(positions).reshape(sides + variable.row_shape))
    return files


def _renamed(variable: Variable) -> Variable:
    """A result gives up its name to a parameter's axis."""
    return replace(variable, result=replace(variable.result, name=f"{variable.result.name}_result"))

"""A design's results, gathered from its parts in one pass: in memory while they fit, and then on disk."""

import math
import os
import uuid
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from firmkernels.protocol import STATUSES, Result
from firmsweep.core.progress import log
from firmsweep.engine.parts import DamagedPart, PartIndex, read_part
from firmsweep.engine.solving import corner, widest

MEMORY_BUDGET_BYTES = 100e6
_CAUSES_SHOWN, _CAUSES_STORED = 8, 100
RESIDUAL = Result("residual", "largest equilibrium error")
TEXTS = ("status", "message", "warning")


class Solved:
    """`results` are those that can be read: every scalar that was asked for, and each array returned."""

    def __init__(self, index: PartIndex, results: Sequence[Result], scratch: Path, computed: int) -> None:
        if index.missing(retry_errors=False).size:
            raise DamagedPart(index.folder)
        self.shape, self.size, self._source = index.shape, index.keys.size, index.source
        self.computed, self.reused = computed, self.size - computed
        used = set(index.used_parts())
        found = widest([shapes for path, shapes in index.parts if path in used])
        asked = (item for item in (RESIDUAL, *results) if item.name in found or not (item.dims or item.needs))
        self.results = {item.name: item for item in asked}
        self.sizes: dict[str, int] = {}
        for item in self.results.values():
            for dim, length in zip(item.dims, found.get(item.name, ()), strict=True):
                self.sizes[dim] = max(length, self.sizes.get(dim, 0))
        self._columns = self._allocate(scratch)
        self._texts: dict[str, int] = {status: code for code, status in enumerate(STATUSES)}
        self._codes = {"status": index.status} | {name: np.zeros(self.size, np.int32) for name in TEXTS[1:]}
        self._gather(index)

    def row_shape(self, name: str) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in self.results[name].dims)

    def take(self, name: str, positions: np.ndarray) -> np.ndarray:
        """A result, or one of `status`, `message` and `warning`, at these flat positions."""
        if name in TEXTS:
            return np.array(list(self._texts), dtype=object)[self._codes[name][self._source[positions]]]
        return self._columns[name].open()[self._source[positions]]

    def __getitem__(self, name: str) -> np.ndarray:
        """All of one result, shaped as the design. Failed points are NaN."""
        values = self.take(name, np.arange(self.size))
        return values.reshape(self.shape + values.shape[1:])

    def ok(self, positions: np.ndarray) -> np.ndarray:
        return self._codes["status"][self._source[positions]] == STATUSES.index("ok")

    def causes(self) -> Counter[tuple[str, str]]:
        """How many points have each status and message, or are `ok` with each warning."""
        texts, status = list(self._texts), self._codes["status"][self._source].astype(np.int64)
        detail = np.where(
            status == 0, self._codes["warning"][self._source], self._codes["message"][self._source]
        )
        pairs, counts = np.unique(status * len(texts) + detail, return_counts=True)
        named = ((texts[pair // len(texts)], texts[pair % len(texts)]) for pair in pairs)
        return Counter(dict(zip(named, counts.tolist(), strict=True)))

    def report(self, label: str) -> None:
        log.info("%s: %s points computed, %s reused", label, f"{self.computed:,}", f"{self.reused:,}")
        for (status, detail), count in self.causes().most_common(_CAUSES_SHOWN):
            if status != "ok" or detail:
                log.warning("%s: %s points %s: %s", label, f"{count:,}", status, detail)

    def _allocate(self, scratch: Path) -> dict[str, "_Column"]:
        columns, spent = {}, 0
        for name in sorted(self.results, key=lambda name: math.prod(self.row_shape(name))):
            shape = (self.size, *self.row_shape(name))
            spent += 8 * math.prod(shape)
            columns[name] = _Column(shape, scratch if spent > MEMORY_BUDGET_BYTES and all(shape) else None)
        return columns

    def _gather(self, index: PartIndex) -> None:
        for path, positions in index.by_part():
            part, rows = read_part(path, self.results), index.row[positions]
            for name, column in self._columns.items():
                block = np.full((rows.size, *column.shape[1:]), np.nan)
                if name in part.values:
                    block[:, *corner(part.values[name].shape[1:])] = part.values[name][rows]
                column.open()[positions] = block
            for name in TEXTS[1:]:
                texts, codes = np.unique(getattr(part, name)[rows], return_inverse=True)
                numbers = [self._texts.setdefault(str(text), len(self._texts)) for text in texts]
                self._codes[name][positions] = np.array(numbers)[codes]


class _Column:
    """An array in memory, or in a file that is mapped anew at each use, so that its pages do not pile up."""

    def __init__(self, shape: tuple[int, ...], scratch: Path | None) -> None:
        self.shape = shape
        self._held: np.ndarray | Path
        if scratch is None:
            self._held = np.empty(shape)
            return
        scratch.mkdir(parents=True, exist_ok=True)
        self._held = scratch / uuid.uuid4().hex
        with self._held.open("wb") as file:
            if hasattr(os, "posix_fallocate"):  # a full disk must fail here, not as a bus error later
                os.posix_fallocate(file.fileno(), 0, 8 * math.prod(shape))
            file.truncate(8 * math.prod(shape))

    def open(self) -> np.ndarray:
        return (
            np.memmap(self._held, np.float64, "r+", shape=self.shape)
            if isinstance(self._held, Path)
            else self._held
        )


def tally(designs: Sequence[Solved]) -> dict[str, Any]:
    """The attributes with which a store accounts for its points."""
    causes = sum((solved.causes() for solved in designs), Counter())
    return {
        "points_computed": sum(solved.computed for solved in designs),
        "points_reused": sum(solved.reused for solved in designs),
        "causes": [[*cause, count] for cause, count in causes.most_common(_CAUSES_STORED)],
    }

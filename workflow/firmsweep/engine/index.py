"""Where each point of a design is on disk, and how it ended. It takes 13 bytes a point, and holds no result."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np

from firmsweep.engine.parts import ERROR, Cause, Shapes, Summary, is_whole, summaries
from firmsweep.engine.points import Points

ABSENT = -1


@dataclass
class Places:
    """Its arrays run along the design's distinct points, which are again a product of factors."""

    shape: tuple[int, ...]  # of the design
    moves: Sequence[np.ndarray | None]  # for each factor that repeats rows, the distinct row of each
    parts: list[tuple[Path, Shapes]]
    causes: list[Cause]
    part: np.ndarray  # a position in `parts`, or ABSENT
    row: np.ndarray
    cause: np.ndarray  # a position in `causes`

    def source(self, positions: np.ndarray) -> np.ndarray:
        """The distinct points at these flat positions of the design."""
        if all(move is None for move in self.moves):
            return positions
        along = zip(np.unravel_index(positions, self.shape), self.moves, strict=True)
        rows = tuple(index if move is None else move[index] for index, move in along)
        return np.asarray(np.ravel_multi_index(rows, self._distinct_shape))

    def within(self, box: Sequence[slice]) -> "Places":
        """Those of a box of the design alone, small enough to send to a worker."""
        box = [*box, *[slice(None)] * (len(self.shape) - len(box))]
        kept, moves = [], []
        for side, length, move in zip(box, self.shape, self.moves, strict=True):
            rows, moved = (None, None) if move is None else np.unique(move[side], return_inverse=True)
            kept.append(np.arange(*side.indices(length)) if rows is None else rows)
            moves.append(moved)
        shape = tuple(len(range(*side.indices(length))) for side, length in zip(box, self.shape, strict=True))
        inside = tuple(box) if all(move is None for move in moves) else np.ix_(*kept)
        part, row, cause = (
            array.reshape(self._distinct_shape)[inside].ravel() for array in (self.part, self.row, self.cause)
        )
        (parts, part), (causes, cause) = _used(self.parts, part), _used(self.causes, cause)
        return Places(shape, moves, parts, causes, part, row, cause)

    def counts(self) -> Counter[Cause]:
        """How many of the design's points have ended in each way. A repeated point counts each time."""
        repeats = None
        if any(move is not None for move in self.moves):
            each = (
                np.ones(n) if move is None else np.bincount(move)
                for n, move in zip(self.shape, self.moves, strict=True)
            )
            repeats = reduce(np.multiply.outer, each).ravel()
        counts = np.bincount(self.cause + 1, repeats, len(self.causes) + 1)[1:]  # the first is ABSENT
        return +Counter(dict(zip(self.causes, map(int, counts), strict=True)))

    def used_parts(self) -> list[tuple[Path, Shapes]]:
        return _used(self.parts, self.part, renumber=False)[0]

    @property
    def _distinct_shape(self) -> tuple[int, ...]:
        return tuple(
            n if move is None else int(move.max()) + 1 for n, move in zip(self.shape, self.moves, strict=True)
        )


def _used(table: list, numbers: np.ndarray, renumber: bool = True) -> tuple[list, np.ndarray]:
    """The entries of a table that `numbers` refer to, and `numbers` as positions among those."""
    is_used = np.zeros(len(table) + 1, bool)  # the last is for ABSENT
    is_used[numbers] = True
    used = [table[number] for number in np.flatnonzero(is_used[:-1])]
    return used, (np.cumsum(is_used, dtype=np.int32) - 1)[numbers] if renumber else numbers


class PartIndex:
    """`points` is the design without its repeats, and positions here are flat positions in that."""

    def __init__(self, design: Points, folder: Path, verify: bool = False) -> None:
        """It reads the parts' keys. With `verify`, it reads all of each part in use, to drop the damaged ones."""
        self.folder, (self.points, moves) = folder, design.distinct()
        part, row, cause = (np.full(self.points.size, ABSENT, np.int32) for _ in range(3))
        self.places = Places(design.shape, moves, [], [], part, row, cause)
        self.status = np.full(self.points.size, ABSENT, np.int8)
        self._codes: dict[Cause, int] = {}
        finder = None
        for summary, keys in summaries(folder):
            finder = finder or _KeyFinder(self.points)
            positions = finder.positions(keys)
            if (positions != ABSENT).any() and (not verify or is_whole(summary.path)):
                self.add(summary, positions)

    def add(self, summary: Summary, positions: np.ndarray) -> None:
        """`positions` are those of the part's rows. An answer replaces an error, and a later error an earlier one."""
        places, known = self.places, self.status[positions]
        rows = np.flatnonzero((positions != ABSENT) & ((known == ABSENT) | (known == ERROR)))
        for cause in (cause for cause in summary.causes if cause not in self._codes):
            self._codes[cause] = len(places.causes)
            places.causes.append(cause)
        positions, causes = positions[rows], summary.cause[rows]
        places.part[positions], places.row[positions] = len(places.parts), rows
        places.cause[positions] = np.array([self._codes[cause] for cause in summary.causes])[causes]
        self.status[positions] = np.array([cause.status for cause in summary.causes])[causes]
        places.parts.append((summary.path, summary.shapes))

    def missing(self, retry_errors: bool) -> np.ndarray:
        return np.flatnonzero((self.status == ABSENT) | (retry_errors & (self.status == ERROR)))

    def used_parts(self) -> list[Path]:
        return [path for path, _ in self.places.used_parts()]


class _KeyFinder:
    """A sorted table with one word a point: the first bits of its key, and below them its position."""

    def __init__(self, points: Points) -> None:
        self._points, self._table = points, points.first_words()
        self._low_bits = np.uint64(2 ** points.size.bit_length() - 1)
        self._table &= ~self._low_bits
        self._table |= np.arange(points.size, dtype=np.uint32)
        self._table.sort()

    def positions(self, keys: np.ndarray) -> np.ndarray:
        """ABSENT where the design lacks the key."""
        words, table = keys.view("<u8").reshape(-1, 2), self._table
        found, rows = (
            np.full(len(words), ABSENT),
            np.argsort(words[:, 0]),
        )  # sorted keys are quicker to look up
        places = np.searchsorted(table, words[rows, 0] & ~self._low_bits)
        while True:  # different keys may share their first bits, so the whole key decides
            entries = table.take(places, mode="clip")
            alike = (places < table.size) & ((entries ^ words[rows, 0]) <= self._low_bits)
            if not alike.any():
                return found
            rows, places, candidates = (
                rows[alike],
                places[alike],
                (entries[alike] & self._low_bits).astype(np.int64),
            )
            gaps = self._points.words_at(candidates) ^ words.take(rows, axis=0)
            same = (gaps[:, 0] | gaps[:, 1]) == 0
            found[rows[same]] = candidates[same]
            rows, places = rows[~same], places[~same] + 1

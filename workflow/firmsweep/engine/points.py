"""A set of points, stored as a product of small tables, and the key that identifies each point."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from firmkernels.protocol import Point, Value

BASE = "base."  # names with this prefix describe the economy from which a transition starts
KEY = np.dtype("S16")

Columns = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Points:
    """Every combination of one row from each factor. A grid axis is a factor with one column.

    A factor's columns override the constants, which hold every other parameter and setting.
    """

    constants: Mapping[str, Value]
    factors: Mapping[str, Columns]  # by the name of their dimension

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(next(iter(columns.values()))) for columns in self.factors.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def fixed(self) -> dict[str, Value]:
        varied = {name for columns in self.factors.values() for name in columns}
        return {name: value for name, value in self.constants.items() if name not in varied}

    def starting_from(self, base: Mapping[str, Value]) -> "Points":
        """The same points as targets of a transition from `base`."""
        return Points(
            {**self.constants, **{BASE + name: value for name, value in base.items()}}, self.factors
        )

    def each_from(self, starts: "Points") -> "Points":
        """Each point as the target of a transition from its own base, in a design of the same shape."""
        factors = {
            dim: {**columns, **{BASE + name: column for name, column in starts.factors[dim].items()}}
            for dim, columns in self.factors.items()
        }
        return Points(self.starting_from(starts.constants).constants, factors)

    def holding(self, values: Mapping[str, Value]) -> "Points":
        """A design of the same shape, with these values at every point."""
        factors = {
            dim: {name: np.full(len(c), values[name]) if name in values else c for name, c in columns.items()}
            for dim, columns in self.factors.items()
        }
        return Points({**self.constants, **values}, factors)

    def rows(self, positions: np.ndarray) -> dict[str, np.ndarray]:
        """The varied columns at these flat positions."""
        along = np.unravel_index(positions, self.shape)
        return {
            name: column[index]
            for index, columns in zip(along, self.factors.values(), strict=True)
            for name, column in columns.items()
        }

    def within(self, box: Sequence[slice]) -> "Points":
        return self._with_rows(box)

    def distinct(self) -> tuple["Points", list[np.ndarray | None]]:
        """The design without repeated points, and for each factor that had any, where its rows went."""
        kept: list[Any] = []
        moves: list[np.ndarray | None] = []
        for hashes in self._hashes[1:]:
            if (np.diff(np.sort(hashes[:, 0])) != 0).all():
                kept.append(slice(None))
                moves.append(None)
                continue
            _, first, inverse = np.unique(as_keys(hashes), return_index=True, return_inverse=True)
            kept.append(np.sort(first))  # in the design's order, in which neighbours follow each other
            moves.append(np.searchsorted(kept[-1], first[inverse]))
        return (self if all(move is None for move in moves) else self._with_rows(kept)), moves

    def keys(self) -> np.ndarray:
        """128 bits a point: a sum of hashes of (name, value), so the order of axes plays no part."""
        return as_keys(self.words_at(np.arange(self.size)))

    def words_at(self, positions: np.ndarray) -> np.ndarray:
        """The keys at these flat positions, as two 64-bit words each."""
        along = np.unravel_index(positions, self.shape)
        parts = (hashes.take(index, axis=0) for hashes, index in zip(self._hashes[1:], along, strict=True))
        return sum(parts, self._hashes[0])

    def first_words(self) -> np.ndarray:
        """The first half of every key."""
        return reduce(np.add.outer, (hashes[:, 0] for hashes in self._hashes)).ravel()

    @cached_property
    def _hashes(self) -> list[np.ndarray]:
        """Of what is fixed, and then of each factor's rows."""
        fixed = {name: np.array([value]) for name, value in self.fixed.items()}
        return [_hash_rows(columns) for columns in (fixed, *self.factors.values())]

    def _with_rows(self, rows: Sequence[Any]) -> "Points":
        factors = {
            dim: {name: column[own] for name, column in columns.items()}
            for own, (dim, columns) in zip(rows, self.factors.items(), strict=True)
        }
        return Points(self.constants, factors)


def as_keys(words: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(words, dtype="<u8").view(KEY).ravel()


def _hash_rows(columns: Columns) -> np.ndarray:
    total = np.zeros((1, 2), np.uint64)
    for name, column in columns.items():
        salts = _words(name)
        total = total + _mix(_mix(_bits(column)[:, None] ^ salts[:2]) + salts[2:])
    return total


def _bits(column: np.ndarray) -> np.ndarray:
    if column.dtype.kind in "OUT":
        texts, positions = np.unique(column.astype(str), return_inverse=True)
        return np.array([_words(text)[0] for text in texts])[positions]
    if column.dtype.kind in "iub":
        return column.astype(np.int64).view(np.uint64)
    return (column.astype(np.float64) + 0.0).view(np.uint64)  # adding zero turns -0.0 into 0.0


def _words(text: Any) -> np.ndarray:
    return np.frombuffer(hashlib.sha256(str(text).encode()).digest(), "<u8")


def _mix(x: np.ndarray) -> np.ndarray:
    """The SplitMix64 finaliser: a bijection in which each input bit moves every output bit."""
    x = (x ^ (x >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> 27)) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> 31)


def listed(rows: Sequence[Point], bases: Sequence[Point] | None = None) -> Points:
    """Whole points, one by one. With `bases`, each is the target of a transition from its own."""

    def design(points: Sequence[Point]) -> Points:
        return Points(
            {}, {"point": {name: np.array([point[name] for point in points]) for name in points[0]}}
        )

    return design(rows) if bases is None else design(rows).each_from(design(bases))

"""Which part holds each point of a design."""

from pathlib import Path

import numpy as np

from firmsweep.sweeps.parts import ERROR, DamagedPart, read_part, summaries
from firmsweep.sweeps.points import Points

ABSENT = -1


class Index:
    """Arrays run along the design's flat positions. A repeated point is held at its first position."""

    def __init__(self, points: Points, folder: Path) -> None:
        self.folder, self.shape = folder, points.shape
        self.keys = points.keys()
        self._distinct, self._first, inverse = np.unique(self.keys, return_index=True, return_inverse=True)
        self.source = self._first[inverse]
        self.scan()

    def scan(self, verify: bool = False) -> None:
        """Read the parts' keys. With `verify`, read all of each part in use, to drop the damaged ones."""
        self.parts: list[tuple[Path, dict[str, list[int]]]] = []
        self.part = np.full(self.keys.size, ABSENT, np.int32)
        self.row = np.zeros(self.keys.size, np.int32)
        self.status = np.full(self.keys.size, ABSENT, np.int8)
        for summary in summaries(self.folder):
            place = np.searchsorted(self._distinct, summary.keys).clip(max=self._distinct.size - 1)
            positions = self._first[place]
            # An answer replaces an error, and a later error an earlier one.
            open_ = np.isin(self.status[positions], (ABSENT, ERROR))
            rows = np.flatnonzero((self._distinct[place] == summary.keys) & open_)
            if rows.size and (not verify or _is_whole(summary.path, summary.shapes)):
                positions = positions[rows]
                self.part[positions], self.row[positions] = len(self.parts), rows
                self.status[positions] = summary.status[rows]
                self.parts.append((summary.path, summary.shapes))

    def missing(self, retry_errors: bool) -> np.ndarray:
        lacking = (ABSENT, ERROR) if retry_errors else (ABSENT,)
        return np.sort(self._first[np.isin(self.status[self._first], lacking)])

    def used_parts(self) -> list[Path]:
        return [self.parts[number][0] for number in np.unique(self.part) if number != ABSENT]

    def by_part(self) -> list[tuple[Path, np.ndarray]]:
        """Each part in use, with the positions that it fills."""
        order = np.argsort(self.part, kind="stable")
        edges = np.searchsorted(self.part[order], np.arange(len(self.parts) + 1))
        spans = zip(self.parts, edges, edges[1:], strict=False)
        return [(path, order[start:stop]) for (path, _), start, stop in spans if stop > start]


def _is_whole(path: Path, shapes: dict[str, list[int]]) -> bool:
    try:
        read_part(path, shapes)
    except DamagedPart:
        return False
    return True

"""Finished points on disk: one file a batch, in a folder for each model, code version and kind of work.

A part is a NumPy `.npz`, with nothing pickled. Its checksums expose a damaged file, which is then dropped.
"""

import hashlib
import json
import re
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from firmkernels.fingerprint import code_hash
from firmkernels.protocol import STATUSES
from firmsweep.core.registry import load_model, model_hash
from firmsweep.engine import solving
from firmsweep.engine.points import Points
from firmsweep.engine.solving import Rows, Work
from firmsweep.io.atomic import replacing

ERROR = STATUSES.index("error")
_DAMAGE = (zipfile.BadZipFile, EOFError, ValueError, KeyError, NotImplementedError, FileNotFoundError)

ABSENT = -1
_SMALL_PART_BYTES = 16_384


class DamagedPart(Exception):
    """A part could not be read, and has been removed."""


@dataclass(frozen=True)
class Summary:
    """What is known of a part without reading its results."""

    path: Path
    keys: np.ndarray
    status: np.ndarray
    shapes: dict[str, list[int]]


def work_folder(root: Path, work: Work) -> Path:
    """Where this work's new parts go. Sibling folders hold the same work with other arrays kept."""
    network = None
    if work.network is not None:
        from firmsweep.io.weights import weights_hash

        network = weights_hash(work.network)
    solving_hash = code_hash([Path(solving.__file__)], skip=("firmkernels",))
    kind = json.dumps([solving_hash, work.change and asdict(work.change), network])
    name = _plain(load_model(work.model).name)
    version = f"{name}-{model_hash(work.model)}-{hashlib.sha256(kind.encode()).hexdigest()[:12]}"
    return root / "points" / version / "+".join(["scalars", *sorted(map(_plain, work.keep))])


def usable_folders(folder: Path) -> list[Path]:
    """`folder`, and the siblings that kept at least as much."""
    wanted = set(folder.name.split("+"))
    others = (other for other in sorted(folder.parent.glob("scalars*")) if other != folder)
    return [folder, *(other for other in others if wanted <= set(other.name.split("+")))]


def summaries(folder: Path) -> Iterator[Summary]:
    for usable in usable_folders(folder):
        for path in sorted(usable.glob("*.npz")):
            try:
                stat = path.stat()
                read = _summary if stat.st_size < _SMALL_PART_BYTES else _summary.__wrapped__
                yield read(path, stat.st_size, stat.st_mtime_ns)
            except _DAMAGE:
                path.unlink(missing_ok=True)


@lru_cache(maxsize=20_000)
def _summary(path: Path, *_: int) -> Summary:
    """Cached under the file's size and time, since a search reads its many small parts again in every round."""
    with path.open("rb") as file, np.load(file) as part:
        return Summary(path, part["keys"], part["status"], json.loads(part["shapes"].item()))


def read_part(path: Path, names: Collection[str]) -> Rows:
    try:
        with path.open("rb") as file, np.load(file) as part:
            shapes = json.loads(part["shapes"].item())
            values = dict(zip((name for name in shapes if not shapes[name]), part["scalars"], strict=True))
            values |= {name: part[f"array.{name}"] for name in names if shapes.get(name)}
            message, warning = part["texts"][part["text_codes"]]
            return Rows(part["status"], message, warning, {k: v for k, v in values.items() if k in names})
    except _DAMAGE:
        path.unlink(missing_ok=True)
        raise DamagedPart(path) from None


def write_part(path: Path, keys: np.ndarray, rows: Rows) -> None:
    texts, codes = np.unique(np.stack([rows.message, rows.warning]), return_inverse=True)
    contents = {
        "keys": keys,
        "status": rows.status,
        "shapes": np.array(json.dumps(rows.shapes)),
        "texts": texts,
        "text_codes": codes.reshape(2, -1).astype(np.int32),
        "scalars": np.stack([array for array in rows.values.values() if array.ndim == 1]),
        **{f"array.{name}": array for name, array in rows.values.items() if array.ndim > 1},
    }
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, allow_pickle=False, **contents)


def _plain(name: str) -> str:
    return re.sub(r"\W", "_", name)


class PartIndex:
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

"""Finished points on disk: one file a batch, in a folder for each model, code version and kind of work.

A part is a NumPy `.npz`, with nothing pickled. Its checksums expose a damaged file, which is then dropped.
Results lie in blocks of rows, so that whoever wants a few rows reads little else.
"""

import hashlib
import json
import math
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from firmkernels.fingerprint import code_hash
from firmkernels.protocol import STATUSES
from firmsweep.core.registry import load_model, model_hash
from firmsweep.engine import solving
from firmsweep.engine.solving import Rows, Work
from firmsweep.io.atomic import replacing

ERROR = STATUSES.index("error")
_DAMAGE = (zipfile.BadZipFile, EOFError, ValueError, KeyError, NotImplementedError, FileNotFoundError)
_SMALL_PART_BYTES = 16_384
_BLOCK_NUMBERS = 131_072  # 1 MB

Shapes = dict[str, list[int]]  # of one point's results


class DamagedPart(Exception):
    """A part could not be read, and has been removed."""

    def __str__(self) -> str:
        return f"a file of finished points was damaged ({self.args[0]}): run again, and they are recomputed"


class Cause(NamedTuple):
    status: int  # its position in STATUSES
    message: str
    warning: str


@dataclass(frozen=True)
class Summary:
    """What is known of a part without reading its results."""

    path: Path
    shapes: Shapes
    causes: list[Cause]
    cause: np.ndarray  # of each row, as a position in `causes`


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


def summaries(folder: Path) -> Iterator[tuple[Summary, np.ndarray]]:
    """Each part that this work can use, with its keys."""
    for usable in usable_folders(folder):
        for path in sorted(usable.glob("*.npz")):
            try:
                stat = path.stat()
                read = _summary if stat.st_size < _SMALL_PART_BYTES else _summary.__wrapped__
                yield read(path, stat.st_size, stat.st_mtime_ns)
            except (DamagedPart, FileNotFoundError):
                continue


@lru_cache(maxsize=20_000)
def _summary(path: Path, *_: int) -> tuple[Summary, np.ndarray]:
    """Cached under the file's size and time, since a search reads its many small parts again in every round."""
    with _opened(path) as part:
        shapes, causes = json.loads(part["about"].item())
        return Summary(path, shapes, [Cause(*cause) for cause in causes], part["cause"]), part["keys"]


def read_rows(path: Path, shapes: Shapes, names: Collection[str], rows: np.ndarray) -> dict[str, np.ndarray]:
    """Those of these results that the part has, at these rows."""
    scalars, found = [name for name in shapes if not shapes[name]], {}
    with _opened(path) as part:
        if any(name in names for name in scalars):
            table = _rows_of(part, "scalars", [len(scalars)], rows)
            found = {name: column for name, column in zip(scalars, table.T, strict=True) if name in names}
        arrays = (name for name in names if shapes.get(name))
        return found | {name: _rows_of(part, f"array.{name}", shapes[name], rows) for name in arrays}


def is_whole(path: Path) -> bool:
    try:
        with _opened(path) as part:
            if part.zip.testzip():
                raise zipfile.BadZipFile
    except DamagedPart:
        return False
    return True


def write_part(path: Path, keys: np.ndarray, rows: Rows) -> Summary:
    codes: dict[tuple[int, str, str], int] = {}
    causes = zip(rows.status.tolist(), rows.message.tolist(), rows.warning.tolist(), strict=True)
    cause = np.array([codes.setdefault(each, len(codes)) for each in causes], np.int32)
    shapes = {name: list(shape) for name, shape in rows.shapes.items()}
    contents = {"keys": keys, "cause": cause, "about": np.array(json.dumps([shapes, list(codes)]).encode())}
    tables = {f"array.{name}": array for name, array in rows.values.items() if array.ndim > 1}
    tables["scalars"] = np.stack([array for array in rows.values.values() if array.ndim == 1], axis=1)
    for name, table in tables.items():
        length = _block_length(table.shape[1:])
        contents |= {
            f"{name}.{row // length}": table[row : row + length] for row in range(0, len(table), length)
        }
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, allow_pickle=False, **contents)
    return Summary(path, shapes, [Cause(*each) for each in codes], cause)


def _rows_of(part: Any, name: str, shape: list[int], rows: np.ndarray) -> np.ndarray:
    length = _block_length(shape)
    found, blocks = np.empty((rows.size, *shape)), rows // length
    for block, places in grouped(blocks):
        found[as_slice(places)] = part[f"{name}.{block}"][as_slice(rows[places] - block * length)]
    return found


def grouped(numbers: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each number that occurs, with its positions."""
    order = np.argsort(numbers, kind="stable")
    for positions in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if order.size else ():
        yield int(numbers[positions[0]]), positions


def as_slice(positions: np.ndarray) -> np.ndarray | slice:
    """A slice if they follow each other, which is far quicker to copy."""
    is_run = positions.size and (np.diff(positions) == 1).all()
    return slice(int(positions[0]), int(positions[-1]) + 1) if is_run else positions


def _block_length(shape: Collection[int]) -> int:
    return max(1, _BLOCK_NUMBERS // max(1, math.prod(shape)))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with path.open("rb") as file, np.load(file) as part:
            yield part
    except _DAMAGE:
        path.unlink(missing_ok=True)
        raise DamagedPart(path) from None


def _plain(name: str) -> str:
    return re.sub(r"\W", "_", name)

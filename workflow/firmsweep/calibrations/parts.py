"""Finished pieces of a calibration, kept as JSON so that a killed run repeats none of them."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from firmsweep.cluster.pool import Pool
from firmsweep.progress import Progress
from firmsweep.store.atomic import replacing

T = TypeVar("T")


def digest(*things: Any) -> str:
    return hashlib.sha256(_as_json(things).encode()).hexdigest()[:16]


class Parts:
    """Runs tasks that return dataclasses, bar those whose results are in `folder` (None keeps nothing)."""

    def __init__(self, pool: Pool, folder: Path | None = None) -> None:
        self.pool, self.folder = pool, folder
        self.reused: set[str] = set()

    def map(
        self, kind: type[T], task: Callable[..., T], calls: Mapping[str, tuple[Any, ...]], label: str = ""
    ) -> list[T]:
        """`task(*args)` for each named call, in order. A result is found again by its name and arguments."""
        files = {name: f"{name}-{digest(args)}.json" for name, args in calls.items()}
        results: dict[str, T] = {}
        for name, args in calls.items():
            if (kept := self._read(kind, files[name])) is None:
                self.pool.submit(name, task, *args)
            else:
                results[name] = kept
                self.reused.add(name)
        with Progress(label, len(calls) - len(results), unit="tasks") as progress:
            for name, result in self.pool.completed():
                results[name] = result
                self._write(files[name], result)
                progress.advance(1)
        return [results[name] for name in calls]

    def _read(self, kind: type[T], file: str) -> T | None:
        if self.folder is None:
            return None
        try:
            fields = json.loads((self.folder / file).read_text())
            return kind(**{k: np.array(v) if isinstance(v, list) else v for k, v in fields.items()})
        except (FileNotFoundError, ValueError):  # a file that a crash emptied is computed again
            return None

    def _write(self, file: str, result: Any) -> None:
        if self.folder is not None:
            with replacing(self.folder / file) as draft:
                draft.write_text(_as_json(result))


def _as_json(value: Any) -> str:
    def plain(item: Any) -> Any:
        if isinstance(item, BaseModel):
            return item.model_dump(mode="json")
        return asdict(item) if is_dataclass(item) and not isinstance(item, type) else item.tolist()

    return json.dumps(value, default=plain)

"""Tasks that choose their own points, such as a calibration's descents, or that run as one whole.

The function itself runs in the child, so a solve costs no message. It must pass the model's code through
`guard.GUARD.once` or `guard.watch_whole`.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from firmsweep.cluster.pool import Pool
from firmsweep.core.progress import Progress
from firmsweep.engine.guard import GUARD, Code, Journal
from firmsweep.engine.isolation import isolated
from firmsweep.io.atomic import replacing

T = TypeVar("T")


class Tasks:
    """Runs functions on the pool's workers, each in a guarded child. `folder` is where `kept` keeps results."""

    def __init__(self, pool: Pool, code: Code, folder: Path | None = None) -> None:
        self.pool, self.code, self.folder = pool, code, folder
        self.reused: set[str] = set()
        self.errors: Counter[str] = Counter()  # the points that raised, hung or crashed, by cause

    def run(self, function: Callable[..., T], *args: Any) -> T:
        return self.map(function, [args])[0]

    def map(self, function: Callable[..., T], calls: Iterable[tuple[Any, ...]], label: str = "") -> list[T]:
        """`function(*args)` for each tuple of `calls`, in order."""
        answers = self.pool.map(_answer, [(self._call(function, args),) for args in calls], label)
        self.errors.update(cause for _, errors in answers for cause in errors)
        return [result for result, _ in answers]

    def kept(
        self, kind: type[T], function: Callable[..., T], calls: Mapping[str, tuple[Any, ...]], label: str = ""
    ) -> list[T]:
        """`map` for named calls that return dataclasses, which a later run finds again by name and arguments.

        A result is not kept if any of its points ended in an error, since that may pass.
        """
        files = {name: f"{name}-{digest(args)}.json" for name, args in calls.items()}
        results: dict[str, T] = {}
        for name, args in calls.items():
            if (found := self._read(kind, files[name])) is None:
                self.pool.submit(name, _answer, self._call(function, args))
            else:
                results[name] = found
                self.reused.add(name)
        with Progress(label, len(calls) - len(results), unit="tasks") as progress:
            for name, (result, errors) in self.pool.completed():
                results[name] = result
                self.errors.update(errors)
                if self.folder is not None and not errors:
                    with replacing(self.folder / files[name]) as draft:
                        draft.write_text(_as_json(result))
                progress.advance(1)
        return [results[name] for name in calls]

    def _call(self, function: Callable[..., Any], args: tuple[Any, ...]) -> "_Call":
        return _Call(function, args, self.code, self.pool.point_timeout)

    def _read(self, kind: type[T], file: str) -> T | None:
        if self.folder is None:
            return None
        try:
            fields = json.loads((self.folder / file).read_text())
            return kind(**{k: np.array(v) if isinstance(v, list) else v for k, v in fields.items()})
        except (FileNotFoundError, ValueError):  # a file that a crash emptied is computed again
            return None


@dataclass(frozen=True)
class _Call:
    """It sends pages of its journal, which are dicts, and last a tuple of its result and its points' errors."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    code: Code
    point_timeout: float
    answers: Mapping[int, Any] = field(default_factory=dict)

    def after(self, sent: list[Any]) -> "_Call":
        pages = (page for page in sent if isinstance(page, dict))
        return replace(self, answers={key: answer for page in pages for key, answer in page.items()})

    def run(self, send: Callable[[Any], None]) -> None:
        journal = GUARD.journal = Journal(self.answers, send)
        send((self.function(*self.args), journal.errors()))


def _answer(call: _Call) -> tuple[Any, list[str]]:
    return isolated(call)[-1]


def digest(*things: Any) -> str:
    return hashlib.sha256(_as_json(things).encode()).hexdigest()[:16]


def _as_json(value: Any) -> str:
    def plain(item: Any) -> Any:
        if isinstance(item, Code):
            return item.hash  # without its paths, so that a study can move
        if isinstance(item, BaseModel):
            return item.model_dump(mode="json")
        return vars(item) if is_dataclass(item) else item.tolist()

    return json.dumps(value, default=plain)

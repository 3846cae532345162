"""Tasks that choose their own points, such as a calibration's descents, or that run as one whole.

The function itself runs in the child, so a solve costs no message. It must pass the model's code through
`guard.GUARD.once` or `guard.watch_whole`.
"""

import contextlib
import hashlib
import json
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from firmsweep.cluster.pool import Pool, Report
from firmsweep.core.progress import Progress
from firmsweep.engine.guard import GUARD, WHOLE, Code, Journal, PointError
from firmsweep.engine.isolation import isolated
from firmsweep.engine.warm import forget_neighbours
from firmsweep.io.atomic import replacing

T = TypeVar("T")

_SECONDS_TO_REPLAY_A_POINT = 0.002  # generous, so that going over old answers never uses up a task's time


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
        found = dict(self._finished(function, dict(enumerate(calls)), label))
        return [found[position].result for position in range(len(found))]

    def kept(
        self, kind: type[T], function: Callable[..., T], calls: Mapping[str, tuple[Any, ...]], label: str = ""
    ) -> list[T]:
        """`map` for named calls that return dataclasses, which a later run finds again by name and arguments.

        A result is not kept if any of its points ended in an error, since that may pass.
        """
        files = {name: f"{name}-{digest(args)}.json" for name, args in calls.items()}
        results: dict[str, T] = {}
        for name in calls:
            if (found := self._read(kind, files[name])) is not None:
                results[name] = found
                self.reused.add(name)
        lacking = {name: args for name, args in calls.items() if name not in results}
        for name, finished in self._finished(function, lacking, label):
            results[name] = finished.result
            if self.folder is not None and not finished.errors:
                with replacing(self.folder / files[name]) as draft:
                    draft.write_text(_as_json(finished.result))
        return [results[name] for name in calls]

    def _finished(
        self, function: Callable[..., Any], calls: Mapping[Any, tuple[Any, ...]], label: str
    ) -> Iterator[tuple[Any, "_Finished"]]:
        pool = self.pool
        for tag, args in calls.items():
            pool.submit(tag, _answer, _Call(function, args, self.code, pool.point_timeout, pool.task_seconds))
        with Progress(label, len(calls), unit="tasks") as progress:
            for tag, report in pool.completed():
                if isinstance(report.value, _Call):
                    pool.submit(tag, _answer, report.value)
                    continue
                self.errors.update(report.value.errors)
                pool.errors += len(report.value.errors)
                yield tag, report.value
                progress.advance(1)

    def _read(self, kind: type[T], file: str) -> T | None:
        if self.folder is None:
            return None
        try:
            fields = json.loads((self.folder / file).read_text())
            return kind(**{k: np.array(v) if isinstance(v, list) else v for k, v in fields.items()})
        except (FileNotFoundError, ValueError):  # a file that a crash emptied is computed again
            return None


class _OutOfTime(BaseException):
    """Not an Exception, so that no optimiser takes it for a failed point."""


@dataclass(frozen=True)
class _Finished:
    result: Any
    errors: list[str]
    points: int


@dataclass(frozen=True)
class _Call:
    """It sends pages of its journal, which are dicts, and last a `_Finished`, unless its time runs out.

    It then starts again as a new task, in which the `answers` so far cost no solve.
    """

    function: Callable[..., Any]
    args: tuple[Any, ...]
    code: Code
    point_timeout: float
    seconds: float
    answers: Mapping[int, Any] = field(default_factory=dict)
    lost: Mapping[int, PointError] = field(default_factory=dict)
    deadline: float = math.inf  # by `time.monotonic`

    def after(self, sent: list[Any], lost: Mapping[int, str]) -> "_Call":
        pages = (page for page in sent if isinstance(page, dict))
        errors = {key: PointError(cause) for key, cause in lost.items() if key != WHOLE}
        answers = {**self.answers, **{key: answer for page in pages for key, answer in page.items()}}
        return replace(self, answers=answers, lost=errors)

    def run(self, send: Callable[[Any], None]) -> None:
        def send_page(page: Mapping[int, Any]) -> None:
            send(dict(page))
            if time.monotonic() > self.deadline:
                raise _OutOfTime

        forget_neighbours()  # so that its answers do not depend on which task ran here before
        with contextlib.suppress(_OutOfTime):
            if self.lost:
                send_page(self.lost)
            journal = GUARD.journal = Journal(self.answers, send_page)
            send(_Finished(self.function(*self.args), journal.errors(), len(journal.answers)))


def _answer(call: _Call) -> Report[_Finished | _Call]:
    seconds = call.seconds + _SECONDS_TO_REPLAY_A_POINT * len(call.answers)
    sent = isolated(replace(call, deadline=time.monotonic() + seconds))
    rest = call.after(sent, {})
    last = sent[-1] if isinstance(sent[-1], _Finished) else None
    errors = Counter(last.errors if last else _causes(rest.answers)) - Counter(_causes(call.answers))
    tried = (last.points if last else len(rest.answers)) - len(call.answers)
    sound = {key: answer for key, answer in rest.answers.items() if not isinstance(answer, PointError)}
    retry = partial(_answer, replace(call, answers={**call.answers, **sound})) if errors else None
    return Report(last or rest, tried - errors.total(), errors, retry)


def _causes(answers: Mapping[int, Any]) -> list[str]:
    return [str(answer) for answer in answers.values() if isinstance(answer, PointError)]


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

"""Running many sequential searches as one, so that their points reach the workers together."""

import threading
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")
Ask = Callable[[Sequence[Any]], list[Any]]

_MOST_THREADS = 64


class _Abandoned(Exception):
    """The run has failed, so this search's thread is to end."""


def in_step(searches: Sequence[Callable[[Ask], T]], answer: Ask) -> list[T]:
    """Each search's result. It calls its `ask` for answers; `answer` gets a round's questions from all at once.

    Their order within a round is that of `searches`, so a rerun asks the same questions.
    """
    groups = (searches[first : first + _MOST_THREADS] for first in range(0, len(searches), _MOST_THREADS))
    return [result for group in groups for result in _together(group, answer)]


def _together(searches: Sequence[Callable[[Ask], T]], answer: Ask) -> list[T]:
    runners = [_Runner(search) for search in searches]
    try:
        waiting = runners
        while waiting := [runner for runner in waiting if runner.has_questions()]:
            answers = iter(answer([question for runner in waiting for question in runner.questions]))
            for runner in waiting:
                runner.replies.put([next(answers) for _ in runner.questions])
    finally:
        for runner in runners:
            runner.replies.put(None)
    return [runner.result for runner in runners]


class _Runner:
    """A search in a thread of its own, which waits whenever it has asked something."""

    def __init__(self, search: Callable[[Ask], Any]) -> None:
        self.replies: SimpleQueue[list[Any] | None] = SimpleQueue()
        self.result: Any = None
        self._said: SimpleQueue[list[Any] | BaseException | None] = SimpleQueue()
        threading.Thread(target=self._run, args=(search,), daemon=True).start()

    def has_questions(self) -> bool:
        """Wait until it asks or ends."""
        if isinstance(said := self._said.get(), BaseException):
            raise said
        self.questions = said or []
        return said is not None

    def _run(self, search: Callable[[Ask], Any]) -> None:
        try:
            self.result = search(self._ask)
            self._said.put(None)
        except BaseException as error:
            self._said.put(error)

    def _ask(self, questions: Sequence[Any]) -> list[Any]:
        self._said.put(list(questions))
        if (answers := self.replies.get()) is None:
            raise _Abandoned
        return answers

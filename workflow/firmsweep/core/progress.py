"""Messages and progress, on standard error: a bar on a terminal, plain lines in a log."""

import logging
import sys
import time
from datetime import timedelta
from typing import Any, Self

log = logging.getLogger("firmsweep")

_SECONDS_BEFORE_A_BAR = 1.0
_SECONDS_BETWEEN_LINES = 10.0


def show_messages() -> None:
    """For commands: messages go to standard error, and a full disk does not bury them in tracebacks."""
    console = logging.StreamHandler()
    console.setLevel(logging.INFO)
    log.handlers, log.propagate, logging.raiseExceptions = [console], False, False
    log.setLevel(logging.DEBUG)


class Progress:
    """Counts work towards `total`, if that is known. It stays silent for quick work, and without a label."""

    def __init__(self, label: str, total: int | None, unit: str = "points") -> None:
        self.label, self.total, self.unit = label, total, unit
        self.done = 0
        self._started = self._last_line = time.monotonic()
        self._bar: Any = None
        if label and sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(desc=label, total=total, unit=f" {unit}", delay=_SECONDS_BEFORE_A_BAR)

    def advance(self, count: int) -> None:
        self.done += count
        if self._bar is not None:
            self._bar.update(count)
        now = time.monotonic()
        if self.label and self.done and now - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = now
            self._write_line(self.done / (now - self._started))

    def _write_line(self, rate: float) -> None:
        line = f"{self.label}: {self.done:,} {self.unit} so far"
        if self.total is not None:
            left = timedelta(seconds=round((self.total - self.done) / rate))
            line = f"{self.label}: {self.done:,} of {self.total:,} {self.unit}, {rate:,.1f} a second, {left} left"
        log.debug(line)  # reaches the stage's log file alone
        if self._bar is None:
            print(line, file=sys.stderr)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

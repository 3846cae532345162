"""What every benchmark shares: timing, and the row that it reports."""

import statistics
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One measurement. Give `at_least` or `at_most` where there is a target."""

    work: str
    beside: str  # the peer or yardstick; empty for a plain figure
    value: float
    unit: str  # "times faster", "times linear", "ms", "GB", ...
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""  # both sides' own figures, and how closely their answers agree

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    def cells(self) -> list[str]:
        bounds = (("at least", self.at_least), ("at most", self.at_most))
        target = ", ".join(f"{word} {bound:,g}" for word, bound in bounds if bound is not None)
        verdict = f"{target}: {'met' if self.met else '**missed**'}" if target else ""
        number = f"{self.value:,.0f}" if abs(self.value) >= 100 else f"{self.value:.3g}"
        return [self.work, self.beside, f"{number} {self.unit}", verdict, self.detail]


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Median CPU time of `work`, after one call that compiles it and warms the caches."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)


def alternating(*sides: Callable[[], float], rounds: int = 3) -> list[float]:
    """Each side's median. They take turns, so that a drift in the machine's speed falls on all alike."""
    figures = [[side() for side in sides] for _ in range(rounds)]
    print(figures, file=sys.stderr)
    return [statistics.median(column) for column in zip(*figures, strict=True)]


def table(rows: Iterable[Row]) -> str:
    lines = [["Work", "Beside", "Measured", "Target", "Detail"], ["---"] * 5, *(row.cells() for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def show(rows: Iterable[Row]) -> None:
    print(table(rows))

"""The default study from nothing, with warm kernels."""

import statistics

from benchmarks.harness import Row, show
from benchmarks.study import study_folder, timed


def seconds() -> float:
    with study_folder() as folder:
        return timed(["snakemake"], folder).seconds


def measure() -> list[Row]:
    _, *times = (seconds() for _ in range(4))  # the first may compile
    detail = f"the median of {', '.join(f'{each:.0f}' for each in times)} s"
    return [
        Row(
            "The default study, warm cache, two cores",
            "",
            statistics.median(times),
            "s",
            at_most=60,
            detail=detail,
        )
    ]


if __name__ == "__main__":
    show(measure())

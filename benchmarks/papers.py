"""A release's config/papers.yaml, under that release's code and today's. It takes about three quarters of an hour."""

from functools import partial

from benchmarks.harness import Row, alternating, show
from benchmarks.study import RELEASE, release, run_study


def measure() -> list[Row]:
    with release() as (source, old):

        def minutes(**environment: str) -> float:
            return run_study(source, "--configfile", "config/papers.yaml", **environment).cpu_seconds / 60

        # The first round may compile, and the median leaves it out.
        ours, theirs = alternating(minutes, partial(minutes, **old))
    detail = f"{ours:.1f} CPU-minutes against {theirs:.1f}"
    work = f"`config/papers.yaml` of release {RELEASE}"
    return [Row(work, "that release", ours / theirs, "times its CPU time", at_most=0.5, detail=detail)]


if __name__ == "__main__":
    show(measure())

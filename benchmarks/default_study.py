"""Whole studies from nothing on two cores: today's default study, and a release's beside that release's code."""

import tempfile

import yaml

from benchmarks.harness import Row, alternating, show
from benchmarks.study import CHECKOUT, RELEASE, release, run_study, study_folder, timed

_REGRESSIONS = 4


def todays() -> list[Row]:
    def cold() -> float:
        with tempfile.TemporaryDirectory() as kernels:
            return run_study(CHECKOUT, NUMBA_CACHE_DIR=kernels).seconds

    run_study(CHECKOUT)
    warm_seconds, cold_seconds = alternating(lambda: run_study(CHECKOUT).seconds, cold)
    return [
        Row("The default study", "", warm_seconds, "s", at_most=60),
        Row("The same, from a cold kernel cache", "", cold_seconds, "s", at_most=120),
    ]


def against_the_release() -> Row:
    with release() as (source, old):
        run_study(source, **old)
        ours, theirs = alternating(
            lambda: run_study(source).seconds, lambda: run_study(source, **old).seconds
        )
    detail = f"{ours:.0f} s against {theirs:.0f} s"
    return Row(
        f"The default study of release {RELEASE}",
        "that release",
        ours / theirs,
        "times its time",
        None,
        0.4,
        detail,
    )


def small_regression() -> Row:
    """One at a time, so that what is measured is a stage's own time and not their overlap."""
    regression = {"panel": "p", "y": "investment_rate", "x": ["log_capital"], "absorb": ["firm"]}

    def seconds(count: int) -> float:
        study = {
            "panels": {"p": {"source": "example"}},
            "regressions": {f"r{n}": regression for n in range(count)},
        }
        with study_folder() as folder:
            (folder / "config/config.yaml").write_text(yaml.safe_dump(study))
            targets = [f"outputs/regressions/{name}.zarr" for name in study["regressions"]]
            return timed(["snakemake", *targets, "--cores", "1"], folder).seconds

    one, more = alternating(lambda: seconds(1), lambda: seconds(1 + _REGRESSIONS))
    detail = f"a panel and one regression take {one:.1f} s in all, with Snakemake's start and the imports"
    return Row(
        "One more small regression in a study", "", (more - one) / _REGRESSIONS, "s", at_most=1, detail=detail
    )


def measure() -> list[Row]:
    return [*todays(), against_the_release(), small_regression()]


if __name__ == "__main__":
    show(measure())

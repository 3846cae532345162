"""How long commands take to start, beside the least that they could."""

import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

import firmsweep
from benchmarks.harness import Row, alternating, show
from benchmarks.study import STORE, study_folder, timed, write_sweep
from firmsweep.core.registry import load_model


def measure() -> list[Row]:
    with study_folder() as folder, study_folder() as empty:
        timed(["snakemake"], folder)
        (empty / "Snakefile").write_text("rule all:\n    input: []\n")
        pairs = [
            (
                "`firmsweep solve`, warm cache",
                ["firmsweep", "solve", "pecking_order"],
                "importing numba and xarray",
                ["python", "-c", "import numba, xarray"],
                1.5,
            ),
            ("`firmsweep --help`", ["firmsweep", "--help"], "bare Python", ["python", "-c", ""], 0.3),
            ("`snakemake` with nothing to do", ["snakemake"], "an empty Snakefile", ["snakemake"], 1.0),
        ]
        rows = []
        for work, command, beside, least, target in pairs:
            ours, theirs = alternating(
                partial(_seconds, command, folder), partial(_seconds, least, empty), rounds=5
            )
            rows.append(
                Row(
                    work,
                    beside,
                    ours - theirs,
                    "s more",
                    at_most=target,
                    detail=f"{ours:.2f} s against {theirs:.2f} s",
                )
            )
        return [
            *rows,
            _small_sweep(empty),
            *map(_one_solve, ("vintage_adoption", "pecking_order", "rd_spillovers")),
        ]


def _seconds(command: list[str], folder: Path) -> float:
    return timed(command, folder).seconds


def _small_sweep(empty: Path) -> Row:
    def sweep() -> float:
        with study_folder() as folder:
            write_sweep(folder, model="pecking_order", grid={"theta": [0.3, 0.4]})
            return _seconds(["snakemake", STORE], folder)

    ours, theirs = alternating(sweep, partial(_seconds, ["snakemake"], empty), rounds=5)
    detail = f"{ours:.2f} s against {theirs:.2f} s"
    return Row(
        "A sweep of two points", "an empty Snakefile", ours - theirs, "s more", at_most=1.5, detail=detail
    )


def _one_solve(name: str) -> Row:
    """Both sides keep the same arrays. `firmsweep.solve` begins with two BLAS threads, and the solver has one."""
    model = load_model(name)
    point, keep = model.point(), frozenset(item.group for item in model.results) - {"", *model.on_request}

    def milliseconds(call: Callable[[], object], threads: int) -> float:
        with threadpool_limits(threads):
            call()
            count, seconds = timeit.Timer(call).autorange()
        return 1e3 * seconds / count

    ours, bare = alternating(
        partial(milliseconds, partial(firmsweep.solve, name), 2),
        partial(milliseconds, partial(model.solve, point, keep), 1),
        rounds=5,
    )
    detail = f"{ours:.3g} ms against {bare:.3g} ms"
    return Row(
        f'`firmsweep.solve("{name}")`',
        "its solver",
        ours - bare,
        "ms more",
        None,
        max(0.3, 0.2 * bare),
        detail,
    )


if __name__ == "__main__":
    show(measure())

"""How long commands take to start, beside the least that they could."""

from benchmarks.harness import Row, show
from benchmarks.study import quickest, study_folder, timed


def measure() -> list[Row]:
    with study_folder() as folder, study_folder() as empty:
        cold = timed(["snakemake"], folder, NUMBA_CACHE_DIR=str(folder / "kernels")).seconds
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
        rows = [Row("The default study, from a cold kernel cache", "", cold, "s", at_most=360)]
        for work, command, beside, least, target in pairs:
            ours, theirs = quickest(command, folder), quickest(least, empty)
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
    return rows


if __name__ == "__main__":
    show(measure())

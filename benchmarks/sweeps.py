"""The sweep engine, from the command to the finished store, on two cores."""

import json
import multiprocessing
import time
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.harness import Row, alternating, show
from benchmarks.study import STORE, study_folder, timed, write_sweep
from firmsweep.core.registry import load_model

MODEL, RESULT = "pecking_order", "consumption"
_PARAMSPACE_POINTS = 200
_PARAMSPACE = """
import pandas as pd
from snakemake.utils import Paramspace

space = Paramspace(pd.read_csv("points.csv"))

rule all:
    input: expand("results/{point}.json", point=space.instance_patterns)

rule solve:
    output: f"results/{space.wildcard_pattern}.json"
    shell: "firmsweep solve pecking_order theta={wildcards.theta} subsidy={wildcards.subsidy} --json > {output}"
"""
_XYZPY = """
import concurrent.futures, json, numpy as np, xyzpy
from firmsweep.core.registry import load_model

name, grid, batch = json.load(open("grid.json"))
model = load_model(name)
base = model.point()
names = [item.name for item in model.results if not item.dims and not item.needs]

def solve(**changes):
    values = model.solve(base | changes, frozenset()).values
    return tuple(values.get(name, np.nan) for name in names)

def grow(batch):
    xyzpy.Crop(name="grid").grow(batch, verbosity=0)

if __name__ == "__main__":
    # Its quickest way: sow the points in batches, grow those on two processes, and reap.
    runner = xyzpy.Runner(solve, var_names=names, fn_args=list(grid))
    crop = runner.Crop(name="grid", batchsize=batch)
    crop.sow_combos(grid, verbosity=0)
    with concurrent.futures.ProcessPoolExecutor(2) as pool:
        list(pool.map(grow, range(1, crop.num_batches + 1)))
    crop.reap().to_zarr("xyzpy.zarr")
"""
Grid = dict[str, list[float]]


def axes(**ranges: tuple[float, float, int]) -> Grid:
    return {name: np.linspace(*span).round(10).tolist() for name, span in ranges.items()}


def run_sweep(folder: Path, grid: Grid, model: str = MODEL, cores: int = 2) -> tuple[float, np.ndarray]:
    write_sweep(folder, model=model, grid=grid)
    seconds = timed(["snakemake", STORE, "--cores", str(cores)], folder).seconds
    return seconds, xr.open_zarr(folder / STORE)[RESULT].to_numpy()


def bare_loop(model: str, grid: Grid) -> tuple[float, np.ndarray]:
    """Two warm processes that only solve: no start-up, no storage."""
    (outer, values), inner = grid.items()
    lines = [(model, {outer: value}, *inner) for value in values]
    _line(model, {}, inner[0], inner[1][::20])
    with multiprocessing.get_context("fork").Pool(2) as pool:
        started = time.perf_counter()
        found = pool.starmap(_line, lines, chunksize=1)
        return time.perf_counter() - started, np.array(found)


def _line(name: str, fixed: dict[str, float], axis: str, values: list[float]) -> list[float]:
    model = load_model(name)
    base = model.point(**fixed)
    return [model.solve(base | {axis: value}, frozenset()).values.get(RESULT, np.nan) for value in values]


def race(model: str, grid: Grid, batch: int, targets: tuple[float, float]) -> list[Row]:
    answers = []

    def ours() -> float:
        with study_folder() as folder:
            seconds, found = run_sweep(folder, grid, model)
        answers.append(found)
        return seconds

    def bare() -> float:
        seconds, found = bare_loop(model, grid)
        answers.append(found)
        return seconds

    def peer() -> float:
        with study_folder() as folder:
            (folder / "grid.json").write_text(json.dumps([model, grid, batch]))
            (folder / "peer.py").write_text(_XYZPY)
            seconds = timed(["python", "peer.py"], folder).seconds
            answers.append(xr.open_zarr(folder / "xyzpy.zarr")[RESULT].transpose(*grid).to_numpy())
        return seconds

    loop, own, other = alternating(bare, ours, peer)
    gap = np.abs(np.array(answers) / answers[0] - 1).max()
    assert gap < 1e-6, gap
    work = f"{answers[0].size:,} `{model}` points, {' by '.join(str(len(axis)) for axis in grid.values())}"
    return [
        Row(
            work,
            beside,
            theirs / own,
            "times faster",
            target,
            None,
            f"{own:.1f} s against {theirs:.1f} s; they agree to {gap:.0e}",
        )
        for beside, theirs, target in zip(
            ("a bare two-process loop", "xyzpy"), (loop, other), targets, strict=True
        )
    ]


def growing(grid: Grid) -> list[Row]:
    with study_folder() as folder, study_folder() as other:
        both = run_sweep(folder, grid)[0]
        grown = run_sweep(folder, grid | {"subsidy": [*grid["subsidy"], 0.31, 0.32]})[0]
        assert xr.open_zarr(folder / STORE).attrs["points_computed"] == 1000
        alone = run_sweep(other, grid, cores=1)[0]
    return [
        Row(
            "The same on two workers",
            "one worker",
            alone / both,
            "times faster",
            1.8,
            None,
            f"{both:.1f} s against {alone:.1f} s, in one run",
        ),
        Row(
            "Adding 1% more points to them",
            "the first run",
            100 * grown / both,
            "% of its time",
            None,
            15,
            f"{grown:.1f} s",
        ),
    ]


def against_paramspace() -> Row:
    grid = axes(theta=(0.1, 0.8, 100), subsidy=(0, 0.3, 100))
    with study_folder() as folder:
        ours, answers = run_sweep(folder, grid)
        (peer := folder / "peer").mkdir()
        points = [(theta, subsidy) for theta in grid["theta"] for subsidy in grid["subsidy"]][
            :_PARAMSPACE_POINTS
        ]
        (peer / "points.csv").write_text("theta,subsidy\n" + "".join(f"{a},{b}\n" for a, b in points))
        (peer / "Snakefile").write_text(_PARAMSPACE)
        seconds = timed(["snakemake", "--cores", "2", "--scheduler", "greedy"], peer).seconds
        files = (peer / f"results/theta~{theta}/subsidy~{subsidy}.json" for theta, subsidy in points)
        found = [json.loads(file.read_text())[RESULT] for file in files]
    np.testing.assert_allclose(found, answers.ravel()[: len(found)], rtol=1e-8)
    scaled = seconds * answers.size / len(points)
    detail = f"{ours:.1f} s against {scaled:,.0f} s, scaled from {len(points)} points; they agree to 1e-8"
    return Row(
        f"10,000 `{MODEL}` points",
        "Snakemake's Paramspace, a job a point",
        scaled / ours,
        "times faster",
        50,
        detail=detail,
    )


def measure() -> list[Row]:
    large = axes(theta=(0.1, 0.8, 500), subsidy=(0, 0.3, 200))
    return [
        *race(MODEL, large, 1000, (0.9, 1.15)),
        *growing(large),
        *race("product_lines", axes(pledgeability=(0.1, 0.2, 8), subsidy=(0, 0.2, 201)), 25, (2, 2)),
        *race("rd_spillovers", axes(entry_subsidy=(0, 0.3, 4), subsidy=(0.1, 0.2, 101)), 10, (2, 2)),
        against_paramspace(),
    ]


if __name__ == "__main__":
    show(measure())

"""The sweep engine, from the command to the finished store, on two cores."""

import json
import multiprocessing
import time
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from benchmarks.harness import Row, show
from benchmarks.study import STORE, study_folder, timed, write_sweep
from firmsweep.core.registry import load_model

MODEL = "pecking_order"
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

model = load_model("pecking_order")
base = model.point()
names = [item.name for item in model.results if not item.dims and not item.needs]

def solve(theta, subsidy):
    values = model.solve(base | {"theta": theta, "subsidy": subsidy}, frozenset()).values
    return tuple(values.get(name, np.nan) for name in names)

def grow(batch):
    xyzpy.Crop(name="grid").grow(batch, verbosity=0)

if __name__ == "__main__":
    # Its quickest way for cheap points: sow them in batches, grow those on two processes, and reap.
    runner = xyzpy.Runner(solve, var_names=names)
    crop = runner.Crop(name="grid", batchsize=1000)
    crop.sow_combos(json.load(open("grid.json")), verbosity=0)
    with concurrent.futures.ProcessPoolExecutor(2) as pool:
        list(pool.map(grow, range(1, crop.num_batches + 1)))
    crop.reap().to_zarr("xyzpy.zarr")
"""


def axes(thetas: int, subsidies: int) -> dict[str, list[float]]:
    grid = {"theta": np.linspace(0.1, 0.8, thetas), "subsidy": np.linspace(0, 0.3, subsidies)}
    return {name: values.round(10).tolist() for name, values in grid.items()}


def run_sweep(folder: Path, grid: dict[str, Any], cores: int = 2) -> tuple[float, np.ndarray]:
    write_sweep(folder, model=MODEL, grid=grid)
    seconds = timed(["snakemake", STORE, "--cores", str(cores)], folder).seconds
    return seconds, xr.open_zarr(folder / STORE)["growth"].to_numpy()


def bare_loop(grid: dict[str, list[float]]) -> tuple[float, np.ndarray]:
    """Two warm processes that only solve: no start-up, no storage."""
    _growth_line((grid["theta"][0], grid["subsidy"]))
    with multiprocessing.get_context("fork").Pool(2) as pool:
        started = time.perf_counter()
        growth = pool.map(_growth_line, [(theta, grid["subsidy"]) for theta in grid["theta"]], chunksize=1)
        return time.perf_counter() - started, np.array(growth)


def _growth_line(line: tuple[float, list[float]]) -> list[float]:
    model = load_model(MODEL)
    base = model.point(theta=line[0])
    return [model.solve(base | {"subsidy": value}, frozenset()).values["growth"] for value in line[1]]


def large_sweep() -> list[Row]:
    grid = axes(500, 200)
    bare, expected = bare_loop(grid)
    with study_folder() as folder:
        run_sweep(folder, {"theta": [0.05]})  # so that Python's bytecode is in place, as after an install
        ours, growth = run_sweep(folder, grid)
        bare = (bare + bare_loop(grid)[0]) / 2  # before and after, in case the machine's speed drifts
        grown, _ = run_sweep(folder, grid | {"subsidy": [*grid["subsidy"], 0.31, 0.32]})
        assert xr.open_zarr(folder / STORE).attrs["points_computed"] == 1000
        (folder / "grid.json").write_text(json.dumps(grid))
        (folder / "peer.py").write_text(_XYZPY)
        peer = timed(["python", "peer.py"], folder).seconds
        np.testing.assert_allclose(
            xr.open_zarr(folder / "xyzpy.zarr")["growth"].transpose(*grid), growth, atol=1e-10
        )
    with study_folder() as folder:
        alone, single = run_sweep(folder, grid, cores=1)
    np.testing.assert_allclose(np.stack([growth, single]), np.stack([expected] * 2), atol=1e-10)
    work, same = f"100,000 `{MODEL}` points", "growth agrees to 1e-10"
    return [
        Row(
            work,
            "a bare two-process loop",
            100 * bare / ours,
            "% of its throughput",
            85,
            detail=f"{ours:.1f} s against {bare:.1f} s; {same}",
        ),
        Row(
            work,
            "xyzpy on two processes",
            peer / ours,
            "times faster",
            1,
            detail=f"{ours:.1f} s against {peer:.1f} s; {same}",
        ),
        Row(
            f"{work}, two workers",
            "one worker",
            alone / ours,
            "times faster",
            1.8,
            detail=f"{ours:.1f} s against {alone:.1f} s; {same}",
        ),
        Row(
            "Adding 1% more points to them",
            "the first run",
            100 * grown / ours,
            "% of its time",
            at_most=15,
            detail=f"{grown:.1f} s",
        ),
    ]


def against_paramspace() -> Row:
    grid = axes(100, 100)
    with study_folder() as folder:
        ours, growth = run_sweep(folder, grid)
        (peer := folder / "peer").mkdir()
        points = [(theta, subsidy) for theta in grid["theta"] for subsidy in grid["subsidy"]][
            :_PARAMSPACE_POINTS
        ]
        (peer / "points.csv").write_text("theta,subsidy\n" + "".join(f"{a},{b}\n" for a, b in points))
        (peer / "Snakefile").write_text(_PARAMSPACE)
        seconds = timed(["snakemake", "--cores", "2", "--scheduler", "greedy"], peer).seconds
        files = (peer / f"results/theta~{theta}/subsidy~{subsidy}.json" for theta, subsidy in points)
        found = [json.loads(file.read_text())["growth"] for file in files]
    np.testing.assert_allclose(found, growth.ravel()[: len(found)], atol=1e-10)
    scaled = seconds * growth.size / len(points)
    detail = f"{ours:.1f} s against {scaled:,.0f} s, scaled from {len(points)} points; growth agrees to 1e-10"
    return Row(
        f"10,000 `{MODEL}` points",
        "Snakemake's Paramspace, a job a point",
        scaled / ours,
        "times faster",
        50,
        detail=detail,
    )


def measure() -> list[Row]:
    return [*large_sweep(), against_paramspace()]


if __name__ == "__main__":
    show(measure())

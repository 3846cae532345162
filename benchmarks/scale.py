"""What bounds a sweep at a million points and on a large cluster: memory, the driver and the assembler."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
import yaml

import firmsweep
from benchmarks.harness import Row, cpu_seconds, show
from benchmarks.study import STORE, study_folder, timed, write_sweep
from firmsweep.cluster.dask_pool import LocalPool
from firmsweep.cluster.pool import Pool
from firmsweep.cluster.site import Site
from firmsweep.core.registry import load_model
from firmsweep.core.validation import validated
from firmsweep.engine.batch import Batch
from firmsweep.engine.engine import LONGEST_BATCH_SECONDS, Engine
from firmsweep.pipeline.study import StudyFile
from firmsweep.stages.sweeps.run import designs_of, solve_sweep
from firmsweep.stages.sweeps.spec import SweepSpec

# A model that costs nearly nothing, so that the engine is all that is measured.
_FREE_MODEL = """
import numpy as np
from firmsweep import Model, Parameter, Result, Solution

NOISE = np.random.default_rng(0).random(400)
NAMES = [f"result_{number}" for number in range(20)]

def solve(point, keep):
    total = point["a"] + 10 * point["b"] + 100 * point["c"]
    values = dict.fromkeys(NAMES, total)
    return Solution("ok", 0.0, values | {"distribution": NOISE * total} if keep else values)

MODEL = Model(
    "free", "free", [Parameter(name, 0.0, name) for name in "abc"],
    [*(Result(name, name) for name in NAMES), Result("distribution", "", dims=("node",), group="distribution")], solve,
)
"""
_TASKS = 1500


def _grid(first_axis: int) -> dict[str, dict[str, float]]:
    return {
        name: {"start": 1, "stop": count, "num": count}
        for name, count in zip("abc", (first_axis, 100, 100), strict=True)
    }


def million_points() -> list[Row]:
    runs = []
    for length in (10, 100):
        with study_folder() as folder:
            (folder / "free.py").write_text(_FREE_MODEL)
            write_sweep(folder, model="free.py", grid=_grid(length), keep=["distribution"])
            runs.append(timed(["snakemake", STORE, "--cores", "2"], folder, watch_memory=True))
            files = sum(path.is_file() for path in (folder / STORE).rglob("*"))
            reads = _reads(folder / STORE)
    small, large = runs
    work = "1,000,000 points of a trivial model, keeping 3.2 GB of arrays"
    return [
        Row(
            f"{work}: the driver's peak memory",
            "",
            large.driver_bytes / 1e9,
            "GB",
            at_most=1,
            detail="its two workers are threads in it",
        ),
        Row("Its memory", "100,000 points", large.driver_bytes / small.driver_bytes, "times", at_most=10),
        Row(
            "Its time",
            "100,000 points",
            large.seconds / small.seconds,
            "times",
            at_most=10,
            detail=f"{large.seconds:.0f} s against {small.seconds:.1f} s",
        ),
        Row("Its store", "", files, "files", at_most=2000),
        *(
            Row(f"Opening it and reading {what}", "", seconds, "s", at_most=1)
            for what, seconds in reads.items()
        ),
    ]


def _reads(store: Path) -> dict[str, float]:
    def read(**place: int) -> float:
        started = time.perf_counter()
        found = xr.open_zarr(store).sel(place).load()
        seconds = time.perf_counter() - started
        assert (found["result_7"] == found["a"] + 10 * found["b"] + 100 * found["c"]).all()
        assert np.allclose(found["distribution"] / found["result_7"], np.random.default_rng(0).random(400))
        return seconds

    lines = [read(b=50, c=50), read(a=5, c=50), read(a=5, b=50)]
    return {
        "one point, with every variable": read(a=5, b=50, c=50),
        "its slowest line, with every variable": max(lines),
    }


def cluster_limits() -> list[Row]:
    """What the driver does alone, and the rate at which a worker assembles, with twenty results a point."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "free.py").write_text(_FREE_MODEL)
        spec = validated(SweepSpec, {"model": str(folder / "free.py"), "grid": _grid(100)})
        pool = LocalPool(Site(), cores=2, processes=True)
        try:
            solve = partial(solve_sweep, spec, StudyFile(), Engine(pool, folder / "parts"), "")
            layout = solve()
            batch_seconds = _driver_seconds_a_batch(pool, spec)
            indexing = cpu_seconds(solve, 3)
            writing = cpu_seconds(partial(layout.write, folder / "s.zarr", Pool()), 3)
            drivers_part = cpu_seconds(partial(layout.write, folder / "s.zarr", pool), 3)
        finally:
            pool.close()
    rate, workers = 1e6 / (indexing + writing), LONGEST_BATCH_SECONDS / batch_seconds
    detail = (
        f"for a million, {writing:.2f} s of writing, of which {drivers_part:.2f} s stay with the driver, "
        f"and {indexing:.2f} s to find them if an earlier run solved them"
    )
    return [
        Row(
            "The driver's CPU time for a batch of 10,000 points, scheduler and TLS included",
            "",
            1e3 * batch_seconds,
            "ms",
        ),
        Row(
            f"Workers that one driver can feed with {LONGEST_BATCH_SECONDS:g} s batches (projected)",
            "",
            workers,
            "workers",
            1000,
        ),
        Row(
            "Assembling finished points into a store",
            "",
            rate,
            "points a second and core",
            700_000,
            detail=detail,
        ),
        _projection(writing, drivers_part),
    ]


def _driver_seconds_a_batch(pool: LocalPool, spec: SweepSpec) -> float:
    work, points = designs_of(spec, StudyFile(), Engine(pool, Path()).solve)[1]["points"]
    positions = np.arange(10_000, dtype=np.int32)
    batch = partial(Batch, work, "", points.fixed, point_timeout=1)
    started = time.process_time()
    for _ in range(_TASKS):
        pool.submit(None, _discard, batch(points.rows(positions)), positions)
        if pool.pending > 50:
            pool.next_done()
    list(pool.completed())
    return (time.process_time() - started) / _TASKS


def _discard(batch: Batch, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As much comes back as from a real batch: each point's position and cause."""
    return positions, 0 * positions


def _projection(writing: float, drivers_part: float) -> Row:
    """From the seconds that a million points take."""
    model = load_model("pecking_order")
    sample = [
        model.point(theta=theta, subsidy=subsidy) for theta in (0.1, 0.45, 0.8) for subsidy in (0, 0.15, 0.3)
    ]
    each = cpu_seconds(lambda: [model.solve(point, frozenset()) for point in sample], 21) / len(sample)
    solving, assembling = (
        1e8 * each / 1000 / 60,
        100 * (drivers_part + writing / 300) / 60,
    )  # about 300 shards
    detail = f"{solving:.1f} solving ({1e8 * each / 3600:.0f} core-hours) and {assembling:.1f} assembling"
    return Row(
        "10^8 `pecking_order` points on 1,000 workers (projected)",
        "",
        solving + assembling,
        "minutes",
        detail=detail,
    )


def policy_grid() -> Row:
    """That of config/cluster.yaml, ten times as fine."""
    with study_folder() as folder:
        sweep = yaml.safe_load((folder / "config/cluster.yaml").read_text())["sweeps"]["policy_grid"]
        sweep["grid"]["entry_loan_cost"]["num"] *= 10
        write_sweep(folder, **sweep)
        run = timed(["snakemake", STORE], folder, watch_memory=True)
        store = xr.open_zarr(folder / STORE)
        solved = sum(count for status, _, count in store.attrs["causes"] if status == "ok")
        for place in np.random.default_rng(0).integers(0, store["wage"].shape, (50, len(sweep["grid"]))):
            one = store["wage"][tuple(place)]
            again = firmsweep.solve(sweep["model"], **{name: one[name].item() for name in one.coords})
            np.testing.assert_allclose(one, again["wage"], rtol=1e-9)
    detail = f"{run.seconds:.0f} s; {solved:,} `ok`, and 50 drawn from the store match solves of their own"
    work = f"{store['wage'].size:,} `vintage_adoption` policies: the driver's peak memory"
    return Row(work, "", run.driver_bytes / 1e9, "GB", at_most=2, detail=detail)


def measure() -> list[Row]:
    return [policy_grid(), *million_points(), *cluster_limits()]


if __name__ == "__main__":
    show(measure())

"""GMM, the Tobits and Heckman on 250,000 simulated rows: time and memory."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import Row, show
from firmsweep.api.data import estimate

FIRMS, YEARS = 10_000, 25
_CONTROLS = [f"w{number}" for number in range(10)]
_TOBIT = {"y": "share", "left": 0, "right": 1, "dummies": ["year"], "mundlak": _CONTROLS}
CASES: dict[str, dict[str, Any]] = {
    "gmm": {
        "y": "stock",
        "x": ["last_stock", "x", *_CONTROLS],
        "gmm": {"stock": [2, None], "x": [1, None]},
        "iv": _CONTROLS,
        "system": True,
        "year_dummies": True,
    },
    "tobit": {"x": ["x", *_CONTROLS], "cluster": ["firm"], **_TOBIT},
    "re_tobit": {"x": ["x", *_CONTROLS], **_TOBIT},
    "iv_tobit": {"x": _CONTROLS, "endog": ["x"], "instruments": ["z"], **_TOBIT},
    "heckman": {
        "y": "stock",
        "x": ["last_stock", "x", *_CONTROLS],
        "selected": "seen",
        "selection_x": ["z", *_CONTROLS],
        "absorb": ["firm", "year"],
        "cluster": ["firm"],
    },
}


def simulated_panel() -> pd.DataFrame:
    """The coefficient of x is 0.5 in `share` and in `stock`."""
    random = np.random.default_rng(0)
    z, noise, error, chance, *controls = random.normal(size=(4 + len(_CONTROLS), FIRMS, YEARS))
    x, effect = z + noise, random.normal(size=(FIRMS, 1))
    stock = np.hstack([2 * effect, effect + 0.5 * x + error])
    for year in range(YEARS):
        stock[:, year + 1] += 0.5 * stock[:, year]
    firm, years = np.indices((FIRMS, YEARS))
    columns = {
        "firm": firm,
        "year": years,
        "x": x,
        "z": z,
        "stock": stock[:, 1:],
        "last_stock": stock[:, :-1],
    }
    columns |= {"share": np.clip(0.5 * x + effect + error, 0, 1), "seen": z + chance > -1}
    return pd.DataFrame(
        {name: values.ravel() for name, values in [*columns.items(), *zip(_CONTROLS, controls, strict=True)]}
    )


def run(name: str) -> tuple[float, float, str]:
    frame, start = simulated_panel(), time.process_time()
    result = estimate(frame, name, **CASES[name])
    extras = (
        f", {result.statistics[key]} {key.removeprefix('n_')}"
        for key in ("n_instruments", "nodes")
        if key in result.statistics
    )
    detail = (
        f"{len(result.coef)} terms{''.join(extras)}; a planted 0.5 is estimated as {result.coef['x']:.3f}"
    )
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, detail


def measure() -> list[Row]:
    rows = []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, (seconds, peak, detail) in zip(CASES, pool.map(run, CASES), strict=True):
            work = f"`{name}` on {FIRMS * YEARS:,} rows"
            rows += [
                Row(work, "", seconds, "s", at_most=60, detail=detail),
                Row(work, "", peak, "GB", at_most=2),
            ]
    return rows


if __name__ == "__main__":
    show(measure())

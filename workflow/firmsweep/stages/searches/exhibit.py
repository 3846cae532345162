"""A policy search in the report."""

from pathlib import Path

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Table
from firmsweep.io.stores import open_store


def exhibits(path: Path) -> dict[str, Exhibit]:
    store = open_store(path).load()
    lever, result, verb = (store.attrs["search"][key] for key in ("lever", "result", "verb"))
    value, target, aimed = float(store["value"]), float(store["target"]), store.sel(result=result)
    tried = store["lever"].to_numpy()
    series = [Series(result, tried, aimed["curve"].to_numpy())]
    if np.isfinite(target):
        series.append(Series("target", tried[[0, -1]], [target, target], "dashed"))
    if np.isfinite(value):
        series.append(Series(f"{lever} = {value:.4g}", [value], [float(aimed["solution"])], "points"))
    unit = aimed["unit"].item()
    plot = Plot("", lever, result if unit == "1" else f"{result} ({unit})", series)
    table = Table(
        "Results without and with the policy",
        store["result"].to_numpy().tolist(),
        ["base", f"{lever} = {value:.5g}" if np.isfinite(value) else "no answer"],
        np.column_stack([store["baseline"], store["solution"]]),
    )
    goal = f"brings {result} to {target:.4g}" if verb == "matches" else f"{verb} {result}"
    figure = Figure(f"{result} at each {lever} tried", [plot])
    return {"search": Exhibit(f"The {lever} that {goal}", [table], [figure], notes=store.attrs["warnings"])}

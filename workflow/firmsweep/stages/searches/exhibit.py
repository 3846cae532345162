"""A policy search in the report."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Table
from firmsweep.io.answers import answer_of
from firmsweep.io.stores import open_store


def exhibits(path: Path) -> dict[str, Exhibit]:
    store = open_store(path).load()
    levers, result, verb = (store.attrs["search"][key] for key in ("lever", "result", "verb"))
    answer = " ".join(f"{line.strip()}." if line.startswith(" ") else line for line in answer_of(store))
    note = " ".join([answer, *store.attrs["warnings"]])
    names = levers.split(", ")
    if "instrument" not in store.dims:
        store = store.assign(
            tried=store["lever"].expand_dims("instrument", -1), value=store["value"].expand_dims("instrument")
        )
    economies = (
        {str(label): store.sel(model=label) for label in store["model"].to_numpy()}
        if "model" in store.dims
        else {"": store}
    )
    plots = [_plot(economies, name, place, result) for place, name in enumerate(names)]
    columns = {
        f"{label} {heading}".strip(): one[variable]
        for label, one in economies.items()
        for heading, variable in (("base", "baseline"), ("with the policy", "solution"))
    }
    rows = store["result"].to_numpy().tolist()
    table = Table(
        "Results without and with the policy",
        rows,
        list(columns),
        np.column_stack(list(columns.values())),
        note,
    )
    goal = f"brings {result} to {float(store['target']):.4g}" if verb == "matches" else f"{verb} {result}"
    figure = Figure(
        f"{result} at each policy tried{' within the limits' * ('allowed' in store)}", plots, note
    )
    title = f"The {' and '.join(names)} that {goal}"
    return {"search": Exhibit(title, [table], [figure], notes=[answer, *store.attrs["warnings"]])}


def _plot(economies: dict[str, xr.Dataset], lever: str, place: int, result: str) -> Plot:
    """With other instruments moving too, the trials are points and not a curve."""
    series = []
    for label, one in economies.items():
        aimed, tried = one.sel(result=result), one["tried"].to_numpy()[:, place]
        style: Any = "line" if one.sizes["instrument"] == 1 else "points"
        # Policies beyond a limit are left out, or the one found would seem far from the best.
        series.append(
            Series(label or result, tried, aimed["curve"].where(one.get("allowed", True)).to_numpy(), style)
        )
    value, target, unit = float(one["value"][place]), float(one["target"]), aimed["unit"].item()
    if np.isfinite(target):
        series.append(Series("target", tried[[0, -1]], [target, target], "dashed"))
    if np.isfinite(value):
        reached = [float(each["solution"].sel(result=result)) for each in economies.values()]
        series.append(Series("the policy found", [value] * len(reached), reached, "points"))
    return Plot("", lever, result if unit == "1" else f"{result} ({unit})", series)

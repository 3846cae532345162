"""A sensitivity analysis in the report."""

from pathlib import Path

import numpy as np
import xarray as xr

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Table
from firmsweep.io.stores import open_store

_ORDERS = {"first_order": "first order", "total_order": "total order"}
_ENDS = ("", "_lower", "_upper")


def exhibits(path: Path) -> dict[str, Exhibit]:
    store = open_store(path).load()
    results = [store.sel(result=name) for name in store["result"].to_numpy()]
    note = (
        "Each parameter's share of the result's variance: alone (first order), and with its interactions "
        f"(total order). Intervals are at {100 * store.attrs['interval_level']:g}%."
    )
    points = store.attrs["points_computed"] + store.attrs["points_reused"]
    ranges = "; ".join(f"{name} {span}" for name, span in store.attrs["ranges"].items())
    summary = f"{points:,} points, of which {float(store['failed_share']):.1%} failed. Ranges: {ranges}."
    figure = Figure("Sobol indices", [_plot(one) for one in results], note)
    title = f"What moves the results of {store.attrs['model']}"
    if policy := ", ".join(f"{name} = {value}" for name, value in store.attrs["policy_changes"].items()):
        title = f"What moves the effects of {policy} in {store.attrs['model']}"
    notes = [*store.attrs["warnings"], summary]
    return {"indices": Exhibit(title, [_table(one) for one in results], [figure], notes=notes)}


def _table(one: xr.Dataset) -> Table:
    return Table(
        f"Sobol indices of {one['result'].item()}",
        one["parameter"].to_numpy().tolist(),
        [f"{label}{end.replace('_', ', ')}" for label in _ORDERS.values() for end in _ENDS],
        np.column_stack([one[order + end] for order in _ORDERS for end in _ENDS]),
        f"Its mean is {float(one['result_mean']):.4g} and its standard deviation {float(one['result_sd']):.4g}.",
    )


def _plot(one: xr.Dataset) -> Plot:
    names = one["parameter"].to_numpy().tolist()
    series = []
    for order, label in _ORDERS.items():
        index, lower, upper = (one[order + end].to_numpy() for end in _ENDS)
        series.append(Series(label, np.arange(len(names)), index, "bars", lower, upper))
    return Plot(one["result"].item(), "parameter", "share of variance", series, x_names=names)

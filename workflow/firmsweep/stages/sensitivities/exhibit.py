"""A sensitivity analysis in the report."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import xarray as xr

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Table
from firmsweep.core.spec import Study
from firmsweep.io.captions import base_text, listing, sentences, spec_of, transition_text
from firmsweep.io.shown import Finding
from firmsweep.io.stores import open_store

_ORDERS = {"first_order": "first order", "total_order": "total order"}
_ENDS = ("", "_lower", "_upper")


def exhibits(path: Path, study: Study | None = None) -> dict[str, Exhibit]:
    store, spec = open_store(path).load(), spec_of(path, study)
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
    economy = store.attrs["model"]
    if spec and study:
        economy += f" ({base_text(spec.base_name, spec.point(study), spec)})"
    change = spec and spec.change()
    leaders = listing(_leader(one, f"the effect of {policy} on " * bool(policy)) for one in results)
    finding = Finding(
        title,
        [_table(one) for one in results],
        [figure],
        notes=[*store.attrs["warnings"], summary],
        sentence=f"In {economy}, {leaders}.",
        context=sentences(
            f"Economy: {economy}",
            f"The results are the effects of {policy}" * bool(policy),
            transition_text(asdict(change) if change else {}),
            summary,
        ),
        warnings=store.attrs["warnings"],
    )
    return {"indices": finding}


def _leader(one: xr.Dataset, prefix: str) -> str:
    name, indices = prefix + one["result"].item(), one["total_order"].to_series().dropna()
    if indices.empty:
        return f"{name} has no indices"
    return f"{indices.idxmax()} has the largest share in the variance of {name} (total order {indices.max():.2f})"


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

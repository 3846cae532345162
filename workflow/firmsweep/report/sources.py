"""Sweeps, searches and comparisons in one form, from which a figure or a table can be cut."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from firmsweep.core.spec import Study
from firmsweep.io.captions import sentences
from firmsweep.report.shapes import CASES, Shape
from firmsweep.stages.comparisons import exhibit as comparisons
from firmsweep.stages.searches import exhibit as searches
from firmsweep.stages.sweeps.meaning import Meaning, definitions
from firmsweep.stages.sweeps.view import SweepView


@dataclass
class Source:
    # Each result, with any `NAME_lower` and `NAME_upper`. Its `status` and `warning` may have its name as a prefix.
    data: xr.Dataset
    results: list[str]
    # For a part of the data and some of the results: the note that explains them, and their warnings.
    caveats: Callable[[xr.Dataset, list[str]], tuple[str, list[str]]]
    parameters: list[str]

    def shape(self) -> Shape:
        results = {name: tuple(map(str, self.data[name].dims)) for name in self.results}
        axes = {axis: self.data[axis].to_numpy().tolist() for axes in results.values() for axis in axes}
        unlabelled = dict.fromkeys(axis for axis in axes if axis not in self.data.coords)
        return Shape(
            axes | unlabelled, results, {name: str(self.data[name].dims[0]) for name in self.parameters}
        )


def open_source(study: Study, section: str, name: str, for_table: bool) -> Source:
    path = study.output(section, name)
    if section == "searches":
        return _search(path, study, for_table)
    return _sweep(path, study) if section == "sweeps" else _comparison(path, study)


def _sweep(path: Path, study: Study) -> Source:
    view = SweepView(path)
    meaning = Meaning(view, study.spec("sweeps", path.stem), study)

    def caveats(part: xr.Dataset, names: list[str]) -> tuple[str, list[str]]:
        bands, warnings = meaning.caveats(part)
        trends = (
            f"{name} is relative to trend, and {above} includes the trend"
            for name in names
            if (above := name.split("_path")[0] + "_above_base_path") in part
            and "trend_path" in part
            and "_path" in name
        )
        return sentences(definitions(part, names), *trends, meaning.context(), bands), warnings

    parameters = [] if view.is_grid else [name for name in view.parameters if name != "point"]
    return Source(view.store, [*view.scalars, *view.arrays], caveats, parameters)


def _comparison(path: Path, study: Study) -> Source:
    store = comparisons.read_comparison(path, study)
    outcomes, variables = [str(name) for name in store["outcome"].to_numpy()], {}
    for name in outcomes:
        (title, unit, factor), cells = comparisons.label_of(name), store.sel(outcome=name, drop=True)
        for end in ("", "_lower", "_upper"):
            variables[name + end] = (factor * cells[f"effect{end}"]).assign_attrs(units=unit, title=title)
        is_ok = cells["status"] == "ok"
        variables[f"{name}_status"] = cells["status"].where(~cells["status"].isin(comparisons.LACKING), "ok")
        variables[f"{name}_warning"] = cells["remark"].where(is_ok, "")
    axis = {"value": "budget"} if store.attrs["axis"] == "budget" else {}

    def caveats(part: xr.Dataset, names: list[str]) -> tuple[str, list[str]]:
        cells = store.sel(model=part["model"].to_numpy(), value=part[axis.get("value", "value")].to_numpy())
        lever = store.attrs["lever"]
        policy = f"budget is what {lever} costs, over output" * bool(axis)
        warnings = [text.removeprefix("*") for text in comparisons.warnings_of(cells, names)]
        return sentences(policy, comparisons.context_of(cells, names)), warnings

    data = xr.Dataset(variables).rename(axis)
    if not axis:
        data["value"].attrs["title"] = store.attrs["lever"]
    return Source(data, outcomes, caveats, [])


def _search(path: Path, study: Study, for_table: bool) -> Source:
    store = searches.read_search(path, study)
    levers = [str(name) for name in store["instrument"].to_numpy()]
    data = _answer(store, study.spec("searches", path.stem).economies) if for_table else _trials(store)
    for name, unit in zip(store["result"].to_numpy(), store["unit"].to_numpy(), strict=True):
        if name not in levers:
            data[name].attrs = {"units": str(unit), "long_name": store.attrs["meanings"].get(name, "")}
    classes = [str(name) for name, values in store.items() if str(values.dims[-1:]).endswith("_class',)")]
    results = [
        str(name) for name in data if name != "status" and not str(name).endswith(("_lower", "_upper"))
    ]

    def caveats(part: xr.Dataset, names: list[str]) -> tuple[str, list[str]]:
        of_trials = not for_table and names[0] not in classes
        notes = (
            searches.sentence_of(store),
            searches.left_out(store) * of_trials,
            "The change is policy less base, so for a result in per cent it is in points" * for_table,
            searches.context_of(store),
        )
        return sentences(definitions(part, names), *notes), store.attrs["warnings"]

    return Source(data.merge(store[classes]), results + classes, caveats, [] if for_table else levers)


def _trials(store: xr.Dataset) -> xr.Dataset:
    data = store["curve"].drop_vars("unit").to_dataset("result").assign(status=store["status"])
    levers = {
        str(name): store["tried"].sel(instrument=name, drop=True) for name in store["instrument"].to_numpy()
    }
    data = data.drop_vars(list(levers), errors="ignore").assign_coords(levers)
    return data.isel(trial=store["allowed"].to_numpy().astype(bool)) if "allowed" in store else data


def _answer(store: xr.Dataset, economies: dict[str, Any]) -> xr.Dataset:
    before, after = (store[name].drop_vars("unit").to_dataset("result") for name in ("baseline", "solution"))
    ends = {}
    for name in map(str, store["instrument"].to_numpy()):
        # A lever is no parameter, and is 0 in the base.
        points = store.attrs.get("base_points", {})
        start = np.array([points.get(label, {}).get(name, 0.0) for label in economies], dtype=float)
        before[name] = ("model", start) if "model" in store.dims else start[0]
        after[name] = xr.zeros_like(before[name]) + store["value"].sel(instrument=name, drop=True)
        for end in (end for end in ("_lower", "_upper") if f"value{end}" in store):
            edge = xr.zeros_like(before[name]) + store[f"value{end}"].sel(instrument=name, drop=True)
            ends[name + end] = xr.concat([edge * np.nan, edge, edge * np.nan], "case")
    if "gain_lower" in store and "model" not in store.dims:
        aim = store.attrs["search"]["result"]
        ends |= {
            aim + end: ("case", [np.nan, np.nan, float(store[f"gain{end}"])]) for end in ("_lower", "_upper")
        }
    return xr.concat([before, after, after - before], "case").assign(ends).assign_coords(case=list(CASES))

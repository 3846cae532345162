"""A comparison in the report: one figure across the models, and what each number means."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Table
from firmsweep.io.stores import open_store

_LABELS = {
    "growth": ("Growth", "points a year"),
    "output": ("Detrended output", "%"),
    "rd": ("R&D over output", "%"),
    "consumption": ("Detrended consumption", "%"),
    "welfare": ("Welfare", "% of consumption"),
}
_MOST_VALUES_SIDE_BY_SIDE = 3
_MOST_TABLES = 5


def exhibits(path: Path) -> dict[str, Exhibit]:
    store = open_store(path).load()
    lever, values = store.attrs["lever"], store["value"].to_numpy()
    shown = [f"{value:g}" for value in values[:_MOST_TABLES]]
    title = f"{lever} = {', '.join(shown if len(shown) == len(values) else [*shown, '...'])}"
    outcomes = [
        name for name in _names(store, "outcome") if store["effect"].sel(outcome=name).notnull().any()
    ]
    band = (
        f"Lines hold {store.attrs['level']:.0%} of {store.attrs['draws']} draws of the parameters. "
        if store.attrs["draws"]
        else ""
    )
    note = f"{band}Steady state against steady state, with levels relative to trend; the notes cover welfare."
    note += " n/a is an outcome that the model lacks, or a failed point."
    figure = Figure(f"The effect of {title} in each model", [_plot(store, name) for name in outcomes], note)
    tables = [_table(store.sel(value=value), outcomes) for value in values[:_MOST_TABLES]]
    notes = [
        *store.attrs["warnings"],
        *(" ".join(_remarks(store.sel(model=m))) for m in _names(store, "model")),
    ]
    return {"effects": Exhibit(title, tables, [figure] if outcomes else [], notes=notes)}


def _names(store: xr.Dataset, dim: str) -> list[str]:
    return [str(name) for name in store[dim].to_numpy()]


def _percents(cells: xr.Dataset) -> list[np.ndarray]:
    return [100 * cells[name].to_numpy() for name in ("effect", "effect_lower", "effect_upper")]


def _plot(store: xr.Dataset, outcome: str) -> Plot:
    title, unit = _LABELS.get(outcome, (outcome, "hundredths"))
    cells, models, values = (
        store.sel(outcome=outcome).sortby("value"),
        _names(store, "model"),
        np.sort(store["value"]),
    )
    if len(values) > _MOST_VALUES_SIDE_BY_SIDE:
        lines = ((model, _percents(cells.sel(model=model))) for model in models)
        series = [Series(model, values, effect, "line", *band) for model, (effect, *band) in lines]
        return Plot(title, store.attrs["lever"], f"change, {unit}", series)
    bars = ((f"{value:g}", _percents(cells.sel(value=value))) for value in values)
    series = [Series(label, np.arange(len(models)), effect, "bars", *band) for label, (effect, *band) in bars]
    return Plot(title, "", f"change, {unit}", series, x_names=models)


def _table(cells: xr.Dataset, outcomes: list[str]) -> Table:
    sides = ("", ": band from", ": band to")[: 3 if cells["effect_lower"].notnull().any() else 1]
    labels = [", ".join(_LABELS.get(name, (name, "hundredths"))) for name in outcomes]
    rows = [row for name in outcomes for row in _percents(cells.sel(outcome=name))[: len(sides)]]
    title = f"Change at {cells.attrs['lever']} = {float(cells['value']):g}"
    return Table(title, [label + side for label in labels for side in sides], _names(cells, "model"), rows)


def _remarks(cells: xr.Dataset) -> Iterator[str]:
    model, status = cells["model"].item(), cells["status"]
    if (status == "no_lever").all():
        yield f"{model} has no lever {cells.attrs['lever']}."
        return
    yield f"{model}, from {cells.attrs['bases'][model]}. Lever: {cells['lever_meaning'].item()}."
    for outcome in _names(cells, "outcome"):
        one = cells.sel(outcome=outcome)
        if (one["status"] == "no_outcome").all():
            yield f"It has no outcome '{outcome}'."
        elif outcome == "welfare":
            yield (
                "Welfare includes the transition."
                if one["includes_transition"]
                else "Welfare compares steady states."
            )
        if one["note"].item():
            yield f"{_LABELS.get(outcome, (outcome,))[0]}: {one['note'].item()}."
    if cells.attrs["draws"]:
        yield f"Band: {cells['band'].item()}."
    if (failed := float(cells["failed_draw_share"].fillna(0).max())) > 0:
        yield f"Up to {failed:.0%} of the draws gave no value."
    pairs = zip(status.to_numpy().ravel(), cells["remark"].to_numpy().ravel(), strict=True)
    for state, remark in dict.fromkeys(pair for pair in pairs if pair[1]):
        yield f"{'Warning' if state == 'ok' else f'Failed ({state})'}: {remark}."

"""A comparison in the report: one figure across the models, and what each number means."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Table
from firmsweep.io.stores import open_store

_SIZE = "size of the lever"
# Each outcome's title, its unit, and the factor that turns a fraction into that unit.
_LABELS = {
    "welfare": ("Welfare", "% of consumption", 100),
    "steady_welfare": ("Welfare between steady states", "% of consumption", 100),
    "gain_per_cost": ("Welfare per unit of cost", "% of consumption per % of output", 1),
    "fiscal_cost": ("Fiscal cost", "% of output", 100),
    _SIZE: ("Size of the lever", "%", 100),
    "growth": ("Growth", "points a year", 100),
    "output": ("Detrended output", "%", 100),
    "rd": ("R&D over output", "%", 100),
    "consumption": ("Detrended consumption", "%", 100),
}
_MOST_VALUES_SIDE_BY_SIDE = 3
_MOST_TABLES = 5


def exhibits(path: Path) -> dict[str, Exhibit]:
    store = open_store(path).load()
    has_budgets = "budget" in store.dims
    store = _with_sizes(store).rename(budget="value") if has_budgets else store
    store.attrs["axis"] = "budget" if has_budgets else store.attrs["lever"]
    values = store["value"].to_numpy()[:_MOST_TABLES]
    known = [name for name in _names(store, "outcome") if store["effect"].sel(outcome=name).notnull().any()]
    outcomes = sorted(known, key=lambda name: [*_LABELS, name].index(name))
    drawn = [name for name in outcomes if not (has_budgets and name == "fiscal_cost")]  # that is the budget
    title = _policy(store, values) + (", ..." if len(values) < store.sizes["value"] else "")
    caveats = " ".join(_caveats(store))
    figure = Figure(f"The effect of {title} in each model", [_plot(store, name) for name in drawn], caveats)
    tables = [_table(store.sel(value=value), outcomes, caveats) for value in values]
    notes = [
        *store.attrs["warnings"],
        *(" ".join(_remarks(store.sel(model=m))) for m in _names(store, "model")),
    ]
    return {"effects": Exhibit(title, tables, [figure] if drawn else [], notes=notes)}


def _with_sizes(store: xr.Dataset) -> xr.Dataset:
    """The size of the lever as one more outcome."""
    texts = [name for name, array in store.items() if array.dtype.kind in "OTU"]
    wider = (
        store.drop_vars(["value", "value_lower", "value_upper"])
        .assign({name: store[name].astype(object) for name in texts})
        .reindex(outcome=[*_names(store, "outcome"), _SIZE], fill_value=dict.fromkeys(texts, ""))
    )
    for end in ("", "_lower", "_upper"):
        wider[f"effect{end}"].loc[{"outcome": _SIZE}] = store[f"value{end}"]
    return wider


def _policy(store: xr.Dataset, values: np.ndarray) -> str:
    if store.attrs["axis"] == "budget":
        return f"{store.attrs['lever']} at a cost of {', '.join(f'{100 * value:g}%' for value in values)} of output"
    return f"{store.attrs['lever']} = {', '.join(f'{value:g}' for value in values)}"


def _names(store: xr.Dataset, dim: str) -> list[str]:
    return [str(name) for name in store[dim].to_numpy()]


def _label(outcome: str) -> tuple[str, str, int]:
    return _LABELS.get(outcome, (outcome, "hundredths", 100))


def _scaled(cells: xr.Dataset) -> list[np.ndarray]:
    factor = _label(cells["outcome"].item())[-1]
    return [factor * cells[name].to_numpy() for name in ("effect", "effect_lower", "effect_upper")]


def _warnings(cells: xr.Dataset) -> list[str]:
    remarks = cells["remark"].to_numpy()[cells["status"].to_numpy() == "ok"]
    return [remark for remark in dict.fromkeys(remarks) if remark]


def _marked(cells: xr.Dataset) -> list[str]:
    """The models' names, with a star where these numbers carry a warning."""
    return [f"{model}*" if _warnings(cells.sel(model=model)) else model for model in _names(cells, "model")]


def _caveats(store: xr.Dataset) -> Iterator[str]:
    """What must travel with the numbers, in the figure and in each table."""
    counts = []
    for model in _names(store, "model"):
        cells = store.sel(model=model)
        if cells["effect_lower"].notnull().any():
            asked = int(cells.get("draws", store.attrs["draws"]))
            least = round(
                asked * (1 - float(cells["failed_draw_share"].where(cells["effect"].notnull()).max()))
            )
            counts.append(
                f"{model} {asked}" if least == asked else f"{model} {least} that solved, of {asked}"
            )
    if counts:
        yield f"Bands hold {100 * store.attrs['level']:g}% of the draws of the parameters ({', '.join(counts)})."
    yield "Growth and levels compare steady states, with levels relative to trend."
    if "welfare" in store["outcome"]:
        cells = store.sel(outcome="welfare")
        steady = cells["model"][(cells["includes_transition"] == 0) & (cells["status"] == "ok").any("value")]
        yield f"Welfare includes the transition{', except in ' if steady.size else ''}{', '.join(steady.to_numpy())}."
    yield "n/a is an outcome that the model lacks, or a failed point."
    for model in _names(store, "model"):
        yield from (f"*{model}: {warning}." for warning in _warnings(store.sel(model=model)))


def _plot(store: xr.Dataset, outcome: str) -> Plot:
    title, unit, _ = _label(outcome)
    cells = store.sel(outcome=outcome).sortby("value")
    models, values = _marked(cells), cells["value"].to_numpy()
    if len(values) > _MOST_VALUES_SIDE_BY_SIDE:
        lines = ((model, _scaled(cells.isel(model=place))) for place, model in enumerate(models))
        series = [Series(model, values, effect, "line", *band) for model, (effect, *band) in lines]
        return Plot(title, store.attrs["axis"], unit, series)
    bars = ((f"{value:g}", _scaled(cells.sel(value=value))) for value in values)
    series = [Series(label, np.arange(len(models)), effect, "bars", *band) for label, (effect, *band) in bars]
    return Plot(title, "", unit, series, x_names=models)


def _table(cells: xr.Dataset, outcomes: list[str], note: str) -> Table:
    sides = ("", ": band from", ": band to")[: 3 if cells["effect_lower"].notnull().any() else 1]
    labels = [", ".join(_label(name)[:2]) + side for name in outcomes for side in sides]
    rows = [row for name in outcomes for row in _scaled(cells.sel(outcome=name))[: len(sides)]]
    title = f"Change with {_policy(cells, cells['value'].to_numpy()[None])}"
    return Table(title, labels, _marked(cells), rows, note)


def _remarks(cells: xr.Dataset) -> Iterator[str]:
    model, status = cells["model"].item(), cells["status"]
    if (status == "no_lever").any():
        yield f"{model} has no lever {cells.attrs['lever']}."
        return
    yield f"{model}, from {cells.attrs['bases'][model]}. Lever: {cells['lever_meaning'].item()}."
    for outcome in _names(cells, "outcome"):
        one = cells.sel(outcome=outcome)
        if (one["status"] == "no_outcome").all():
            yield f"It has no outcome '{outcome}'."
        if one["note"].item():
            yield f"{_label(outcome)[0]}: {one['note'].item()}."
    if cells["band"].item() != "none":
        yield f"Band: {cells['band'].item()}."
    pairs = zip(status.to_numpy().ravel(), cells["remark"].to_numpy().ravel(), strict=True)
    for state, remark in dict.fromkeys(pair for pair in pairs if pair[1]):
        yield f"{'Warning' if state == 'ok' else f'Failed ({state})'}: {remark}."

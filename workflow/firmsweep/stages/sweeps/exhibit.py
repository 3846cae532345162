"""A sweep's store as a reader sees it, and what the report draws of it beside the interactive plot."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Surface, Table
from firmkernels.protocol import STATUSES
from firmsweep.io.stores import open_store

_LINES = 5
_PATHS = 6

_HEADLINES = ("welfare_gain", "growth_effect", "output_effect", "growth", "output")


class SweepView:
    def __init__(self, path: Path) -> None:
        self.store = open_store(path)
        self.dims: list[str] = self.store.attrs["design_dims"]
        self.is_grid = self.dims != ["point"]
        names = self.store.attrs["results"]
        plain = [n for n in names if not (n.endswith(("_lower", "_upper")) and n[:-6] in names)]
        numeric = [name for name in plain if self.store[name].dtype.kind == "f"]
        scalars = [name for name in numeric if self.store[name].ndim == len(self.dims)]
        sample = self.thinned(2000, 50)
        moving = [name for name in _HEADLINES if name in scalars and sample[name].max() > sample[name].min()]
        self.scalars = list(dict.fromkeys([*moving, *scalars]))
        self.arrays = [name for name in numeric if name not in scalars]
        varied = [str(name) for name, values in self.store.coords.items() if values.dims == ("point",)]
        self.parameters = self.dims if self.is_grid else [name for name in varied if name != "point"]
        if not self.is_grid and self.store["point"].dtype.kind in "OUT":
            self.parameters.insert(0, "point")

    def thinned(self, most_points: int, longest_axis: int) -> xr.Dataset:
        """Evenly spread positions along each axis, with both ends kept."""
        lengths = [min(self.store.sizes[dim], longest_axis) for dim in self.dims]
        while math.prod(lengths) > max(most_points, 1):
            longest = int(np.argmax(lengths))
            lengths[longest] -= max(1, lengths[longest] // 10)
        return self.store.isel(
            {dim: evenly_spaced(self.store.sizes[dim], n) for dim, n in zip(self.dims, lengths, strict=True)}
        )

    def label(self, name: Any) -> str:
        unit = self.store[name].attrs.get("units", "1")
        return f"{name} ({unit})" if unit not in ("", "1") else str(name)


def exhibits(path: Path) -> dict[str, Exhibit]:
    view = SweepView(path)
    about = view.store.attrs
    causes = [f"{status}: {detail}" if detail else status for status, detail, _ in about["causes"]]
    table = Table("Points by outcome", causes, ["points"], [[count] for *_, count in about["causes"]])
    plane, note = _plane(view)
    figures = [Figure(f"{view.scalars[0]} across the sweep", _overview(view, plane), note)]
    if examples := _examples(view, plane):
        if len(examples) < (solved := int((plane["status"] == "ok").sum())):
            note = f"{note} {len(examples)} of {solved:,} solved points.".strip()
        figures += _distribution(view, examples, note) + _paths(view, examples, note)
    notes = [*about["warnings"]]
    if "uncertainty" in about:
        notes.append(
            "Bands hold {level:.0%} of {draws} draws of the base from its {source}.".format(
                **about["uncertainty"]
            )
        )
    return {"overview": Exhibit(f"{about['model']}, from {about['base']}", [table], figures, notes=notes)}


def _plane(view: SweepView) -> tuple[xr.Dataset, str]:
    """The two longest axes, with every other held at its middle, or else where most points solved."""
    if not view.is_grid:
        return view.thinned(2000, 2000), ""
    store = view.store
    free = sorted(view.dims, key=lambda dim: -store.sizes[dim])[:2]
    thin = store.isel({dim: evenly_spaced(store.sizes[dim], 200) for dim in free})
    held: Any = {dim: store.sizes[dim] // 2 for dim in view.dims if dim not in free}
    if held and not (thin["status"].isel(held) == "ok").any():
        coarse = store["status"].isel({dim: evenly_spaced(store.sizes[dim], 8) for dim in free})
        held = (coarse == "ok").sum(free).argmax(list(held))
        held = {dim: int(position) for dim, position in held.items()}
    plane = thin.isel(held)
    return plane, f"At {_where(plane, list(held))}." if held else ""


def _overview(view: SweepView, plane: xr.Dataset) -> list[Plot]:
    name = view.scalars[0]
    if not view.is_grid:
        return [
            _along(view, [("", plane)], parameter, "points")
            for parameter in view.parameters[: 1 if "point" in view.parameters else 3]
        ]
    x, *others = sorted(map(str, plane[name].dims), key=lambda dim: -plane.sizes[dim])
    if not others or plane.sizes[others[0]] == 1:
        return [_along(view, [("", plane.squeeze(others))], x, "line")]
    y = others[0]
    lines = [plane.isel({y: position}) for position in evenly_spaced(plane.sizes[y], _LINES)]
    plots = [_along(view, [(_where(line, [y]), line) for line in lines], x, "line")]
    plots.append(_heat(plane, x, y, view.label(name), plane[name].load().transpose(x, y).to_numpy()))
    status = plane["status"].load().transpose(x, y).to_numpy()
    if (status != "ok").any():
        seen = [known for known in STATUSES if (status == known).any()]
        plots.append(_heat(plane, x, y, "", np.select([status == s for s in seen], range(len(seen))), seen))
    return plots


def _along(view: SweepView, lines: list[tuple[str, xr.Dataset]], x: str, style: Any) -> Plot:
    positions, names = _positions(lines[0][1][x].to_numpy())
    order, name = np.argsort(positions, kind="stable"), view.scalars[0]
    series = [
        _series(label, positions, line, name, "points" if names else style, order) for label, line in lines
    ]
    return Plot("", x, view.label(name), series, x_names=names)


def _series(
    label: str, x: np.ndarray, data: xr.Dataset, name: str, style: Any, order: Any = slice(None)
) -> Series:
    band = [
        data[f"{name}_{side}"].to_numpy()[order] for side in ("lower", "upper") if f"{name}_{side}" in data
    ]
    return Series(label, x[order], data[name].to_numpy()[order], style, *band)


def _heat(plane: xr.Dataset, x: str, y: str, label: str, values: np.ndarray, levels: Any = ()) -> Plot:
    (xs, x_names), (ys, y_names) = (_positions(plane[dim].to_numpy()) for dim in (x, y))
    across, up = np.argsort(xs), np.argsort(ys)
    surface = Surface(label, xs[across], ys[up], values[np.ix_(across, up)].T, levels)
    return Plot("Status" if levels else "", x, y, surface=surface, x_names=x_names, y_names=y_names)


def _positions(values: np.ndarray) -> tuple[np.ndarray, list[str]]:
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        return values.astype(float), []
    names = list(dict.fromkeys(map(str, values)))
    return np.array([names.index(str(value)) for value in values], dtype=float), names


def _examples(view: SweepView, plane: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """A few solved points, spread over the design."""
    solved = np.argwhere(plane["status"].to_numpy() == "ok")
    dims = plane["status"].dims
    points = [plane.isel(dict(zip(dims, solved[n], strict=True))) for n in evenly_spaced(len(solved), _LINES)]
    named = dims if view.is_grid else view.parameters[: 1 if "point" in view.parameters else 2]
    return [(_where(point, named), point) for point in points]


def _distribution(view: SweepView, examples: list[tuple[str, xr.Dataset]], note: str) -> list[Figure]:
    """Cumulative shares along each dimension, which do not depend on how its nodes are spaced."""
    if "distribution" not in view.arrays:
        return []
    plots = []
    for dim in examples[0][1]["distribution"].dims:
        nodes = (
            name for name in view.arrays if examples[0][1][name].dims == (dim,) and "distribution" not in name
        )
        x = next(nodes, dim)
        series = []
        for label, point in examples:
            mass = point["distribution"].sum([other for other in point["distribution"].dims if other != dim])
            share = (mass.cumsum() / mass.sum()).to_numpy()
            positions, names = _positions(
                np.nan_to_num(point[x].to_numpy()) if x != dim else point[x].to_numpy()
            )
            inside = slice(None if names else int(np.argmax(share > 0.9999)) + 1)
            series.append(Series(label, positions[inside], share[inside]))
        plots.append(
            Plot("", view.label(x) if x != dim else str(dim), "cumulative share", series, x_names=names)
        )
    meaning = view.store["distribution"].attrs["long_name"]
    return [Figure(f"Distribution: {meaning}", plots, note)]


def _paths(view: SweepView, examples: list[tuple[str, xr.Dataset]], note: str) -> list[Figure]:
    names = [name for name in view.arrays if examples[0][1][name].dims == ("year",)]
    # Detrended levels would make a reform that lifts growth look like a loss.
    gaps = [name for name in names if name.endswith("_above_base_path")]
    rates = [name for name in ("growth_path", "fiscal_cost_path") if name in names]
    names = [*gaps[: _PATHS - len(rates)], *rates] if gaps else names[:_PATHS]
    plots = [
        Plot(
            "",
            "year",
            view.label(name),
            [_series(label, p["year"].to_numpy(), p, name, "line") for label, p in examples],
        )
        for name in names
    ]
    return [Figure("Transition paths", plots, note)] if plots else []


def _where(data: xr.Dataset, names: Any) -> str:
    values = ((name, data[name].item()) for name in names)
    return ", ".join(
        f"{name} = {v:.4g}" if isinstance(v, float) else str(v) if name == "point" else f"{name} = {v}"
        for name, v in values
    )


def evenly_spaced(length: int, count: int) -> np.ndarray:
    return np.unique(np.linspace(0, length - 1, min(count, length)).round().astype(int))

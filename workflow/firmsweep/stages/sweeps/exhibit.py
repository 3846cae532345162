"""What the report draws of any sweep, beside the interactive plot."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Surface, Table
from firmkernels.protocol import STATUSES
from firmsweep.core.spec import Study
from firmsweep.io.captions import assignments, sentences, spec_of, with_unit
from firmsweep.io.shown import (
    EffectPlot,
    Finding,
    Solves,
    class_figure,
    is_geometric,
    positions_of,
    with_band,
)
from firmsweep.stages.sweeps.meaning import Meaning, definitions
from firmsweep.stages.sweeps.view import SweepView, evenly_spaced

_LINES = 5
_PATHS = 6
_MOST_POINTS_LISTED = 200
_RESULTS_LISTED = 4
_DIAGNOSTICS = ("residual", "failed_draw_share")


def exhibits(path: Path, study: Study | None = None) -> dict[str, Exhibit]:
    view = SweepView(path)
    about, meaning = view.store.attrs, Meaning(view, spec_of(path, study), study)
    causes = [f"{status}: {detail}" if detail else status for status, detail, _ in about["causes"]]
    table = Table("Points by outcome", causes, ["points"], [[count] for *_, count in about["causes"]])
    plane, held = _plane(view)
    figures = [_overview(view, plane, held)]
    named: dict[str, Figure | Table] = {"results": _results(view)}
    if examples := _examples(view, plane):
        solved = int((view.store["status"] == "ok").sum())
        note = sentences(
            held, f"{len(examples)} of {solved:,} solved points are drawn" * (len(examples) < solved)
        )
        paths = _paths(view, examples, note)
        figures += _distribution(view, examples, note) + paths
        if classes := class_figure(examples, note):
            named["classes"] = classes
        if paths and (meaning.steady or view.store["status"].size == 1):
            named["answer"] = paths[0]
    bands, warnings = meaning.caveats(view.store)
    finding = Finding(
        meaning.economy,
        [table],
        figures,
        sentence=meaning.sentence(),
        context=sentences(meaning.context(), bands),
        warnings=warnings,
        named=named,
    )
    return {"overview": finding}


def _results(view: SweepView) -> Table:
    """The main results at every point or, if the points are many, their range."""
    store, count = view.store, view.store["status"].size
    names = [name for name in view.scalars if name not in _DIAGNOSTICS][:_RESULTS_LISTED] or view.scalars
    if count > _MOST_POINTS_LISTED:
        solved = [values[~np.isnan(values)] for values in (store[name].to_numpy() for name in names)]
        rows = [[v.min(), np.median(v), v.max()] if v.size else [np.nan] * 3 for v in solved]
        title = f"The main results over the solved points, of {count:,}"
        labels = list(map(view.label, names))
        return Table(title, labels, ["lowest", "median", "highest"], rows, definitions(store, names))
    ends = {"": "", "_lower": ": band from", "_upper": ": band to"}
    columns = {
        view.label(name) + text: name + end
        for name in names
        for end, text in ends.items()
        if name + end in store
    }
    frame = store[[*columns.values(), "status"]].to_dataframe(view.dims).reset_index()
    points = [
        assignments(point) + f" ({status})" * (status != "ok")
        for point, status in zip(frame[view.naming()].to_dict("records"), frame["status"], strict=True)
    ]
    values = frame[list(columns.values())].to_numpy()
    return Table("The main results at each point", points, list(columns), values, definitions(store, names))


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
    fixed = [*held, *(dim for dim in free[1:] if store.sizes[dim] == 1)]
    return plane, f"At {_where(plane, fixed)}." if fixed else ""


def _overview(view: SweepView, plane: xr.Dataset, held: str) -> Figure:
    name = view.scalars[0]
    notes = [definitions(view.store, [name]), held]
    notes += [
        f"Thinned evenly to {size:,} of {view.store.sizes[dim]:,} {f'values of {dim}' if view.is_grid else 'points'}"
        for dim, size in plane["status"].sizes.items()
        if size < view.store.sizes[dim]
    ]
    x, *others = sorted(map(str, plane[name].dims), key=lambda dim: -plane.sizes[dim])
    if others and others[0] in view.store.attrs.get("reform", ()) and plane.sizes[others[0]] > 1:
        x, others = others[0], [x]  # the policy goes across
    if not view.is_grid:
        across = view.naming()[:3]
        plots = [_along(view, [("", plane)], parameter, "points") for parameter in across]
        notes.append(f"Each point has its own {', '.join(view.naming())}" * (len(view.naming()) > 1))
    elif not others or plane.sizes[others[0]] == 1:
        plots = [_along(view, [("", plane.squeeze(others))], x, "line")]
    else:
        y, (factor, unit) = others[0], view.readable(name)
        lines = [plane.isel({y: position}) for position in evenly_spaced(plane.sizes[y], _LINES)]
        if len(lines) < view.store.sizes[y]:
            notes.append(f"The lines are for {len(lines)} of {view.store.sizes[y]:,} values of {y}")
        plots = [_along(view, [(_where(line, [y]), line) for line in lines], x, "line")]
        values, status = (plane[each].load().transpose(x, y).to_numpy() for each in (name, "status"))
        plots.append(_heat(plane, x, y, with_unit(name, unit), factor * values))
        if (status != "ok").any():
            seen = [known for known in STATUSES if (status == known).any()]
            codes = np.select([status == each for each in seen], range(len(seen)))
            plots.append(_heat(plane, x, y, "", codes, seen))
    return Figure(f"{name} across the sweep", plots, sentences(*notes))


def _along(view: SweepView, lines: list[tuple[str, xr.Dataset]], x: str, style: Any) -> Plot:
    positions, names = positions_of(lines[0][1][x].to_numpy())
    order, name = np.argsort(positions, kind="stable"), view.scalars[0]
    (factor, unit), series = view.readable(name), []
    for label, line in lines:
        values, *band = (factor * each[order] for each in with_band(line, name))
        failed = (line["status"].to_numpy()[order] != "ok").tolist()
        lower, upper = band or (None, None)
        series.append(
            Solves(label, positions[order], values, "points" if names else style, lower, upper, failed)
        )
    kind = EffectPlot if name == "welfare_gain" or name.endswith("_effect") else Plot
    across = "" if x == "point" else x
    return kind("", across, with_unit(name, unit), series, log_x=is_geometric(positions), x_names=names)


def _heat(plane: xr.Dataset, x: str, y: str, label: str, values: np.ndarray, levels: Any = ()) -> Plot:
    (xs, x_names), (ys, y_names) = (positions_of(plane[dim].to_numpy()) for dim in (x, y))
    across, up = np.argsort(xs), np.argsort(ys)
    surface = Surface(label, xs[across], ys[up], values[np.ix_(across, up)].T, levels)
    return Plot("Status" if levels else "", x, y, surface=surface, x_names=x_names, y_names=y_names)


def _examples(view: SweepView, plane: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """A few solved points, spread over the design."""
    solved = np.argwhere(plane["status"].to_numpy() == "ok")
    dims = plane["status"].dims
    points = [plane.isel(dict(zip(dims, solved[n], strict=True))) for n in evenly_spaced(len(solved), _LINES)]
    return [(_where(point, dims if view.is_grid else view.naming()), point) for point in points]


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
            positions, names = positions_of(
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
    names = [
        name
        for name in view.arrays
        if examples[0][1][name].dims == ("year",)
        and any(np.isfinite(p[name].to_numpy()).any() for _, p in examples)
    ]
    # Differences of detrended levels would make a reform that lifts growth look like a loss.
    if gaps := [name for name in names if name.endswith("_above_base_path")]:
        rates = [name for name in ("growth_path_effect", "fiscal_cost_path_effect") if name in names]
        gaps = [*gaps[: _PATHS - len(rates)], *rates]
        note = sentences(note, "Gaps in per cent include any change in the trend")
    gaps = gaps or [name for name in names if name.endswith("_effect")][:_PATHS]
    plots = []
    for name in gaps or names[:_PATHS]:
        factor, unit = view.readable(name)
        lines = ((label, [factor * each for each in with_band(point, name)]) for label, point in examples)
        series = [
            Series(label, view.store["year"].to_numpy(), y, "line", *band) for label, (y, *band) in lines
        ]
        title = name.removesuffix("_effect").removesuffix("_path").removesuffix("_above_base")
        title = "R&D" if title == "rd" else title
        kind, measure = (EffectPlot, "gap") if gaps else (Plot, "level")
        plots.append(kind(title, "years since the news", with_unit(measure, unit), series))
    if gaps:
        return [Figure("Transition paths, as the gap from the path without the reform", plots, note)]
    note = sentences(note, "These are levels. A sweep with `reform` also has the path without the reform")
    return [Figure("Transition paths", plots, note)] if plots else []


def _where(data: xr.Dataset, names: Any) -> str:
    return assignments({name: data[name].item() for name in names})

"""Drawing a figure with matplotlib. Its title and note are drawn below it, so that they travel with the file."""

import io
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import LogFormatter, MaxNLocator
from matplotlib.transforms import offset_copy

from firmkernels.exhibits import Figure, Plot, Series, Surface
from firmsweep.core.progress import log
from firmsweep.report.colours import COLOURS, colour_of, shared_keys
from firmsweep.report.layout import FONT, Panel, arrange, columns_for
from firmsweep.report.lettering import printable, width_of, wrapped

_MARKERS = "osD^vPX*"
_STYLE: dict[Any, Any] = {
    "font.size": FONT,
    "axes.titlesize": FONT + 0.5,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": FONT - 1,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.6,
    "text.parse_math": False,  # a user's "$" is text
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "firmsweep",
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "savefig.bbox": "standard",
}
_MOST_VECTOR_MARKS = {False: 1500, True: 20_000}  # by whether the figure is for print
_MOST_BARS_NUMBERED = 8
_MOST_NAMES = 12
_MOST_CELLS_NAMED = 8
_MOST_POINTS_MARKED = 12


def svg(figure: Figure, identifier: str, pdf: Path | None = None) -> str:
    """Its last line is a comment that holds the layout as JSON. The same drawing also goes to `pdf`."""
    text = io.StringIO()
    with _style(figure):
        canvas, layout = draw_figure(figure, for_print=pdf is not None)
        metadata = {"Identifier": identifier, "Date": None, "Creator": None}
        if figure.note:  # unbroken, for programs and screen readers
            metadata["Description"] = printable(figure.note)
        canvas.savefig(text, format="svg", dpi=300 if pdf else 130, metadata=metadata)
        if pdf:
            canvas.savefig(pdf, format="pdf", dpi=300, metadata={"CreationDate": None})
    return f"{text.getvalue()}<!-- {json.dumps(layout)} -->\n"


@contextmanager
def _style(figure: Figure) -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for text in dict.fromkeys(str(warning.message) for warning in caught):
        log.debug("%s: %s", figure.title, text)


def draw_figure(figure: Figure, for_print: bool = False) -> tuple[Canvas, dict[str, Any]]:
    canvas, (columns, width) = Canvas(), columns_for(len(figure.plots))
    height = 2.5 if columns == 1 else 2.0
    panels = [_draw_plot(canvas, _as_cells(plot), width, height, for_print) for plot in figure.plots]
    if getattr(figure, "shares_scales", False):
        _share_scales(figure, panels)
    return canvas, arrange(canvas, panels, bool(shared_keys(figure)), figure.title, figure.note)


def _share_scales(figure: Figure, panels: list[Panel]) -> None:
    groups: dict[str, list[Any]] = {}
    for plot, panel in zip(figure.plots, panels, strict=True):
        if plot.surface:
            if np.isfinite(plot.surface.z).any():
                groups.setdefault("", []).append((panel.axes.collections[0], "clim"))
        elif any(np.isfinite(series.y).any() for series in plot.series):
            side = "xlim" if panel.axes.yaxis_inverted() else "ylim"
            groups.setdefault(plot.y_label, []).append((panel.axes, side))
    for group in groups.values():
        ends = [end for drawn, limit in group for end in getattr(drawn, f"get_{limit}")()]
        for drawn, limit in group:
            drawn.set(**{limit: (min(ends), max(ends))})


def _as_cells(plot: Plot) -> Plot:
    """A heat map's few values get equal cells, each with its label. Uneven cells would claim values between."""
    if plot.surface is None or plot.series:
        return plot
    for side in ("x", "y"):
        values = np.asarray(getattr(plot.surface, side))
        if values.ndim == 1 and values.size <= _MOST_CELLS_NAMED and not getattr(plot, f"{side}_names"):
            surface = replace(plot.surface, **{side: np.arange(values.size)})  # type: ignore[arg-type]
            changes: Any = {f"{side}_names": [f"{value:g}" for value in values], f"log_{side}": False}
            plot = replace(plot, surface=surface, **changes)
    return plot


def _draw_plot(canvas: Canvas, plot: Plot, width: float, height: float, for_print: bool) -> Panel:
    most_marks = _MOST_VECTOR_MARKS[for_print]
    axes, bars = canvas.add_axes((0, 0, 1, 1)), [series for series in plot.series if series.style == "bars"]
    names = plot.x_names[:: max(1, -(-len(plot.x_names) // _MOST_NAMES))]
    is_crowded = len(names) * max((width_of(name + " ", FONT) for name in names), default=0) > width - (
        1.9 if plot.surface else 0.9
    )
    # Bars whose names do not fit side by side lie on their side.
    is_turned = is_crowded and len(bars) == len(plot.series) > 0 and len(names) == len(plot.x_names)
    handles = [_draw_series(axes, one, n, bars, is_turned, most_marks) for n, one in enumerate(plot.series)]
    keys = [(handle, one.label) for handle, one in zip(handles, plot.series, strict=True) if one.label]
    panel = Panel(axes, keys if len(handles) > 1 else [], height, is_slanted=is_crowded and not is_turned)
    if plot.surface:
        panel.bar = _draw_surface(axes, plot.surface, height, most_marks if for_print else 0)
    across, up = (axes.yaxis, axes.xaxis) if is_turned else (axes.xaxis, axes.yaxis)
    is_whole = bool(plot.series) and all(np.all(np.mod(series.x, 1) == 0) for series in plot.series)
    _scale(across, plot.log_x, plot.x_names, is_whole, width, 4 if plot.surface else 5)
    _scale(up, plot.log_y, plot.y_names, False, width, 5 if is_turned else 6)
    if getattr(plot, "zero_line", False):
        (axes.axvline if is_turned else axes.axhline)(
            0, color="#444444", linewidth=0.7, zorder=1.5, gid="zero"
        )
    if len(bars) == 1 and 0 < len(plot.x_names) <= _MOST_BARS_NUMBERED:
        _number_bars(axes, bars[0], is_turned)
    else:
        _name_unseen_bars(axes, bars, is_turned)
        if failures := _mark_failures(axes, plot, bars, is_turned):
            panel.keys = [*panel.keys, (failures, "failed")]
    if plot.x_names and not plot.surface:
        ends = (-0.6, len(plot.x_names) - 0.4)
        axes.set(**({"ylim": ends[::-1]} if is_turned else {"xlim": ends}))
    if is_turned:
        panel.height = max(1.2, len(names) * max(0.32, 0.14 * len(bars)))
    drawn = [series.y for series in plot.series] + ([plot.surface.z] if plot.surface else [])
    if not any(np.isfinite(np.asarray(values, dtype=float)).any() for values in drawn):
        axes.text(0.5, 0.75, "no values", ha="center", color="#666666", transform=axes.transAxes)
        (panel.bar.yaxis if panel.bar else up).set_ticks([])  # they would be made up
    if panel.is_slanted:
        axes.tick_params("x", labelrotation=30, labelrotation_mode="xtick")
    below, beside = (plot.y_label, plot.x_label) if is_turned else (plot.x_label, plot.y_label)
    axes.set_title(wrapped(plot.title, width - 0.3, FONT + 0.5))
    axes.set(xlabel=wrapped(below, width - 0.3, FONT), ylabel=wrapped(beside, panel.height + 0.3, FONT))
    return panel


def _scale(axis: Any, is_log: bool, names: Any, is_whole: bool, width: float, bins: int) -> None:
    if is_log:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(LogFormatter(minor_thresholds=(0.6, 0.2)))
    elif names:
        step = -(-len(names) // _MOST_NAMES)
        axis.set_ticks(range(0, len(names), step), [wrapped(n, width * 0.4, FONT) for n in names[::step]])
    else:
        steps = [1, 2, 5, 10] if is_whole else [1, 2, 2.5, 5, 10]
        axis.set_major_locator(MaxNLocator(bins, integer=is_whole, steps=steps))


def _bar_places(series: Series, bars: list[Series]) -> tuple[np.ndarray, float]:
    x = np.asarray(series.x, dtype=float)
    if series.style != "bars":
        return x, 0.0
    width = 0.8 * (np.diff(np.unique(x)).min() if np.unique(x).size > 1 else 1) / len(bars)
    place = next(place for place, other in enumerate(bars) if other is series)
    return x + width * (place - (len(bars) - 1) / 2), width


def _draw_series(
    axes: Any, series: Series, number: int, bars: list[Series], is_turned: bool, most: int
) -> Any:
    (x, width), y, colour = _bar_places(series, bars), np.asarray(series.y, dtype=float), colour_of(number)
    is_line = series.style in ("line", "dashed")
    lone = np.isfinite(y)
    if series.style == "bars":
        hatch = {"hatch": "///", "hatchcolor": "white"} if number >= len(COLOURS) else {}
        handle = (axes.barh if is_turned else axes.bar)(
            x, np.where(lone, y, np.nan), width, color=colour, **hatch
        )
    elif series.style == "points":
        marker = _MARKERS[(number + number // len(COLOURS)) % len(_MARKERS)]
        size = 2 if x.size > 200 else 4
        (handle,) = axes.plot(x, y, marker, color=colour, markersize=size, rasterized=x.size > most)
    else:
        # A line cannot show a point between two that failed, and must not pass off a few points as a curve.
        lone &= ~np.r_[False, lone[:-1]] & ~np.r_[lone[1:], False]
        is_sparse = hasattr(series, "failed") and x.size <= _MOST_POINTS_MARKED
        marks = {"marker": "o", "markersize": 3, "markevery": (lone | is_sparse).tolist()}
        dashes = "--" if series.style == "dashed" else "-" if number < len(COLOURS) else ":"
        (handle,) = axes.plot(
            x, y, dashes, color=colour, linewidth=1.6, **marks if is_sparse or lone.any() else {}
        )
    if series.lower is not None and series.upper is not None:
        if is_line:
            axes.fill_between(x, series.lower, series.upper, color=colour, alpha=0.18, linewidth=0)
        lower, upper = (np.asarray(end, dtype=float)[lone] for end in (series.lower, series.upper))
        ink = "black" if series.style == "bars" else colour
        (axes.hlines if is_turned else axes.vlines)(x[lone], lower, upper, color=ink, linewidth=1.1)
    return handle


def _mark_failures(axes: Any, plot: Plot, bars: list[Series], is_turned: bool) -> Any:
    """A cross on the axis for each failed point. Returns one for the legend, if there are any."""
    handle = None
    for number, series in enumerate(plot.series):
        if any(failed := getattr(series, "failed", ())):
            x = _bar_places(series, bars)[0][np.array(failed)]
            edge = np.zeros(x.size)
            along = axes.get_yaxis_transform() if is_turned else axes.get_xaxis_transform()
            apart = (
                0 if bars else 4 * (number - (len(plot.series) - 1) / 2)
            )  # points, so that none hides another
            along = offset_copy(along, axes.figure, x=apart, units="points")
            axes.update_datalim([(each, each) for each in x[np.isfinite(x)]], not is_turned, is_turned)
            style = {"color": colour_of(number), "markersize": 5, "clip_on": False, "transform": along}
            axes.plot(*((edge, x) if is_turned else (x, edge)), "x", **style)
            (handle,) = axes.plot([], [], "x", color="black", markersize=5)
    return handle


def _name_unseen_bars(axes: Any, bars: list[Series], is_turned: bool) -> None:
    """Among bars too many to number, no effect must not pass for no number."""
    style = {"xytext": (3, 0), "va": "center"} if is_turned else {"xytext": (0, 2), "ha": "center"}
    for series in bars:
        places, values = _bar_places(series, bars)[0], np.asarray(series.y, dtype=float)
        for place, value, failed in zip(places, values, getattr(series, "failed", ()), strict=False):
            if not failed and (np.isnan(value) or abs(value) < 1e-9):
                anchor, text = (0, place) if is_turned else (place, 0), "n/a" if np.isnan(value) else "0"
                axes.annotate(text, anchor, textcoords="offset points", fontsize=FONT - 2, **style)


def _number_bars(axes: Any, bars: Series, is_turned: bool) -> None:
    """A bar can be too short to see, and must not pass for a missing one."""
    x, y = np.asarray(bars.x, dtype=float), np.asarray(bars.y, dtype=float)
    tops = np.nan_to_num(np.fmax(np.fmax(y, 0), y if bars.upper is None else bars.upper), posinf=0)
    style = {"xytext": (3, 0), "va": "center"} if is_turned else {"xytext": (0, 2), "ha": "center"}
    for place, top, value, failed in zip(
        x, tops, y, getattr(bars, "failed", ()) or [False] * x.size, strict=True
    ):
        text = (
            "failed"
            if failed
            else "n/a"
            if np.isnan(value)
            else f"{value:.3g}".replace("-", "\N{MINUS SIGN}")
        )
        anchor = (top, place) if is_turned else (place, top)
        axes.annotate(text, anchor, textcoords="offset points", fontsize=FONT - 1, **style)
    axes.use_sticky_edges = False
    low, high = axes.get_xlim() if is_turned else axes.get_ylim()
    ends = (low, high + (high - low) * (0.25 if is_turned else 0.08))
    axes.set(**{"xlim" if is_turned else "ylim": ends})


def _draw_surface(axes: Any, surface: Surface, height: float, most_cells: int) -> Any:
    """Returns the axes of its colour bar."""
    count = len(surface.levels)
    colours = (
        {"cmap": ListedColormap(list(COLOURS * count)[:count]), "vmin": -0.5, "vmax": count - 0.5}
        if count
        else {}
    )
    is_raster = np.size(surface.z) > most_cells
    edges = {} if is_raster else {"edgecolors": "face", "linewidth": 0.2}  # or viewers show hairlines
    mesh = axes.pcolormesh(
        surface.x, surface.y, surface.z, shading="nearest", rasterized=is_raster, **colours, **edges
    )
    bar = axes.figure.colorbar(mesh, cax=axes.figure.add_axes((0, 0, 1, 1)))
    bar.set_label(wrapped(surface.label, height + 0.3, FONT))
    bar.solids.set(rasterized=is_raster, edgecolor="face")
    bar.set_ticks(range(count), labels=surface.levels) if count else bar.set_ticks(MaxNLocator(5))
    return bar.ax

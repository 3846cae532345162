"""Drawing a figure with matplotlib, in colours that colour-blind readers can tell apart."""

import io
import re
import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator

from firmkernels.exhibits import Figure, Plot, Series, Surface

# Okabe and Ito (2008)
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_MARKERS = "osD^vPX*"
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.85,
    "legend.fontsize": 8,
    "text.parse_math": False,  # a user's "$" is text
    "svg.fonttype": "none",
    "svg.hashsalt": "firmsweep",
}
_MOST_VECTOR_POINTS = 1500
_MOST_BARS_NUMBERED = 8


def draw_figure(figure: Figure) -> Canvas:
    count = len(figure.plots)
    columns = 2 if count == 4 else max(1, min(count, 3))
    rows = max(1, -(-count // columns))
    width = {1: 6.0, 2: 4.5, 3: 3.5}[columns]
    keys = {tuple((series.label, series.style) for series in plot.series) for plot in figure.plots}
    shares_legend = count > 1 and len(keys) == 1
    with mpl.rc_context(_STYLE):
        canvas = Canvas(figsize=(width * columns, (3.7 if count == 1 else 3.2) * rows), layout="constrained")
        for number, plot in enumerate(figure.plots, start=1):
            axes = canvas.add_subplot(rows, columns, number)
            handles, labels = _draw_plot(axes, plot, letters=int(width * 12))
            if labels and not shares_legend:
                axes.legend(handles, labels, ncols=1 + len(labels) // 8)
            elif labels and number == 1:
                across = max(1, int(width * columns * 13 / (max(map(len, labels)) + 7)))
                canvas.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), across))
    return canvas


def svg(figure: Figure, identifier: str) -> str:
    text = io.StringIO()
    with mpl.rc_context(_STYLE):
        metadata = {"Identifier": identifier, "Date": None, "Creator": None}
        draw_figure(figure).savefig(text, format="svg", dpi=130, metadata=metadata)
    return re.sub(r"[\x00-\x08\x0b-\x1f]", "", text.getvalue())  # XML allows no control characters


def _draw_plot(axes: Any, plot: Plot, letters: int) -> tuple[list[Any], list[str]]:
    """Returns what the legend should show."""
    if plot.surface:
        _draw_surface(axes, plot.surface)
    bars = [series for series in plot.series if series.style == "bars"]
    handles = [_draw_series(axes, series, number, bars) for number, series in enumerate(plot.series)]
    labelled = [
        (handle, series.label) for handle, series in zip(handles, plot.series, strict=True) if series.label
    ]
    if len(bars) == 1 and 0 < len(plot.x_names) <= _MOST_BARS_NUMBERED:
        _number_bars(axes, bars[0])
    axes.set_title(textwrap.fill(plot.title, letters))
    axes.set_xlabel(textwrap.fill(plot.x_label, letters))
    axes.set_ylabel(textwrap.fill(plot.y_label, 38))
    for axis, is_log, names in (
        (axes.xaxis, plot.log_x, plot.x_names),
        (axes.yaxis, plot.log_y, plot.y_names),
    ):
        if is_log:
            axes.set(**{f"{axis.axis_name}scale": "log"})
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(mpl.ticker.LogFormatter(minor_thresholds=(0.6, 0.2)))
        elif names:
            step = -(-len(names) // 12)
            axis.set_ticks(range(0, len(names), step), names[::step])
    if sum(map(len, plot.x_names)) > letters * 0.8:
        axes.tick_params("x", labelrotation=30, labelrotation_mode="xtick")
    elif (
        not (plot.log_x or plot.x_names)
        and all(np.all(np.mod(s.x, 1) == 0) for s in plot.series)
        and plot.series
    ):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return (
        ([handle for handle, _ in labelled], [label for _, label in labelled])
        if len(handles) > 1
        else ([], [])
    )


def _draw_series(axes: Any, series: Series, number: int, bars: list[Series]) -> Any:
    x, y = np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float)
    colour = COLOURS[number % len(COLOURS)]
    if series.style == "bars":
        width = 0.85 * (np.diff(np.unique(x)).min() if np.unique(x).size > 1 else 1) / len(bars)
        place = next(place for place, other in enumerate(bars) if other is series)
        x = x + width * (place - (len(bars) - 1) / 2)
        handle = axes.bar(x, y, width, color=colour)
    elif series.style == "points":
        many = x.size > _MOST_VECTOR_POINTS
        marker = _MARKERS[number % len(_MARKERS)]
        (handle,) = axes.plot(
            x, y, marker, color=colour, markersize=2 if x.size > 200 else 4, rasterized=many
        )
    else:
        dashes = "--" if series.style == "dashed" else "-" if number < len(COLOURS) else ":"
        (handle,) = axes.plot(x, y, dashes, color=colour, linewidth=1.6, marker="o" if x.size == 1 else "")
    if series.lower is not None and series.upper is not None:
        if series.style in ("line", "dashed"):
            axes.fill_between(x, series.lower, series.upper, color=colour, alpha=0.18, linewidth=0)
        else:
            axes.vlines(
                x,
                series.lower,
                series.upper,
                color="black" if series.style == "bars" else colour,
                linewidth=1.2,
            )
    return handle


def _number_bars(axes: Any, bars: Series) -> None:
    """A bar can be too short to see, and must not pass for a missing one."""
    x, y = np.asarray(bars.x, dtype=float), np.asarray(bars.y, dtype=float)
    tops = np.fmax(np.fmax(y, 0), y if bars.upper is None else bars.upper)
    for place, top, value in zip(x, tops, y, strict=True):
        text = f"{value:.3g}" if np.isfinite(value) else "n/a"
        axes.annotate(text, (place, top), xytext=(0, 2), textcoords="offset points", ha="center", fontsize=8)
    axes.use_sticky_edges = False
    axes.margins(y=0.1)
    axes.set_xlim(x.min() - 0.6, x.max() + 0.6)


def _draw_surface(axes: Any, surface: Surface) -> None:
    count = len(surface.levels)
    colours = (
        {"cmap": ListedColormap(list(COLOURS * count)[:count]), "vmin": -0.5, "vmax": count - 0.5}
        if count
        else {}
    )
    mesh = axes.pcolormesh(surface.x, surface.y, surface.z, shading="nearest", rasterized=True, **colours)
    bar = axes.figure.colorbar(mesh, label=textwrap.fill(surface.label, 38))
    if count:
        bar.set_ticks(range(count), labels=surface.levels)

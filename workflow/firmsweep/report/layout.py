"""Placing a figure's panels, legends and caption. A legend always goes below, where it can hide nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.ticker import MaxNLocator

from firmsweep.report.lettering import height_of, width_of, wrapped

FONT, SMALL_FONT = 9.0, 7.5  # points
_PANEL_WIDTHS = {1: 4.6, 2: 3.7, 3: 3.5}  # inches, as are all lengths here, by the number of columns
_GAP = 0.07
_BAR_WIDTH = 0.13
_KEY_WIDTH = 0.55  # of a legend's sample of a line, with the space around it
_SINE, _COSINE = 0.5, 0.87  # of slanted tick labels


@dataclass
class Panel:
    axes: Any
    keys: list[tuple[Any, str]]  # what its legend shows: a drawn thing and its label
    height: float  # of the axes alone
    bar: Any = None  # the axes of a heat map's colour bar
    is_slanted: bool = False


def columns_for(count: int) -> tuple[int, float]:
    """How many panels go side by side, and how wide each is."""
    columns = 2 if count == 4 else max(1, min(count, 3))
    return columns, _PANEL_WIDTHS[columns]


def arrange(
    canvas: Any, panels: Sequence[Panel], shares_legend: bool, title: str, note: str
) -> dict[str, Any]:
    """Returns, in inches from the top left, each panel's box, and the `height` at which the caption starts."""
    columns, cell = columns_for(len(panels))
    width, top = columns * cell, 0.0
    boxes, frames, legends = [], [], []
    for start in range(0, len(panels), columns):
        row = panels[start : start + columns]
        above = max(height_of(panel.axes.get_title(), FONT + 0.5) for panel in row) + 2 * _GAP
        inner = max(panel.height for panel in row)
        ticks = [_tick_height(panel) for panel in row]
        below = max(ticks) + max(height_of(panel.axes.get_xlabel(), FONT) for panel in row) + _GAP
        own = [_legend(canvas, [] if shares_legend else panel.keys, cell) for panel in row]
        height = above + inner + below + max(tall for _, tall in own)
        for column, (panel, (legend, _), tick) in enumerate(zip(row, own, ticks, strict=True)):
            frames.append(_frame(panel, column * cell, top + above, cell, inner, tick))
            legends.append((legend, (column + 0.5) * cell, top + above + inner + below))
            boxes.append([column * cell, top, cell, height])
        top += height
    legend, tall = _legend(canvas, panels[0].keys if shares_legend else [], width)
    legends.append((legend, width / 2, top))
    top += tall + _GAP
    heading, text = (
        wrapped(title, 0.88 * (width - 2 * _GAP), FONT),
        wrapped(note, width - 2 * _GAP, SMALL_FONT),
    )
    total = top + height_of(heading, FONT) + height_of(text, SMALL_FONT) + 2 * _GAP

    def share(x: float, y: float) -> tuple[float, float]:
        return x / width, 1 - y / total

    canvas.set_size_inches(width, total)
    for axes, x, y, wide, tall in (part for frame in frames for part in frame):
        axes.set_position([*share(x, y + tall), wide / width, tall / total])
    for legend, x, y in legends:
        if legend:
            legend.set_bbox_to_anchor(share(x, y))
    canvas.text(*share(_GAP, top + _GAP / 2), heading, size=FONT, weight="bold", va="top")
    canvas.text(*share(_GAP, top + _GAP + height_of(heading, FONT)), text, size=SMALL_FONT, va="top")
    return {"width": width, "height": top, "total": total, "boxes": boxes}


def _labels(axis: Any) -> list[str]:
    low, high = sorted(axis.get_view_interval())
    places = axis.get_majorticklocs()
    texts = axis.get_major_formatter().format_ticks(places)
    return [text for place, text in zip(places, texts, strict=True) if low <= place <= high] or ["0.00"]


def _tick_width(axis: Any) -> float:
    return max(width_of(text, FONT) for text in _labels(axis)) + 2 * _GAP


def _tick_height(panel: Panel) -> float:
    tallest = max(height_of(text, FONT) for text in _labels(panel.axes.xaxis))
    return tallest + 1.5 * _GAP + (_SINE * _tick_width(panel.axes.xaxis) if panel.is_slanted else 0)


def _frame(
    panel: Panel, x: float, y: float, cell: float, height: float, tick_height: float
) -> list[tuple[Any, float, float, float, float]]:
    """The boxes of the axes and of any colour bar. Labels are pinned, which spares matplotlib measuring."""
    axes, ticks = panel.axes, _tick_width(panel.axes.yaxis)
    left = ticks + height_of(axes.get_ylabel(), FONT) + _GAP
    if panel.is_slanted:
        left = max(left, _COSINE * width_of(_labels(axes.xaxis)[0], FONT))
    right = 3 * _GAP
    if panel.bar:
        right += _BAR_WIDTH + _tick_width(panel.bar.yaxis) + height_of(panel.bar.get_ylabel(), FONT)
    width = max(cell - left - right, cell / 4)
    _thin_ticks(axes.xaxis, width)
    axes.yaxis.set_label_coords(-ticks / width, 0.5)
    axes.xaxis.set_label_coords(_centre(axes.get_xlabel(), left, width, cell), -tick_height / height)
    axes.title.set_x(_centre(axes.get_title(), left, width, cell))
    bar = [(panel.bar, x + left + width + _GAP, y, _BAR_WIDTH, height)] if panel.bar else []
    return [(axes, x + left, y, width, height), *bar]


def _thin_ticks(axis: Any, width: float) -> None:
    if isinstance(locator := axis.get_major_locator(), MaxNLocator):
        for bins in (4, 3, 2):
            if len(_labels(axis)) * _tick_width(axis) > width + 2 * _GAP:
                locator.set_params(nbins=bins)


def _centre(text: str, left: float, width: float, cell: float) -> float:
    """As a share of the axes' width: their middle, unless the text would then leave the panel."""
    return min(0.5, (cell - _GAP - width_of(text, FONT + 0.5) / 2 - left) / width)


def _legend(canvas: Any, keys: Sequence[tuple[Any, str]], width: float) -> tuple[Any, float]:
    if not keys:
        return None, 0.0
    labels = [wrapped(label, width - _KEY_WIDTH, FONT - 1) for _, label in keys]
    fitting = max(1, int(width / (max(width_of(label, FONT - 1) for label in labels) + _KEY_WIDTH)))
    rows = -(-len(keys) // fitting)
    handles = [handle for handle, _ in keys]
    legend = canvas.legend(handles, labels, loc="upper center", ncols=-(-len(keys) // rows))
    return legend, rows * (max(height_of(label, FONT - 1) for label in labels) + 0.025) + _GAP

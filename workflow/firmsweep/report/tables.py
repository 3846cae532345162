"""A table's cells as text, and the table as CSV and as LaTeX."""

import csv
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from firmsweep.io.spreadsheet import as_text
from firmsweep.report.latex import latex_note, latex_text, typeset_width
from firmsweep.report.lettering import width_of, wrapped

_TEXT_WIDTH = 4.75  # inches, in LaTeX's plain article
_TEXT_HEIGHT = 500  # points, less room for a caption
_SIZES = {"": 10, r"\small": 9, r"\footnotesize": 8}  # points
_NARROWER = 0.87  # Computer Modern against the font that `width_of` measures
_PADDING = 8 / 72


class Numeral(str):
    """A number that has been formatted, perhaps with stars or brackets. It aligns as numbers do."""

    __slots__ = ()


def is_text(cell: Any) -> bool:
    return isinstance(cell, str) and not isinstance(cell, Numeral)


def shown(cell: Any) -> str:
    """Four significant digits; counts in full; nothing for NaN."""
    if isinstance(cell, str):
        return cell
    if math.isnan(cell):
        return ""
    if math.isfinite(cell) and abs(cell) < 1e12 and (cell == round(cell) or abs(cell) >= 10_000):
        return f"{round(cell):,}" if abs(cell) >= 10_000 else str(round(cell))
    return f"{cell:.4g}"


def as_csv(header: Sequence[str], rows: Sequence[Sequence[Any]], note: str = "") -> str:
    """The note is in the first row of a last column, where it disturbs no reader of CSV."""
    text = io.StringIO()
    cells = [[cell if isinstance(cell, str) or not math.isnan(cell) else "" for cell in row] for row in rows]
    if note and cells:
        header, cells = [*header, "note"], [[*row, "" if n else note] for n, row in enumerate(cells)]
    csv.writer(text, lineterminator="\n").writerows(map(as_text, row) for row in (header, *cells))
    return text.getvalue()


def as_latex(
    title: str,
    header: Sequence[str],
    rows: Sequence[Sequence[Any]],
    note: str,
    label: str = "",
    rules: Sequence[int] = (),
) -> str:
    """A `table` that needs only booktabs. One that no size of type fits on a page continues in further ones.

    A line break in a heading is kept. `rules` are the rows that have a line above them.
    """
    texts = [is_text(cell) for cell in (rows[0] if rows else header)]
    size, cells, widths = _fitted([header, *rows], texts)
    stub = max(1, next((place for place, text in enumerate(texts) if not text), 1))
    stub = stub if sum(widths[:stub]) < 0.7 * _TEXT_WIDTH else 1
    room = (_TEXT_HEIGHT - 10 * (len(note) // 85 + 1)) / (1.2 * _SIZES[size]) - _lines(cells[0]) - 3
    floats: list[str] = []
    for columns in _runs(widths[stub:], _TEXT_WIDTH - sum(widths[:stub])):
        kept = [*range(stub), *(stub + column for column in columns)]
        for run in _runs([_lines(row) for row in cells[1:]], max(room, 10)):
            head, *body = (_line([cells[row][n] for n in kept]) for row in (0, *(n + 1 for n in run)))
            body = [
                r"\midrule " * (n in rules and n > run[0]) + line for n, line in zip(run, body, strict=True)
            ]
            align = "".join("l" if texts[n] else "c" if rules else "r" for n in kept)
            caption = rf"\caption{{{latex_text(title)}{' (continued)' * bool(floats)}}}"
            lines = [
                r"\begin{table}",
                r"\centering",
                caption + rf"\label{{tab:{label}}}" * bool(label and not floats),
                rf"\smallskip{size}\setlength{{\tabcolsep}}{{4pt}}",
                rf"\begin{{tabular}}{{{align}}}",
                *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
                r"\end{tabular}",
                *([latex_note(note)] if note else []),
                r"\end{table}",
            ]
            floats.append("\n".join(lines) + "\n")
    return ("\\clearpage\n" if len(floats) > 3 else "").join(
        floats
    )  # LaTeX can hold back only so many floats


def _fitted(rows: Sequence[Sequence[Any]], texts: list[bool]) -> tuple[str, list[list[str]], list[float]]:
    """The largest type and least wrapping in which the table fits: the size, the cells and the columns' widths."""
    plain = [[cell if is_text(cell) else Numeral(shown(cell)) for cell in row] for row in rows]
    choices = [("", 4, 4), (r"\small", 4, 4), (r"\small", 2.2, 1.2), (r"\footnotesize", 2.2, 0.85)]
    for size, text_width, heading_width in [*choices, (r"\footnotesize", 1.6, 0.85)]:
        points = _SIZES[size] * _NARROWER
        cells = [
            [
                _broken(cell, text_width if text else heading_width, points) if is_text(cell) else cell
                for cell, text in zip(row, texts, strict=True)
            ]
            for row in plain
        ]
        widths = [
            max(typeset_width(cell, _SIZES[size]) for cell in column) + _PADDING
            for column in zip(*cells, strict=True)
        ]
        if sum(widths) <= _TEXT_WIDTH:
            break
    return size, cells, widths


def _broken(text: str, inches: float, points: float) -> str:
    """At spaces if that will do: a name is cut only if it is very long."""
    longest = max((width_of(word, points) for word in text.split()), default=0)
    return "\n".join(wrapped(line, max(inches, min(longest, 1.6)), points) for line in text.split("\n"))


def _lines(row: Sequence[str]) -> int:
    return max(cell.count("\n") for cell in row) + 1


def _runs(sizes: Sequence[float], room: float) -> Iterator[range]:
    """Consecutive positions whose sizes fit in the room together."""
    start, used = 0, 0.0
    for place, size in enumerate(sizes):
        if used + size > room and place > start:
            yield range(start, place)
            start, used = place, 0.0
        used += size
    yield range(start, len(sizes))


def as_longtable(title: str, header: Sequence[str], parts: Mapping[str, Sequence[Sequence[Any]]]) -> str:
    """Rows under headings, over many pages. The first column is the widest. It needs longtable and booktabs."""
    first = next(iter(parts.values()))[0]
    shares = np.array([1.8, *(1.0 if is_text(cell) else 1.15 for cell in first[1:-1]), 1.2])
    columns = "".join(rf"p{{{0.915 * share:.3f}\linewidth}}" for share in shares / shares.sum())

    def line(cells: Sequence[Any]) -> str:
        sides = (r"\raggedright " if is_text(cell) else r"\raggedleft " for cell in first)
        aligned = (side + _cell(cell, "l") for side, cell in zip(sides, cells, strict=True))
        return " & ".join(aligned) + r" \tabularnewline"

    head = [r"\toprule", line(header), r"\midrule"]
    lines = [r"\begingroup\scriptsize\setlength{\tabcolsep}{2pt}", rf"\begin{{longtable}}{{{columns}}}"]
    lines += [rf"\caption{{{latex_text(title)}}} \\", *head, r"\endfirsthead", *head, r"\endhead"]
    for heading, rows in parts.items():
        bold = rf"\textbf{{{latex_text(heading)}}}"
        lines += [rf"\multicolumn{{{len(header)}}}{{p{{0.9\linewidth}}}}{{{bold}}} \\*", *map(line, rows)]
    return "\n".join([*lines, r"\bottomrule", r"\end{longtable}", r"\endgroup", ""])


def _line(cells: Sequence[Any]) -> str:
    return " & ".join(_cell(cell, "c" if place else "l") for place, cell in enumerate(cells)) + r" \\"


def _cell(cell: Any, align: str) -> str:
    if not is_text(cell):
        number = shown(cell).rstrip("*\N{DAGGER}")
        marks = shown(cell)[len(number) :].replace("\N{DAGGER}", r"\dagger")
        return latex_text(number).replace("-", "$-$") + rf"\rlap{{$^{{{marks}}}$}}" * bool(marks)
    lines = [latex_text(line) for line in cell.split("\n")]
    stacked = r" \\ ".join(lines)
    return (
        rf"\begin{{tabular}}[t]{{@{{}}{align}@{{}}}}{stacked}\end{{tabular}}" if len(lines) > 1 else stacked
    )

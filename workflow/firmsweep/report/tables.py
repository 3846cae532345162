"""A table's cells as text, and the table as CSV and as LaTeX."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from firmsweep.io.spreadsheet import as_text

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
    "\N{SUPERSCRIPT TWO}": "$^2$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\geq$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\leq$",
}


def shown(cell: Any) -> str:
    """Four significant digits; counts in full; nothing for NaN."""
    if isinstance(cell, str):
        return cell
    if math.isnan(cell):
        return ""
    if math.isfinite(cell) and abs(cell) < 1e12 and (cell == round(cell) or abs(cell) >= 10_000):
        return f"{round(cell):,}" if abs(cell) >= 10_000 else str(round(cell))
    return f"{cell:.4g}"


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    cells = ([cell if isinstance(cell, str) or not math.isnan(cell) else "" for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(map(as_text, row) for row in (header, *cells))
    return text.getvalue()


def as_latex(title: str, header: Sequence[str], rows: Sequence[Sequence[Any]], note: str) -> str:
    """A `table` that needs only the booktabs package."""
    align = "".join("l" if isinstance(cell, str) else "r" for cell in (rows[0] if rows else header))
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{latex_text(title)}}}",
        rf"\begin{{tabular}}{{{align}}}",
    ]
    lines += [r"\toprule", _line(header), r"\midrule", *map(_line, rows), r"\bottomrule", r"\end{tabular}"]
    lines += [rf"\par\smallskip{{\footnotesize {latex_text(note)}}}"] if note else []
    return "\n".join([*lines, r"\end{table}", ""])


def as_longtable(title: str, header: Sequence[str], parts: Mapping[str, Sequence[Sequence[Any]]]) -> str:
    """Rows under headings, over many pages. The first column is the widest. It needs longtable and booktabs."""
    others = len(header) - 1
    columns = r"p{0.25\linewidth}" + rf"p{{{0.65 / others:.3f}\linewidth}}" * others
    head = [r"\toprule", _line(header), r"\midrule"]
    lines = [r"\begingroup\scriptsize\setlength{\tabcolsep}{2pt}", rf"\begin{{longtable}}{{{columns}}}"]
    lines += [rf"\caption{{{latex_text(title)}}} \\", *head, r"\endfirsthead", *head, r"\endhead"]
    for heading, rows in parts.items():
        bold = rf"\textbf{{{latex_text(heading)}}}"
        lines += [rf"\multicolumn{{{len(header)}}}{{p{{0.9\linewidth}}}}{{{bold}}} \\*", *map(_line, rows)]
    return "\n".join([*lines, r"\bottomrule", r"\end{longtable}", r"\endgroup", ""])


def _line(cells: Sequence[Any]) -> str:
    texts = (latex_text(cell) if isinstance(cell, str) else shown(cell).replace("-", "$-$") for cell in cells)
    return " & ".join(texts) + r" \\"


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)

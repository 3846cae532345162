"""A table's cells as text, and the table as CSV and as LaTeX."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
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

    def line(cells: Sequence[Any]) -> str:
        texts = (latex_text(shown(cell)) for cell in cells)
        signed = (
            text if isinstance(cell, str) else text.replace("-", "$-$")
            for cell, text in zip(cells, texts, strict=True)
        )
        return " & ".join(signed) + r" \\"

    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{latex_text(title)}}}",
        rf"\begin{{tabular}}{{{align}}}",
    ]
    lines += [r"\toprule", line(header), r"\midrule", *map(line, rows), r"\bottomrule", r"\end{tabular}"]
    lines += [rf"\par\smallskip{{\footnotesize {latex_text(note)}}}"] if note else []
    return "\n".join([*lines, r"\end{table}", ""])


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)

"""A table as its file holds it, before any text is read as a number or a date; and finding its header."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from firmkernels.errors import InputError

MAX_CELLS = 100_000_000  # in the columns that are read

ROWS_SEARCHED = 200
_NUMBER = re.compile(r"[-+(]?[\d.,/ :-]*\d[\d.,]*([eE][-+]?\d+)?[%)]?")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060\x1a]")


def named_columns(headers: Sequence[str]) -> dict[int, str]:
    """Every column. One without a header is called by its position."""
    return {place: header or f"column {place + 1}" for place, header in enumerate(headers)}


@dataclass(frozen=True)
class Request:
    """What a caller wants from a file."""

    select: Callable[[Sequence[str]], dict[int, str]] = named_columns  # headers -> names by position
    expected: Callable[[str], bool] | None = None  # recognises a header, to find the right row and sheet
    encoding: str | None = None
    sheet: str | None = None

    def chosen(self, headers: Sequence[str]) -> dict[int, str]:
        chosen = dict(sorted(self.select(headers).items()))
        places: dict[str, int] = {}
        for place, name in chosen.items():
            if (first := places.setdefault(name, place)) != place:
                raise InputError(
                    f"columns {first + 1} ('{headers[first]}') and {place + 1} ('{headers[place]}') "
                    f"are both read as '{name}': remove or rename one"
                )
        return chosen


@dataclass
class RawTable:
    frame: pd.DataFrame  # indexed by row number, as an editor or a spreadsheet shows it
    headers: list[str]  # of the whole file
    description: str  # what the file was read as
    separator: str = ""
    warnings: list[str] = field(default_factory=list)
    quotes_text: bool = False  # as R does, so an NA that is left is text
    sources: dict[str, str] = field(default_factory=dict)  # the file's header of each column of `frame`
    repeated_headers: int = 0  # rows that were left out as such


def is_text(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.StringDtype)


def as_text(column: pd.Series) -> pd.Series:
    return column if is_text(column) else column.astype("str").str.removesuffix(".0")


def require_cells(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"the columns to read hold more than {MAX_CELLS:,} cells: export fewer items or years"
        )


def name_rows(rows: Iterable[int], most: int = 6) -> str:
    """`row 5`, or `rows 5, 9, 12 and 40 more`."""
    numbers = list(dict.fromkeys(rows))
    more = f" and {len(numbers) - most:,} more" if len(numbers) > most else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:most]))}{more}"


def bad_cells(cells: pd.Series, problem: str) -> InputError:
    """An error that names the column, the rows and some of the values."""
    shown = ", ".join(repr(str(value)[:40]) for value in cells.unique()[:3])
    return InputError(f"column '{cells.name}', {name_rows(cells.index)} ({shown}): {problem}")


def tidy(cell: object) -> str:
    return " ".join(_INVISIBLE.sub("", str(cell)).split())


def find_header(rows: Sequence[Sequence[str]], expected: Callable[[str], bool] | None = None) -> int | None:
    """The header's position in the first rows of a table, whose cells are `tidy`."""
    if expected is not None:
        matches = [recognised(row, expected) for row in rows]
        if any(matches):
            return matches.index(max(matches))
    filled = {place: [cell for cell in row if cell] for place, row in enumerate(rows) if any(row)}
    filled = {place: cells for place, cells in filled.items() if not cells[0].startswith("# ")} or filled
    if not filled:
        return None
    width = max(map(len, filled.values()))
    wordy = [place for place, cells in filled.items() if not any(map(_NUMBER.fullmatch, cells))]
    if width == 1:  # a title has spaces, or an empty row below it
        plain = (place for place in wordy if " " not in filled[place][0] and place + 1 in filled)
        return next(plain, min(filled))
    # An index column has no header. Nothing below the first full row can be the header.
    full = next(place for place, cells in filled.items() if len(cells) + (not rows[place][0]) >= width)
    above = [place for place in wordy if place <= full and len(filled[place]) > 1]
    return max(above, key=lambda place: len(filled[place]), default=full)


def recognised(row: Sequence[str], expected: Callable[[str], bool]) -> int:
    return sum(expected(cell) for cell in set(row) if cell and not _NUMBER.fullmatch(cell))

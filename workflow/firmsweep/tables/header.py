"""Finding the header among titles, notes and empty rows."""

import re
from collections.abc import Callable, Sequence

ROWS_SEARCHED = 200
_NUMBER = re.compile(r"[-+(]?[\d.,/ :-]*\d[\d.,]*([eE][-+]?\d+)?[%)]?")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060\x1a]")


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

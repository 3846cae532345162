"""Excel and OpenDocument workbooks: choosing the sheet, and the cells that hold an error."""

import posixpath
import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from firmkernels.errors import InputError, unknown
from firmsweep.io.readers import source
from firmsweep.io.readers.blanks import UNCALCULATED
from firmsweep.io.readers.raw import (
    ROWS_SEARCHED,
    RawTable,
    Request,
    find_header,
    recognised,
    require_cells,
    tidy,
)

_SUSPECT = re.compile(rb"""t=["']e["']|<(\w+:)?f[ >]""")  # an error or a formula


def read_workbook(path: Path, request: Request) -> RawTable:
    from python_calamine import CalamineWorkbook

    members = source.zip_members(path) if zipfile.is_zipfile(path) else []
    size = sum(member.file_size for member in members) or path.stat().st_size
    source.require_size(size, source.MAX_WORKBOOK_BYTES, "the workbook (CSV may be larger) unpacks to")
    with path.open("rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
    if request.sheet is not None and request.sheet not in book.sheet_names:
        raise unknown("sheet", request.sheet, book.sheet_names)
    found = {}
    for name in [request.sheet] if request.sheet else book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        require_cells(sheet.total_height, sheet.total_width)
        top = [[tidy(_as_text(cell)) for cell in row] for row in sheet.to_python(False, ROWS_SEARCHED)]
        if (place := find_header(top, request.expected)) is not None:
            found[name] = (sheet, top[place], place, any(map(any, top[place + 1 :])))
    name = _choose_sheet(
        {name: (headers, filled) for name, (_, headers, _, filled) in found.items()}, request
    )
    sheet, headers, place, _ = found[name]
    rows = sheet.to_python(skip_empty_area=False)
    is_xlsx = any(member.filename == "xl/workbook.xml" for member in members)
    for row, column, text in _errors(path, name) if is_xlsx else ():
        rows += [[""] * len(headers) for _ in range(len(rows), row + 1)]
        if column < len(headers):
            rows[row][column] = text
    rows = rows[place + 1 :]
    columns = {label: _column([row[at] for row in rows]) for at, label in request.chosen(headers).items()}
    frame = pd.DataFrame(columns).set_axis(np.arange(len(rows)) + place + 2)
    warnings = [f"Only the sheet '{name}' was read."] if len(found) > 1 else []
    if not is_xlsx and any(row[at] == "" for row in rows if any(row) for at in request.chosen(headers)):
        warnings.append(
            "In this format an error such as #REF! reads as a blank: save it as xlsx to have it found."
        )
    return RawTable(frame, headers, f"Excel, sheet '{name}'", warnings=warnings)


def _errors(path: Path, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each error, and of each formula without a value. calamine reads both as empty."""
    with zipfile.ZipFile(path) as archive:
        content = archive.read(_member(archive, sheet))
    if not _SUSPECT.search(content):
        return
    row = -1
    for _, element in ElementTree.iterparse(BytesIO(content)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element.iterfind("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = (
                sum(26**at * (ord(own) - 64) for at, own in enumerate(letters[::-1])) - 1
                if letters
                else column + 1
            )
            if cell.get("t") == "e":
                yield row, column, cell.findtext("{*}v") or "#ERROR"
            elif cell.get("t", "n") == "n" and cell.find("{*}f") is not None and not cell.findtext("{*}v"):
                yield row, column, UNCALCULATED
        element.clear()


def _member(archive: zipfile.ZipFile, sheet: str) -> str:
    book, links = (
        ElementTree.fromstring(archive.read(f"xl/{name}"))
        for name in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    entry = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    key = next(value for name, value in entry.items() if name.endswith("}id"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _choose_sheet(sheets: dict[str, tuple[list[str], bool]], request: Request) -> str:
    """Given each sheet's headers, and whether it has rows below them."""
    if not sheets:
        raise InputError("it holds no table")
    tables = {name: headers for name, (headers, filled) in sheets.items() if filled}
    if request.expected is None or not tables:
        wide = (name for name, headers in tables.items() if sum(map(bool, headers)) > 1)
        return next(wide, next(iter(tables or sheets)))
    matches = {name: recognised(headers, request.expected) for name, headers in tables.items()}
    best = [name for name, count in matches.items() if count == max(matches.values())]
    if len(best) > 1 and matches[best[0]]:
        raise InputError(f"the sheets {', '.join(best)} could each be the table: set sheet, or join them")
    return best[0]


def _column(cells: Sequence[Any]) -> pd.Series:
    kinds = {type(cell) for cell in cells if cell != ""}
    if kinds <= {int, float}:
        return pd.Series([np.nan if cell == "" else cell for cell in cells], dtype=float)
    return pd.Series(list(map(_as_text, cells)), dtype="str")


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat()[:10] if isinstance(cell, date) else str(cell)

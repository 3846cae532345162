"""Excel, Stata, SAS and Parquet files, each through the library that knows the format."""

import zipfile
from collections.abc import Sequence
from datetime import date
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from firmkernels.errors import InputError, unknown
from firmsweep.io.readers import source
from firmsweep.io.readers.raw import (
    ROWS_SEARCHED,
    RawTable,
    Request,
    find_header,
    recognised,
    require_cells,
    tidy,
)


def read_binary(path: Path, kind: str, request: Request) -> RawTable:
    try:
        if kind == "Excel":
            return _read_workbook(path, request)
        frame, headers = (
            _read_parquet(path, request) if kind == "Parquet" else _read_stats(path, kind, request)
        )
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has exceptions of its own, some of them unexported
        raise InputError(f"it looks like {kind}, but is damaged or protected ({error})") from error
    return RawTable(frame.set_axis(np.arange(1, len(frame) + 1)), headers, kind)


def _read_parquet(path: Path, request: Request) -> tuple[pd.DataFrame, list[str]]:
    import pyarrow.parquet

    with pyarrow.parquet.ParquetFile(path) as file:
        stored = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        headers = list(map(tidy, stored))
        names = {stored[place]: name for place, name in request.chosen(headers).items()}
        require_cells(file.metadata.num_rows, len(names))
        frame = file.read(list(names)).to_pandas(ignore_metadata=True, date_as_object=False)
    return frame.rename(columns=names), headers


def _read_stats(path: Path, kind: str, request: Request) -> tuple[pd.DataFrame, list[str]]:
    import pyreadstat

    readers: dict[str, Any] = {
        "Stata": pyreadstat.read_dta,
        "SAS": pyreadstat.read_sas7bdat,
        "SAS transport": pyreadstat.read_xport,
    }
    read: Any = partial(readers[kind], str(path), encoding=request.encoding)
    about = read(metadataonly=True)[1]
    headers = about.column_names
    names = {headers[place]: name for place, name in request.chosen(headers).items()}
    require_cells(about.number_rows or 0, len(names))
    try:
        frame = read(usecols=list(names), dates_as_pandas_datetime=True)[0]
    except UnicodeDecodeError:  # older files do not name their encoding
        frame = read(usecols=list(names), dates_as_pandas_datetime=True, encoding="WINDOWS-1252")[0]
    for name in names:
        if about.readstat_variable_types[name] == "float":
            frame[name] = frame[name].astype(np.float32)
        labels = about.variable_value_labels.get(name, {})
        if _stands_for_text(frame[name], labels):
            frame[name] = frame[name].map(labels)
    return frame.rename(columns=names), headers


def _stands_for_text(column: pd.Series, labels: dict[Any, str]) -> bool:
    """Stata's `encode`, and pandas, store text as 0 or 1, 2, 3, ... with labels. A labelled dummy is a number."""
    counted = set(labels) in (set(range(len(labels))), set(range(1, len(labels) + 1)))
    is_dummy = set(labels) == {0, 1} and not all(
        label.isdigit() or label.isupper() for label in labels.values()
    )
    return bool(labels) and counted and not is_dummy and bool(column.dropna().isin(labels).all())


def _read_workbook(path: Path, request: Request) -> RawTable:
    from python_calamine import CalamineWorkbook

    is_zip = zipfile.is_zipfile(path)
    size = sum(member.file_size for member in source.zip_members(path)) if is_zip else path.stat().st_size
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
    rows = list(islice(sheet.to_python(skip_empty_area=False), place + 1, None))
    columns = {label: _column([row[at] for row in rows]) for at, label in request.chosen(headers).items()}
    frame = pd.DataFrame(columns).set_axis(np.arange(len(rows)) + place + 2)
    others = [f"Only the sheet '{name}' was read."] if len(found) > 1 else []
    return RawTable(frame, headers, f"Excel, sheet '{name}'", warnings=others)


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

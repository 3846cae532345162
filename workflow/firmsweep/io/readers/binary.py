"""Excel, Stata, SAS and Parquet files, each through the library that knows the format."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmsweep.io.readers.raw import RawTable, Request, require_cells, tidy
from firmsweep.io.readers.workbook import read_workbook

_STATA_DATES = {"%-?t?d": "D", "%-?t[cC]": "ms"}  # how a display format starts, and what it counts from 1960


def read_binary(path: Path, kind: str, request: Request) -> RawTable:
    try:
        if kind == "Excel":
            return read_workbook(path, request)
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
        # pandas puts an index without a name last. In a CSV file it comes first, with no header.
        stored = sorted(file.schema_arrow.names, key=lambda name: not name.startswith("__index_level_"))
        headers = ["" if name.startswith("__index_level_") else tidy(name) for name in stored]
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
        for start, unit in _STATA_DATES.items():  # pyreadstat knows only the plainest formats
            if re.match(start, about.original_variable_types[name] or "") and frame[name].dtype.kind in "fiu":
                frame[name] = pd.to_datetime(frame[name].astype(float), unit=unit, origin="1960-01-01")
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
    is_distinct = len({label.strip() for label in labels.values()}) == len(labels)
    return (
        bool(labels) and counted and is_distinct and not is_dummy and bool(column.dropna().isin(labels).all())
    )

"""The one reader of users' tables: CSV and TSV (also in gzip or zip), Excel, Stata, SAS and Parquet."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmsweep.core.progress import log
from firmsweep.io.readers.binary import read_binary
from firmsweep.io.readers.blanks import EXCEL_ERRORS, NOT_FOUND, UNCALCULATED, WITHHELD
from firmsweep.io.readers.delimited import read_delimited
from firmsweep.io.readers.numbers import NumberReader, looks_numeric, trimmed
from firmsweep.io.readers.raw import RawTable, Request, as_text, bad_cells, is_text, name_rows
from firmsweep.io.readers.source import find_source

UNHEADED = ""
_NOTE = re.compile(r"#|(source|note|copyright|total)s?\b|©", re.IGNORECASE)


def read_table(
    path: str | os.PathLike[str], is_label: Callable[[str], bool] = lambda header: False
) -> pd.DataFrame:
    """A small table, with each column as numbers, booleans or text. Blank cells are NaN, and errors are refused.

    A column whose header `is_label` stays text. So does a first column without a header, which is called
    `UNHEADED`, unless it only counts the rows.
    """
    with reading(path):
        raw = read_raw(Path(path), Request())
        frame = raw.frame[
            [name for name in raw.frame if name in raw.headers or raw.frame[name].notna().any()]
        ]
        # pandas calls a column without a header "Unnamed: 0", and saves it so beside a new index.
        indexes = [name for name in ("Unnamed: 0", "column 1") if name in frame]
        labels = [name for name in indexes if not _counts_rows(frame[name])][:1]
        frame = frame.drop(columns=list({*indexes} - {*labels})).rename(
            columns=dict.fromkeys(labels, UNHEADED)
        )
        if frame.empty:
            raise InputError("it has no rows below its header")
        values = [name for name in frame if name != UNHEADED and not is_label(name)]
        for name in values:
            _refuse_errors(frame[name])
        numbers = NumberReader((frame[name] for name in values), separator=raw.separator)
        columns = {
            name: inferred(cells, numbers) if name in values else as_text(cells)
            for name, cells in frame.items()
        }
        return pd.DataFrame(columns).reset_index(drop=True)


def _counts_rows(column: pd.Series) -> bool:
    """Whether this is the index that pandas or R wrote."""
    return any(
        as_text(column).tolist() == list(map(str, range(first, first + len(column)))) for first in (0, 1)
    )


def _refuse_errors(column: pd.Series) -> None:
    if is_text(column) and len(
        wrong := column[column.str.fullmatch(f"{EXCEL_ERRORS}|{NOT_FOUND}|{WITHHELD}")]
    ):
        if (wrong == UNCALCULATED).all():
            raise bad_cells(
                wrong, "this formula was saved without its value. Open the workbook, and save it again"
            )
        raise bad_cells(wrong, "this is an error or a code, not a value. Mend the cell, or empty it")


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[None]:
    """Name the file in any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror or error})") from None


def read_raw(path: Path, request: Request) -> RawTable:
    """The requested columns, with text trimmed and without empty rows, footnotes or repeats of the header."""
    source = find_source(path.expanduser())
    if (kind := source.format()) == "text":
        raw = read_delimited(source, request)
    else:
        with source.unpacked() as plain:
            raw = read_binary(plain, kind, request)
    if source.packing:
        raw.description += f", in {source.packing}"
    for name in raw.frame:
        raw.frame[name] = trimmed(raw.frame[name])
    raw.frame = raw.frame.dropna(how="all")
    if notes := _footnotes(raw.frame):
        raw.frame = raw.frame.drop(index=notes)
        raw.warnings.append(f"Notes were left out in {name_rows(notes)}.")
    raw.sources = {name: raw.headers[place] for place, name in request.chosen(raw.headers).items()}
    if repeats := _repeated_headers(raw):
        raw.frame, raw.repeated_headers = raw.frame.drop(index=repeats), len(repeats)
    for warning in raw.warnings:
        log.warning(f"{path}: {warning}")
    return raw


def inferred(column: pd.Series, numbers: NumberReader) -> pd.Series:
    """A column of unknown meaning, as numbers or booleans if all its cells are such."""
    if looks_numeric(column):
        values = numbers.read(column)
        return as_text(column) if _merges_ids(column, values) else values
    if is_text(column) and column.str.fullmatch("true|false", case=False).all():
        return column.str.lower() == "true"
    return column


def _merges_ids(column: pd.Series, values: pd.Series) -> bool:
    """Whether whole numbers differ only in digits that a float cannot hold."""
    if not (values >= 2**53).any():
        return False
    cells = column[values.notna()]
    return bool(as_text(cells).str.isdecimal().all()) and cells.nunique() > values.nunique()


def _repeated_headers(raw: RawTable) -> list[int]:
    """Files that were pasted together repeat the header. A row is one only if every cell of it is a header."""

    def words(column: pd.Series) -> pd.Series:
        return as_text(column).str.lower().str.replace(r"\s+", " ", regex=True)

    rows, headers = raw.frame, [header.lower() for header in raw.headers]
    if not any(is_text(column) for _, column in rows.items()):
        return []
    for name in rows:
        distinct = rows[name].drop_duplicates()
        rows = rows[rows[name].isin(distinct[distinct.isna() | words(distinct).isin(headers)])]
        if rows.empty:
            return []
    rows = rows[rows.count(axis=1) > 1]
    moved = np.zeros(len(rows), bool)
    for name, column in rows.items():
        moved |= column.notna() & (words(column) != raw.sources[name].lower())
    if moved.any():
        raise InputError(
            f"{name_rows(rows.index[moved])}: the header is repeated in another order. Join the files by column name"
        )
    return list(rows.index)


def _footnotes(frame: pd.DataFrame) -> list[int]:
    """The last rows, if each has text in its first cell alone and they are set apart or start like a note."""
    tail = frame.tail(20)
    lone = tail.iloc[:, 1:].isna().all(axis=1) & tail.iloc[:, 0].astype("str").str.contains(
        r"^#|[A-Za-z]\S* \S"
    )
    rows = list(tail.index[lone[::-1].cummin()[::-1]])
    for place, row in enumerate(rows):
        set_apart = row - 1 not in frame.index and frame.shape[1] > 1
        if row != frame.index[0] and (set_apart or _NOTE.match(str(frame.loc[row].iloc[0]))):
            return rows[place:]
    return []

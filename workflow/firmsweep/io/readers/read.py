"""The one reader of users' tables: CSV and TSV (also in gzip or zip), Excel, Stata, SAS and Parquet."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from firmkernels.errors import InputError
from firmsweep.core.progress import log
from firmsweep.io.readers.binary import read_binary
from firmsweep.io.readers.delimited import read_delimited
from firmsweep.io.readers.numbers import NumberReader, is_text, looks_numeric, trimmed
from firmsweep.io.readers.raw import RawTable, Request, name_rows
from firmsweep.io.readers.source import find_source

_NOTE = re.compile(r"#|(source|note|copyright|total)s?\b|©", re.IGNORECASE)


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """A small table, with each column as numbers, booleans or text. Blank cells are NaN."""
    with reading(path):
        raw = read_raw(Path(path), Request())
        frame = raw.frame
        unnamed = [name for name in frame if name not in raw.headers]
        # A first column without a header is the index that pandas or R wrote.
        frame = frame.drop(
            columns=[name for name in unnamed if name == "column 1" or frame[name].isna().all()]
        )
        if frame.empty:
            raise InputError("it has no rows below its header")
        numbers = NumberReader((column for _, column in frame.items()), separator=raw.separator)
        return pd.DataFrame({name: inferred(frame[name], numbers) for name in frame}).reset_index(drop=True)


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
    """The requested columns, with text trimmed and without empty rows or footnotes."""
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
    for warning in raw.warnings:
        log.warning(f"{path}: {warning}")
    return raw


def inferred(column: pd.Series, numbers: NumberReader) -> pd.Series:
    """A column of unknown meaning, as numbers or booleans if all its cells are such."""
    if looks_numeric(column):
        return numbers.read(column)
    if is_text(column) and column.str.fullmatch("true|false", case=False).all():
        return column.str.lower() == "true"
    return column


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

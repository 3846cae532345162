"""A table whose columns are found under any of their usual names."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from firmkernels.errors import InputError
from firmsweep.data.compustat.items import item_name
from firmsweep.io.readers.blanks import without_letters
from firmsweep.io.readers.numbers import NumberReader
from firmsweep.io.readers.raw import RawTable, Request, bad_cells, name_rows
from firmsweep.io.readers.read import read_raw
from firmsweep.io.readers.wide import YEAR, dated_headers, lengthened


def plain(header: str) -> str:
    return re.sub(r"[\W_]+", "_", item_name(header)).strip("_")


class Columns:
    """`names` gives, for each of our names, the other headers that it may have, the best first."""

    def __init__(self, names: Mapping[str, Sequence[str]]) -> None:
        self.names = {ours: (ours, *theirs) for ours, theirs in names.items()}

    def request(self) -> Request:
        usual = {header for headers in self.names.values() for header in headers}
        return Request(self._select, lambda header: plain(header) in usual)

    def _select(self, headers: Sequence[str]) -> dict[int, str]:
        found = list(map(plain, headers))
        chosen: dict[int, str] = {}
        for ours, usual in self.names.items():
            best = next((header for header in usual if header in found), None)
            chosen |= {place: ours for place, header in enumerate(found) if header == best}
        if "year" in self.names and "year" not in chosen.values():
            chosen |= year_columns(headers)
        if not chosen:
            raise lacks(list(self.names), headers)
        return chosen


class SideTable:
    """A table that fits in memory. `names` is that of `Columns`."""

    def __init__(self, path: Path, names: Mapping[str, Sequence[str]], may_be_empty: bool = False) -> None:
        self._columns = Columns(names)
        raw = read_raw(path, self._columns.request())
        self._headers = raw.headers
        if "year" in names and "year" not in raw.frame:
            raw = years_in_rows(raw, next(ours for ours, theirs in names.items() if "value" in theirs))
        self.cells, self._sources = raw.frame, raw.sources
        if self.cells.empty and not may_be_empty:
            raise InputError("it has no rows below its header")
        self._numbers = NumberReader((column for _, column in self.cells.items()), separator=raw.separator)

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def __getitem__(self, name: str) -> pd.Series:
        if name not in self.cells:
            raise lacks(self._columns.names[name], self._headers)
        return self.cells[name].rename(self._sources[name] or name)

    def numbers(self, name: str) -> pd.Series:
        return self._numbers.read(without_letters(self[name]))


def year_columns(headers: Sequence[str]) -> dict[int, str]:
    """The columns of a table that has one item, with its years across."""
    dated = dated_headers(headers)
    is_one_item = len({item for item, _ in dated.values()}) == 1
    return {place: header for place, header in enumerate(headers) if header in dated and is_one_item}


def years_in_rows(raw: RawTable, name: str) -> RawTable:
    """`raw` with its `year_columns`, if it has any, as the columns `year` and `name`."""
    if not year_columns(raw.headers):
        return raw
    long, (item,) = lengthened(raw)
    long.frame = long.frame.rename(columns={YEAR: "year", item: name})
    long.sources |= {"year": "year", name: name}
    return long


def lacks(names: Sequence[str], headers: Sequence[str]) -> InputError:
    return InputError(f"it has no column {' or '.join(names)}. Its columns are: {', '.join(headers[:12])}")


def filled(column: pd.Series) -> pd.Series:
    if len(blank := column.index[column.isna()]):
        raise InputError(f"column '{column.name}', {name_rows(blank)}: this may not be blank")
    return column


def positive(values: pd.Series) -> pd.Series:
    if len(wrong := values[(values <= 0) | (values == float("inf"))]):
        raise bad_cells(wrong, "this should be a positive level, not a rate of change")
    return values


def distinct(frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Without repeated rows. Rows that share their keys and differ otherwise are an error."""
    frame = frame.drop_duplicates()
    if len(rows := frame.index[frame.duplicated(keys, keep=False)]):
        raise InputError(f"{name_rows(rows)} give different values for the same {' and '.join(keys)}")
    return frame

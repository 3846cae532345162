"""Tables with their years in columns, as Orbis, Datastream and the BEA export them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmsweep.io.readers.blanks import EXCEL_ERRORS, NOT_FOUND, without_codes
from firmsweep.io.readers.raw import RawTable, as_text, is_text, name_rows

YEAR, VALUE = "fyear", "value"  # the headers of the years, and of columns that were headed by a year alone
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_FORMS = (
    rf"(?P<item>.*?)[ _]*\d\d?[-/.]\d\d?[-/.]{_YEAR}",
    rf"(?P<item>.*?)[ _]*{_YEAR}-\d\d-\d\d(?: 00:00:00)?",
    rf"(?P<item>){_YEAR} \[YR\d+\]",
    rf"(?P<item>.*?)[-\s_.(\[]*(?:FY|CY|YR)? ?(?<!\d){_YEAR}(?:[)\]]|\.0)?",
    rf"(?:FY|CY)?{_YEAR}[-\s_.]+(?P<item>[^\W\d].*)",
)
_ITEM_HEADERS = ("item", "variable", "datatype", "data type", "indicator", "measure", "field")
_CLASSIFICATIONS = ("naics", "sic", "nace", "isic")
Cells = dict[tuple[str, int], pd.Series]  # by item and year


def dated_headers(headers: Sequence[str]) -> dict[str, tuple[str, int]]:
    """The item and year of each header such as `Sales 2019`, where the item has several years."""
    matches = {
        header: next(filter(None, (re.fullmatch(form, header) for form in _FORMS)), None)
        for header in headers
    }
    dated = {
        header: (match["item"] or VALUE, int(match["year"])) for header, match in matches.items() if match
    }
    counts = Counter(item for item, _ in dated.values())
    dated = {header: pair for header, pair in dated.items() if counts[pair[0]] > 1}
    # In naics2017, the year is the edition of the codes, unless other items have that year too.
    years = {year for item, year in dated.values() if item.lower() not in _CLASSIFICATIONS}
    editions = {item for item, year in dated.values() if year not in years}
    return {header: pair for header, pair in dated.items() if pair[0] not in editions}


def lengthened(raw: RawTable, unit: str | None = None, item: str | None = None) -> tuple[RawTable, list[str]]:
    """A row for each of `raw`'s rows and years, under its old row number; and the items that vary by year.

    The dated columns must bear their headers as names. Where a `unit` has a row for each item, the column `item`
    or the unit's own cell says which, and the items become columns.
    """
    dated, warnings = dated_headers(raw.headers), list(raw.warnings)
    for (name, year), count in Counter(dated.values()).items():
        if count > 1:
            raise InputError(f"{count} columns give {name} for {year}: export one column a year")
    frame = raw.frame if unit is None else _without_empty_series(raw.frame, unit, list(dated), warnings)
    fixed, cells = frame.drop(columns=list(dated)), {pair: frame[header] for header, pair in dated.items()}
    if unit and len({name for name, _ in cells}) == 1 and (found := _items(fixed, unit, item)):
        fixed, cells = _by_item(*found, unit, cells)
    items, years = list(dict.fromkeys(name for name, _ in cells)), sorted({year for _, year in cells})
    for name in (name for name in items if name in fixed):
        raise InputError(f"'{name}' heads a column with a year and one without: remove or rename one")

    blank = pd.Series(np.nan, fixed.index)
    columns = {name: _stacked([cells.get((name, year), blank) for year in years]).array for name in items}
    long = pd.concat([fixed] * len(years)).assign(**{YEAR: np.repeat(years, len(fixed))}, **columns)
    sources = raw.sources | {name: name for name in items} | {YEAR: "year"}
    long = long.sort_index(kind="stable")
    return replace(raw, frame=long, headers=list(long), warnings=warnings, sources=sources), items


def _without_empty_series(
    frame: pd.DataFrame, unit: str, dated: list[str], warnings: list[str]
) -> pd.DataFrame:
    """Datastream writes #ERROR for a series that it lacks. Orbis gives a firm's second code or owner a bare row."""
    units = as_text(frame[unit])
    failed = units.isna() | units.str.fullmatch(f"{EXCEL_ERRORS}|{NOT_FOUND}")
    failed &= frame[dated].apply(without_codes).isna().all(axis=1) if failed.any() else False
    if failed.any():
        warnings.append(
            f"With no firm, or an error for one, and no value in any year, these were left out: "
            f"{name_rows(frame.index[failed])}."
        )
    return frame[~failed]


def _items(fixed: pd.DataFrame, unit: str, item: str | None) -> tuple[pd.DataFrame, pd.Series] | None:
    """The other columns, and each row's item: from its column, or from a unit such as `DE1(WC01001)`."""
    if item := item or next((name for name in fixed if name.lower() in _ITEM_HEADERS), None):
        if len(blank := fixed.index[fixed[item].isna()]):
            raise InputError(f"column '{item}', {name_rows(blank)}: the item is blank")
        return fixed.drop(columns=item), as_text(fixed[item])
    for form in (r"^(.+?)\((\w+)\)(?:~\S+)?$", r"^(.+?) +- +(.+)$"):
        parts = as_text(fixed[unit]).str.extract(form)
        if parts[0].notna().all() and (parts[0].duplicated().any() or parts[1].nunique() == 1):
            return fixed.assign(**{unit: parts[0].str.strip()}), parts[1]
    return None


def _by_item(fixed: pd.DataFrame, items: pd.Series, unit: str, cells: Cells) -> tuple[pd.DataFrame, Cells]:
    """A row for each unit. An item that it has twice gives it a second row, which is then judged as a repeat."""
    copy = items.groupby([fixed[unit], items], dropna=False).cumcount()
    rows = fixed.groupby([fixed[unit], copy], sort=False, dropna=False).ngroup()
    of_units = fixed.loc[~rows.duplicated(), fixed.groupby(rows).nunique().max() <= 1]
    of_units = fixed[of_units.columns].groupby(rows).first().set_axis(of_units.index)
    spread = {
        (name, year): column[own].set_axis(rows[own]).reindex(range(len(of_units))).set_axis(of_units.index)
        for name in items.unique()
        for own in [items == name]
        for (_, year), column in cells.items()
    }
    return of_units, spread


def _stacked(columns: list[pd.Series]) -> pd.Series:
    kinds = {column.dtype.kind for column in columns}
    is_mixed = any(map(is_text, columns)) or ("M" in kinds and len(kinds) > 1)
    return pd.concat(map(as_text, columns) if is_mixed else columns)

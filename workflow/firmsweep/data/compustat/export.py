"""From an export's cells to a panel with one row a firm-year."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from firmkernels.errors import InputError
from firmsweep.core.progress import log
from firmsweep.data.compustat import items as known
from firmsweep.data.compustat.headers import Columns
from firmsweep.data.panel import About, Panel
from firmsweep.io.readers.dates import read_dates
from firmsweep.io.readers.numbers import NumberReader, is_text, read_codes, read_years, without_codes
from firmsweep.io.readers.raw import RawTable, Request, bad_cells, name_rows
from firmsweep.io.readers.read import inferred, read_raw, reading

_FIRST_MONTH_OF_OWN_YEAR = 6  # a fiscal year that ends in January to May is named after the year before


@dataclass
class Export:
    frame: pd.DataFrame  # under Compustat's names, sorted, and with `reports_in_year`
    about: About
    description: str
    headers: list[str]

    def panel(self) -> Panel:
        identifiers = self.frame[["gvkey", "fyear"]].set_axis(["firm", "year"], axis=1)
        return Panel(pd.concat([identifiers, self.frame], axis=1), self.about)


def read_export(
    path: Path,
    columns: Mapping[str, str] | None = None,
    items: Collection[str] = (),
    currency: str | None = "USD",
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    wanted: Collection[str] = (),
) -> Export:
    chosen = Columns(columns or {}, items, wanted)
    with reading(path):
        raw = read_raw(path, Request(chosen.select, chosen.expected, encoding, sheet))
        about = About(f"Data: {path.name}.", notes=raw.warnings)
        if chosen.unread:
            about.notes.append(
                f"{chosen.unread} other columns were not read: name any that you need in items."
            )
        frame = _typed(raw, chosen, decimal, dates)
        about.record("Rows read", frame["gvkey"])
        frame = _one_row_a_year(_screened(frame, currency, about), about)
    return Export(frame.reset_index(drop=True), about, raw.description, raw.headers)


def _typed(raw: RawTable, chosen: Columns, decimal: str | None, dates: str | None) -> pd.DataFrame:
    cells = raw.frame
    if is_text(cells["gvkey"]):  # exports that were pasted together repeat the header
        cells = cells[~cells["gvkey"].isin(raw.headers)]
    if cells.empty:
        raise InputError("it has no rows below its header")
    text = {*known.IDENTIFIERS, *known.FLAGS, *known.NAMES, *known.CODES, *known.SECURITY}
    numbers = NumberReader((cells[name] for name in cells if name not in text), decimal, raw.separator)

    def typed(name: str, column: pd.Series) -> pd.Series:
        if name == "gvkey":
            return read_gvkeys(column) if chosen.has_real_gvkeys(raw.headers) else _as_text(column)
        if name == "datadate":
            return read_dates(column, dates, monthly=True)
        if name == "fyear":
            return read_years(column)
        if name in known.CODES:
            return read_codes(column).str.zfill(10 * (name == "cik"))
        if name in known.DESCRIPTORS:
            return read_codes(_without_letters(column)).astype(float)
        if name in known.AMOUNTS:
            return numbers.read(_without_letters(column))
        if name in known.FLAGS:
            return without_codes(_as_text(column)).str.upper()
        return _as_text(column) if name in text else inferred(column, numbers)

    frame = pd.DataFrame({name: typed(name, cells[name]) for name in cells})
    if len(blank := frame.index[frame["gvkey"].isna()]):
        raise InputError(f"column 'gvkey', {name_rows(blank)}: the firm is blank. Remove these rows")
    if "datadate" in frame:
        ends = frame["datadate"].dt
        implied = ends.year - (ends.month < _FIRST_MONTH_OF_OWN_YEAR)
        frame["fyear"] = frame["fyear"].fillna(implied) if "fyear" in frame else implied
    first = [name for name in known.ITEMS if name in frame]
    return frame[first + sorted(frame.columns.drop(first))]


def read_gvkeys(column: pd.Series) -> pd.Series:
    return read_codes(column).str.zfill(6)


def _as_text(column: pd.Series) -> pd.Series:
    return column if is_text(column) else column.astype("str").str.removesuffix(".0")


def _without_letters(column: pd.Series) -> pd.Series:
    """SAS writes its missing-value codes .A to .Z to a CSV file as bare capitals."""
    return column.mask(column.str.fullmatch("[A-Z]")) if is_text(column) else column


def _screened(frame: pd.DataFrame, currency: str | None, about: About) -> pd.DataFrame:
    screens = known.SCREENS | ({"curcd": currency.upper()} if currency else {})
    drops = {
        f"{name} is not {value}": frame[name].notna() & (frame[name] != value)
        for name, value in screens.items()
        if name in frame
    }
    if skipped := [name for name in screens if name not in frame]:
        about.notes.append(f"The file has no {', '.join(skipped)}, so rows were not screened on them.")
    # Funds have no amounts. In a file of a few sparse items, neither have many firms.
    if "at" in frame or "sale" in frame:
        amounts = frame.select_dtypes("number").columns.difference(["fyear", *known.DESCRIPTORS, "exchg"])
        drops["Every amount is blank"] = frame[amounts].isna().all(axis=1)
    if frame["fyear"].isna().any():
        drops["No fiscal year or date"] = frame["fyear"].isna()
    kept = pd.Series(True, frame.index)
    for label, dropped in drops.items():
        kept &= ~dropped
        about.record(label, frame["gvkey"][kept])
        if not kept.any():
            hint = " Set currency to the file's." if label.startswith("curcd") else ""
            raise InputError(f"no row is left after the screen '{label}'.{hint}")
    return frame[kept].astype({"fyear": int})


def _one_row_a_year(frame: pd.DataFrame, about: About) -> pd.DataFrame:
    report = [name for name in ("gvkey", "fyear", "datadate") if name in frame]
    frame = frame.sort_values(report, kind="stable", na_position="first")
    repeated = frame[frame.duplicated(report, keep=False)]
    compared = [name for name in frame if name not in known.SECURITY]
    distinct = repeated.drop_duplicates(compared)
    if (conflicting := distinct.duplicated(report, keep=False)).any():
        raise _conflict(distinct.loc[conflicting, compared], report)
    frame = frame.drop(index=repeated.index.difference(distinct.index))
    about.record("Repeats, such as a second share class", frame["gvkey"])

    reports = frame.groupby(["gvkey", "fyear"], sort=False)["fyear"].transform("size")
    if reports.max() > 2:
        problem = "a firm has three or more dates in one fiscal year. Export annual data, not quarterly"
        raise bad_cells(frame["datadate"][reports > 2].dt.date, problem)
    earlier = frame.duplicated(["gvkey", "fyear"], keep="last")
    if earlier.any():
        about.record("The earlier of two reports in a fiscal year", frame["gvkey"][~earlier])
        about.notes.append(
            f"Where a firm has two values of datadate in one fyear, the later is kept. "
            f"Left out: {name_rows(sorted(frame.index[earlier]))}."
        )
        log.warning(about.notes[-1])
    return frame.assign(reports_in_year=reports)[~earlier]


def _conflict(rows: pd.DataFrame, report: list[str]) -> InputError:
    groups = rows.groupby(report, dropna=False)
    first = rows[groups.ngroup() == 0]
    differing = [name for name in first if first[name].nunique(dropna=False) > 1]
    return InputError(
        f"{name_rows(first.index)} are duplicates (gvkey {first['gvkey'].iloc[0]}, fyear {first['fyear'].iloc[0]}) "
        f"that differ in {', '.join(differing[:6])}; {groups.ngroups:,} firm-year(s) conflict in all. Export annual "
        f"data with the columns {', '.join(known.SCREENS)}, which tell formats apart, or remove the wrong rows"
    )

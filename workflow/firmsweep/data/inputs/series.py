"""A macro series by year, from FRED's layout or from a tidy table."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from firmkernels.errors import InputError
from firmsweep.data.cleaning import Cleaning
from firmsweep.data.inputs.catalogue import SERIES, series_names
from firmsweep.data.inputs.side_table import distinct, filled, plain, positive, year_columns, years_in_rows
from firmsweep.io.readers.blanks import without_letters
from firmsweep.io.readers.dates import read_dates, read_years
from firmsweep.io.readers.numbers import NumberReader
from firmsweep.io.readers.raw import Request
from firmsweep.io.readers.read import read_raw

_TIMES = ("observation_date", "date", "year", "fyear")
_LABELS = ("series", "series_id", "variable", "name")
# FRED adds the units, an index's base date and the vintage to a series' id.
_LEVEL_SUFFIX = r"(_nbd\d*)?(_\d{8})?$"
_NOT_A_LEVEL = (
    r"(^|_)(pc1|pch|pca|chg|ch1|cch|cca|log|ln|yoy|pct|percent|percentage|change|growth|inflation|rate)(_|$)"
)
_FRED_RATES = (
    r"[a-z]\d{3}r[lio]1[aqm]\d{3}[ns]bea|fpcpitotlzg\w+|\w+65[79][ns]|\w+[aqm]15[6-9][ns]\w+|\w+ctg[py][aqm]"
)
_STEEP_FALL = 0.2  # in a year, which no US price index has had
_OTHERS = {
    name: {other for known in SERIES if known != name for other in series_names(known)} for name in SERIES
}


def read_series(path: Path, name: str) -> pd.Series:
    """The mean of each year's values. A year needs all its quarters or months, though one month may be blank."""
    usual = {*_TIMES, *series_names(name)}
    raw = read_raw(path, Request(lambda headers: _select(headers, name), lambda text: _id(text) in usual))
    cells = (raw if name in raw.frame else years_in_rows(raw, name)).frame
    if "series" in cells:
        cells = cells[cells["series"].astype("str").map(_id, na_action="ignore").isin(series_names(name))]
    column = without_letters(cells[name]).rename(raw.sources.get(name, name))
    values = positive(NumberReader([column], separator=raw.separator).read(column))
    rows = distinct(pd.DataFrame({"date": _dates(cells), name: values}), ["date"])
    yearly = rows.groupby(rows["date"].dt.year.rename("year"))[name].agg(["mean", "count", "size"])
    periods = _periods_a_year(rows["date"])
    complete = (yearly["size"] >= periods) & (yearly["count"] >= periods - (periods == 12))
    if not complete.any():
        raise InputError(f"it has no complete year of {name} (known as {', '.join(series_names(name))})")
    return yearly["mean"][complete].rename(name)


def by_year(cleaning: Cleaning, name: str, base_year: int | None = None) -> pd.Series:
    """A series in each row of the panel, as an index that is 1 in `base_year` if that is given."""
    series: pd.Series = cleaning.input(name)
    if (falls := series.pct_change()).min() < -_STEEP_FALL:
        cleaning.about.warn(
            f"inputs.{name} falls by {-falls.min():.0%} in {falls.idxmin()}. It must be a level on one base, "
            "not a rate of change."
        )
    if base_year is not None:
        if base_year not in series.index:
            raise InputError(f"inputs.{name} lacks the base year {base_year}")
        series = series / series[base_year]
    values = cleaning.frame["year"].map(series)
    note_uncovered(cleaning, values, f"The series {name}")
    return values


def note_uncovered(cleaning: Cleaning, values: pd.Series, what: str) -> None:
    years = cleaning.frame["year"][cleaning.kept & values.isna()]
    if len(years):
        cleaning.note(f"{what} lacks {_spans(years)}, so what depends on it is blank in {len(years):,} rows.")
        cleaning.check_join(values.notna(), what)


def _spans(years: pd.Series) -> str:
    ordered = years.drop_duplicates().sort_values()
    runs = ordered.groupby((ordered.diff() != 1).cumsum()).agg(["min", "max"])
    return ", ".join(f"{first}-{last}" if last > first else str(first) for first, last in runs.to_numpy())


def _id(header: str) -> str:
    return re.sub(_LEVEL_SUFFIX, "", plain(header))


def _select(headers: Sequence[str], name: str) -> dict[int, str]:
    places = {_id(header): place for place, header in enumerate(headers) if header}
    time = next((header for header in _TIMES if header in places), None)
    label = next((header for header in _LABELS if header in places), None)
    if time is None and (years := year_columns(headers)):
        return years | ({places[label]: "series"} if label else {})
    if time is None:
        raise InputError(
            f"it has no column {' or '.join(_TIMES)}. Its columns are: {', '.join(headers[:12])}"
        )
    chosen = {places[time]: "year" if "year" in time else "date"}
    chosen |= {places["month"]: "month"} if "year" in time and "month" in places else {}
    rest = [header for header in places if places[header] not in chosen]
    own = [header for header in series_names(name) if header in places]
    for header in () if own else rest:
        if len(rest) == 1 or header.startswith(series_names(name)):
            _require_a_level(headers[places[header]], name)
    if own or (len(rest) == 1 and rest[0] not in _OTHERS[name]):
        return chosen | {places[(own or rest)[0]]: name}
    if "value" in places and label:
        return chosen | {places[label]: "series", places["value"]: name}
    raise InputError(f"it has no column {' or '.join(series_names(name))}, only: {', '.join(headers[:12])}")


def _require_a_level(header: str, name: str) -> None:
    words = plain(header).replace("wage_rate", "wage")
    if "%" in header or re.search(_NOT_A_LEVEL, words) or re.fullmatch(_FRED_RATES, words):
        raise InputError(
            f"its column '{header}' is a change or a logarithm, and {name} must be a level. "
            "On FRED, set the units to the index itself, or run firmsweep fred"
        )


def _dates(cells: pd.DataFrame) -> pd.Series:
    time = filled(cells["date" if "date" in cells else "year"])
    if "date" in cells and not time.astype("str").str.fullmatch(r"\d{4}(\.0)?").all():
        return filled(read_dates(time, monthly=True))
    months = NumberReader([]).read(filled(cells["month"])) if "month" in cells else 1
    parts = pd.DataFrame({"year": filled(read_years(time)), "month": months, "day": 1})
    return filled(pd.to_datetime(parts, errors="coerce").rename("month"))


def _periods_a_year(dates: pd.Series) -> int:
    months = (12 * dates.dt.year + dates.dt.month).sort_values().diff().min()
    if months not in (1, 3) and months < 12:
        raise InputError("the series must be monthly, quarterly or yearly")
    return {1: 12, 3: 4}.get(months, 1)

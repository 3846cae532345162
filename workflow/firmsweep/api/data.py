"""Reading firm data and running an estimator, from Python."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from firmkernels.errors import InputError, unknown
from firmsweep.core.progress import log
from firmsweep.core.validation import validated
from firmsweep.data.compustat.export import read_export
from firmsweep.data.compustat.keys import Reading
from firmsweep.data.estimators.fitting import fit, sample_of
from firmsweep.data.estimators.options import estimator_options
from firmsweep.data.estimators.sample import Estimate
from firmsweep.data.panel import WARNING


def read_panel(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    items: Sequence[str] = (),
    currency: str | None = "USD",
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    blanks: Sequence[str | float] = (),
    verbatim: Sequence[str] = (),
    prefer: Mapping[str, str | Sequence[str | float]] | None = None,
) -> pd.DataFrame:
    """A Compustat annual export under lower-case item names, with one row for each `gvkey` and `fyear`.

    `columns` maps our names to the file's, for other panels. `items` names further columns to read from a
    file of more than 120. `currency=None` keeps all currencies. The other keys settle what a file leaves
    unclear: `decimal` is "." or ",", and `dates` is "day_first" or "month_first". `blanks` lists further codes
    for a missing value, and `verbatim` columns that are text with none. `prefer` chooses among the rows of one
    firm-year, as in `{"conscode": ["C2", "U2"]}`.
    `attrs["steps"]` lists the rows dropped, by reason.
    """
    keys: dict[str, Any] = {
        "columns": columns or {},
        "items": items,
        "currency": currency,
        "decimal": decimal,
    }
    keys |= {"dates": dates, "encoding": encoding, "sheet": sheet}
    keys |= {"blanks": blanks, "verbatim": verbatim, "prefer": prefer or {}}
    export = read_export(Path(path), validated(Reading, keys))
    for step in export.about.steps:
        if step["rows_dropped"]:
            log.warning(f"{path}: {step['rows_dropped']:,} row(s) dropped: {step['step']}")
    for note in export.about.notes:
        (log.warning if note.startswith(WARNING) else log.info)(note)
    frame = export.frame.drop(columns="reports_in_year")
    frame.attrs = {"steps": export.about.steps, "notes": export.about.notes}
    return frame


def estimate(
    frame: pd.DataFrame,
    estimator: str,
    *,
    firm: str | None = None,
    year: str | None = None,
    derive: Mapping[str, str] | None = None,
    keep: str | None = None,
    **spec: Any,
) -> Estimate:
    """Run `estimator` with the keys that a study gives it, as in `y="y", x=["x"], absorb=["id"]`.

    `firm` and `year` name the panel's columns; they default to `firm` and `year`, or `gvkey` and `fyear`.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"estimate needs a pandas DataFrame, not {type(frame).__name__}")
    options = estimator_options(estimator, spec)
    firm, year = _identifier(frame, firm, ("firm", "gvkey")), _identifier(frame, year, ("year", "fyear"))
    result = fit(estimator, sample_of(frame, derive or {}, keep, firm, year).without_empty_text(), options)
    for warning in result.warnings:
        log.warning(warning)
    return result


def _identifier(frame: pd.DataFrame, name: str | None, usual: tuple[str, ...]) -> str | None:
    if name is None:
        return next((column for column in usual if column in frame), None)
    if name not in frame:
        raise unknown("column", name, map(str, frame.columns))
    return name

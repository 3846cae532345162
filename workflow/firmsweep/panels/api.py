"""Reading a firm panel from Python."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from firmsweep.panels.compustat.export import read_export
from firmsweep.panels.plugins import validated
from firmsweep.panels.spec import PanelSpec
from firmsweep.progress import log


def read_panel(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    items: Sequence[str] = (),
    currency: str | None = "USD",
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """A Compustat annual export under lower-case item names, with one row for each `gvkey` and `fyear`.

    `columns` maps our names to the file's, for other panels. `items` names further columns to read from a
    file of more than 120. `currency=None` keeps all currencies. The other keys settle what a file leaves
    unclear: `decimal` is "." or ",", and `dates` is "day_first" or "month_first".
    `attrs["steps"]` lists the rows dropped, by reason.
    """
    keys: dict[str, object] = {
        "columns": columns or {},
        "items": items,
        "currency": currency,
        "decimal": decimal,
    }
    keys |= {"dates": dates, "encoding": encoding, "sheet": sheet, "path": Path(path)}
    export = read_export(Path(path), **validated(PanelSpec, keys, "key").reading())
    for step in export.about.steps:
        if step["rows_dropped"]:
            log.warning(f"{path}: {step['rows_dropped']:,} row(s) dropped: {step['step']}")
    for note in export.about.notes:
        log.info(note)
    frame = export.frame.drop(columns="reports_in_year")
    frame.attrs = {"steps": export.about.steps, "notes": export.about.notes}
    return frame

"""From an export's cells to a panel with one row a firm-year."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from firmkernels.errors import InputError
from firmsweep.data.compustat.cells import Cells
from firmsweep.data.compustat.headers import Columns
from firmsweep.data.compustat.keys import Reading
from firmsweep.data.compustat.rows import Rows
from firmsweep.data.panel import About, Panel
from firmsweep.io.readers.raw import RawTable, Request
from firmsweep.io.readers.read import read_raw, reading
from firmsweep.io.readers.wide import lengthened


@dataclass
class Export:
    frame: pd.DataFrame  # under Compustat's names, sorted, and with `reports_in_year`
    about: About
    description: str
    headers: list[str]

    def panel(self) -> Panel:
        identifiers = self.frame[["gvkey", "fyear"]].set_axis(["firm", "year"], axis=1)
        return Panel(pd.concat([identifiers, self.frame], axis=1), self.about)


def read_export(path: Path, keys: Reading | None = None, wanted: Collection[str] = ()) -> Export:
    """`wanted` names columns to read from a file of many, if it has them."""
    keys = keys or Reading()
    chosen = Columns(keys, wanted)
    with reading(path):
        raw = read_raw(path, Request(chosen.select_any, chosen.expected, keys.encoding, keys.sheet))
        if raw.frame.empty:
            raise InputError("it has no rows below its header")
        headers, about = raw.headers, About(f"Data: {path.name}.", notes=list(raw.warnings))
        _drop_labels(raw, about)
        raw, yearly = _reshaped(raw, chosen, about) if chosen.is_wide(headers) else (raw, [])
        if chosen.unread:
            about.notes.append(
                f"{chosen.unread} other columns were not read: name any that you need in items."
            )
        cells = Cells(raw, keys, about)
        frame = cells.typed(chosen.key_parts(raw.sources))
        about.record("Rows read", frame["gvkey"], uncounted=raw.repeated_headers)
        if raw.repeated_headers:
            about.record("Repeats of the header", frame["gvkey"])
        if re.fullmatch(r"(?i)(grand )?totals?|sum|average", last := frame["gvkey"].iloc[-1]):
            about.warn(f"The last row, '{last}', is read as a firm. If it sums up the others, remove it.")
        rows = Rows(frame, raw.sources, cells.is_compustat, about)
        rows.screen(keys.currency, yearly)
        frame = rows.one_a_year(keys.prefer)
    return Export(frame.reset_index(drop=True), about, raw.description, headers)


def _drop_labels(raw: RawTable, about: About) -> None:
    """The Census Bureau's downloads describe each column in a second header."""
    first = raw.frame.iloc[0].dropna().astype("str")
    is_label = re.fullmatch(r"(?i)\D*year\D*", first.get("fyear", ""))
    if is_label and len(raw.frame) > 1 and first.str.contains("[A-Za-z]{2}").all():
        about.notes.append(f"Row {raw.frame.index[0]} was read as a second header.")
        raw.frame, raw.repeated_headers = raw.frame.iloc[1:], raw.repeated_headers + 1


def _reshaped(raw: RawTable, chosen: Columns, about: About) -> tuple[RawTable, list[str]]:
    """A table with years in its columns, as if it had them in rows; and our names of the items that vary."""
    long, items = lengthened(raw, *chosen.take_firm_and_item(raw.headers))
    about.notes += long.warnings[len(raw.warnings) :]
    about.notes.append(
        f"The years were in columns: {len(raw.frame):,} rows became {len(long.frame):,} firm-years, "
        f"with the items {', '.join(items[:20])}{', ...' * (len(items) > 20)}."
    )
    names = {long.headers[place]: name for place, name in Request(chosen.select).chosen(long.headers).items()}
    sources = {name: long.sources[header] for header, name in names.items()}
    renamed = replace(long, frame=long.frame[list(names)].rename(columns=names), sources=sources)
    return renamed, [names[item] for item in items if item in names]

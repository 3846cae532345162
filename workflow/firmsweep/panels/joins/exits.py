"""Telling a firm's exit from a skipped year and from the end of the export."""

from typing import Any

import pandas as pd

from firmsweep.panels.cleaning import Work

_COMPLETE = 0.8  # a last year with fewer firms than this share of the year before is still being reported


def exit_columns(work: Work, options: Any) -> dict[str, pd.Series]:
    """`exits` is 1 in a firm's last year, and blank from the export's last complete year on."""
    years = work.frame["year"]
    end = options.export_end or last_complete_year(years)
    if end < years.max():
        work.note(f"Years after {end} count as incomplete, so no exit is inferred from them: see export_end.")
    is_last = years == years.groupby(work.frame["firm"]).transform("max")
    return {"exits": is_last.astype(float).where(years < min(end, years.max()))}


def last_complete_year(years: pd.Series) -> int:
    """An export ends in up to two fiscal years that only some firms have reported."""
    firms, last = years.value_counts(), int(years.max())
    for year in (last - 1, last):
        if firms.get(year, 0) < _COMPLETE * firms.get(year - 1, 0):
            return year - 1
    return last

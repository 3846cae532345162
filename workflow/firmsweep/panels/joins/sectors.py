"""What Hu (2019) measures by two-digit SIC code: dependence on external finance, and growth."""

from pathlib import Path
from typing import Any

import pandas as pd

from firmkernels.errors import InputError
from firmsweep.panels.cleaning import Work
from firmsweep.panels.joins.side_table import SideTable, distinct, filled, positive
from firmsweep.tables.numbers import read_codes
from firmsweep.tables.raw import bad_cells

_DEPENDENCE_YEARS = {"dependence": (1986, 1992), "long_dependence": (1986, 2001)}


def dependence_columns(work: Work, options: Any) -> dict[str, pd.Series]:
    """The sector's median share of capital expenditure that cash flow does not pay (Rajan and Zingales 1998)."""
    rows = work.rows()[["firm", "year", "sector", "capx", "operating_flow"]].dropna()
    medians = {}
    for name, (first, last) in _DEPENDENCE_YEARS.items():
        units = rows[rows["year"].between(first, last)]
        if options.dependence == "firm_sums":
            units = units.groupby(["sector", "firm"], as_index=False)[["capx", "operating_flow"]].sum()
        units = units[units["capx"] > 0]
        medians[name] = (1 - units["operating_flow"] / units["capx"]).groupby(units["sector"]).median()
    main = medians["dependence"]
    if main.empty:
        work.note(
            "External dependence is blank: it needs capx and cash flows of 1986-1992, so export those years."
        )
    medians["high_dependence"] = (main > main.median()).astype(float)
    return {name: work.frame["sector"].map(values).astype(float) for name, values in medians.items()}


def read_value_added(path: Path, name: str) -> pd.Series:
    table = SideTable(
        path, {"sic2": ("sic", "sector"), "year": (), "value_added": ("real_value_added", "value")}
    )
    keys = {key: filled(read_codes(table[key])).astype(int) for key in ("sic2", "year")}
    if len(wrong := keys["sic2"][keys["sic2"] > 99]):
        raise bad_cells(wrong, "this should be a two-digit SIC code")
    rows = pd.DataFrame(keys | {"value_added": positive(table.numbers("value_added"))}).dropna()
    if rows.empty:
        raise InputError("its column value_added is blank")
    return distinct(rows, list(keys)).set_index(list(keys))["value_added"].sort_index()


def sector_growth(work: Work, options: Any) -> dict[str, Any]:
    def level(years_back: int) -> Any:
        keys = pd.MultiIndex.from_arrays([work.frame["sector"], work.frame["year"] - years_back])
        return work.input("value_added").reindex(keys).to_numpy()

    growth = level(0) / level(1) - 1
    if blank := int((work.kept & pd.isna(growth)).sum()):
        work.note(
            f"inputs.value_added lacks the sector or year of {blank:,} rows, which Tables 1-3 leave out."
        )
    return {"sector_growth": growth}

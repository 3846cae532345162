"""The after-tax price of investment under bonus depreciation (Zwick and Mahon 2017).

With bonus rate b, a dollar of equipment brings deductions worth z = b + (1 - b) z0, and costs
(1 - tau z) / (1 - tau).
"""

from pathlib import Path
from typing import Any

import pandas as pd

from firmsweep.data.inputs.industries import NAICS_HEADERS, as_label
from firmsweep.data.inputs.side_table import SideTable, distinct, filled
from firmsweep.io.readers.dates import read_dates
from firmsweep.io.readers.numbers import read_codes
from firmsweep.io.readers.raw import bad_cells

# 26 U.S.C. 168(k), by the date on which an asset entered service.
FEDERAL_BONUS = pd.DataFrame(
    [
        ("2001-09-11", "2003-05-05", 0.3),
        ("2003-05-06", "2004-12-31", 0.5),
        ("2008-01-01", "2010-09-08", 0.5),
        ("2010-09-09", "2011-12-31", 1.0),
        ("2012-01-01", "2017-09-27", 0.5),
        ("2017-09-28", "2022-12-31", 1.0),
        ("2023-01-01", "2023-12-31", 0.8),
        ("2024-01-01", "2024-12-31", 0.6),
    ],
    columns=["start", "end", "bonus_rate"],
)


def read_bonus(path: Path, name: str) -> pd.DataFrame:
    table = SideTable(path, {"start": (), "end": (), "bonus_rate": ("bonus", "rate")})
    dates = {key: filled(read_dates(table[key])) for key in ("start", "end")}
    rows = pd.DataFrame(dates).assign(bonus_rate=filled(_shares(table, "bonus_rate")))
    rows = rows.drop_duplicates().sort_values("start")
    if len(wrong := rows["start"][(rows["start"] > rows["end"]) | (rows["start"] <= rows["end"].shift())]):
        raise bad_cells(wrong.dt.date, "this period overlaps another, or ends before it starts")
    return rows


def read_depreciation(path: Path, name: str) -> pd.Series:
    """z0, indexed by `naics` prefix or by `bea_code`."""
    table = SideTable(path, {"z0": ("z", "pv"), "naics": NAICS_HEADERS, "bea_code": ()})
    key = "bea_code" if "bea_code" in table and "naics" not in table else "naics"
    codes = as_label(table[key]) if key == "bea_code" else read_codes(table[key])
    rows = pd.DataFrame({key: filled(codes), "z0": _shares(table, "z0")})
    return distinct(rows, [key]).set_index(key)["z0"]


def yearly_bonus(schedule: pd.DataFrame, timing: str = "average") -> pd.Series:
    """The rate by calendar year, up to the last year that the schedule covers in full."""
    last_year = (pd.to_datetime(schedule["end"]).max() + pd.Timedelta(days=1)).year - 1
    daily = pd.Series(0.0, pd.date_range("1900-01-01", f"{last_year}-12-31"))
    for start, end, rate in schedule.to_numpy():
        daily[start:end] = rate
    return daily.groupby(daily.index.year).agg("mean" if timing == "average" else "last")


def tax_price(z0: Any, bonus: Any, tax_rate: float) -> Any:
    return (1 - tax_rate * (bonus + (1 - bonus) * z0)) / (1 - tax_rate)


def _shares(table: SideTable, name: str) -> pd.Series:
    values = table.numbers(name)
    if len(wrong := table[name][(values < 0) | (values > 1)]):
        raise bad_cells(wrong, "this should be a fraction from 0 to 1, not a percentage")
    return values

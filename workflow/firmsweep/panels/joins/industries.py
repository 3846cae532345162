"""Tables by industry: gross output, and the map from NAICS codes to the BEA's industries."""

from pathlib import Path

import pandas as pd

from firmsweep.panels.joins.side_table import SideTable, distinct, filled, positive
from firmsweep.tables.numbers import read_codes, read_years
from firmsweep.tables.raw import bad_cells

NAICS_HEADERS = ("naics_prefix", "naics_code", "naics4")


def read_gross_output(path: Path, name: str) -> pd.DataFrame:
    """Rows of `year` and `gross_output`, each for the two-digit NAICS sectors `first` to `last`."""
    names = {"year": (), "sector": ("naics", "naics2"), "gross_output": ("output", "value")}
    table = SideTable(path, names | {"bea_code": (), "industry": ()})
    sectors = as_label(filled(table["sector"]))
    ends = sectors.str.extract(r"^(\d\d)(?:\D{1,3}(\d\d))?$").astype(float)
    if ends[0].isna().any():
        raise bad_cells(table["sector"][ends[0].isna()], "this should be a NAICS sector, such as 51 or 31-33")
    first, last = ends[0], ends[1].fillna(ends[0])
    if "bea_code" in table:  # its first digits say which part of a range an industry is in
        own = as_label(table["bea_code"]).str.extract(r"^(\d\d)")[0].astype(float)
        first, last = (end.mask(own.between(first, last), own) for end in (first, last))
    labels = {key: table[key] for key in ("bea_code", "industry") if key in table}
    keys = {**labels, "sector": sectors, "year": filled(read_years(table["year"])).astype(int)}
    rows = pd.DataFrame(keys).assign(
        first=first, last=last, gross_output=positive(table.numbers("gross_output"))
    )
    return distinct(rows, list(keys)).drop(columns=[*labels, "sector"])


def read_industries(path: Path, name: str) -> pd.Series:
    table = SideTable(path, {"naics": NAICS_HEADERS, "bea_code": ()})
    rows = pd.DataFrame(
        {"naics": filled(read_codes(table["naics"])), "bea_code": as_label(table["bea_code"])}
    )
    return distinct(rows, ["naics"]).set_index("naics")["bea_code"]


def by_longest_prefix(naics: pd.Series, values: pd.Series) -> pd.Series:
    """For each code, the entry of `values` whose index is its longest prefix. Codes are never padded."""
    table, codes = values.to_dict(), as_label(naics)
    prefixes = {code: [code[:size] for size in range(len(code), 0, -1)] for code in codes.dropna().unique()}
    return codes.map(
        {code: next((table[p] for p in tried if p in table), None) for code, tried in prefixes.items()}
    )


def as_label(column: pd.Series) -> pd.Series:
    return column.astype("str").str.removesuffix(".0").str.upper()

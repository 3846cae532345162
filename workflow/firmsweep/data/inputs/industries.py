"""Tables by industry: gross output, value added, capital ratios, and the map from NAICS codes to the BEA's."""

from pathlib import Path

import pandas as pd

from firmkernels.errors import InputError
from firmsweep.data.inputs.side_table import SideTable, distinct, filled, positive
from firmsweep.io.readers.blanks import without_codes
from firmsweep.io.readers.dates import read_years
from firmsweep.io.readers.numbers import read_codes
from firmsweep.io.readers.raw import as_text, bad_cells

NAICS_HEADERS = ("naics_prefix", "naics_code", "naics4")
_LARGEST_RATIO = 20  # above it, a ratio is surely a percentage or a stock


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
    return without_codes(as_text(column)).str.removesuffix(".0").str.upper()


def read_value_added(path: Path, name: str) -> pd.Series:
    table = SideTable(
        path, {"sic2": ("sic", "sector"), "year": (), "value_added": ("real_value_added", "value")}
    )
    keys = {"sic2": read_codes(table["sic2"]), "year": read_years(table["year"])}
    keys = {key: filled(values).astype(int) for key, values in keys.items()}
    if len(wrong := keys["sic2"][keys["sic2"] > 99]):
        raise bad_cells(wrong, "this should be a two-digit SIC code")
    rows = pd.DataFrame(keys | {"value_added": positive(table.numbers("value_added"))}).dropna()
    if rows.empty:
        raise InputError("its column value_added is blank")
    return distinct(rows, list(keys)).set_index(list(keys))["value_added"].sort_index()


def read_capital_ratios(path: Path, name: str) -> pd.DataFrame:
    """Net capital at current cost over that at historical cost: years by `naics` prefix or by `bea_code`."""
    table = SideTable(
        path, {"year": (), "ratio": ("capital_ratio", "value"), "naics": NAICS_HEADERS, "bea_code": ()}
    )
    key = "bea_code" if "bea_code" in table and "naics" not in table else "naics"
    codes = as_label(table[key]) if key == "bea_code" else read_codes(table[key])
    ratios = positive(table.numbers("ratio"))
    if len(wrong := table["ratio"][ratios > _LARGEST_RATIO]):
        raise bad_cells(wrong, "this should be a ratio such as 1.3, not a percentage or a stock")
    keys = {key: filled(codes), "year": filled(read_years(table["year"])).astype(int)}
    rows = pd.DataFrame(keys | {"ratio": ratios}).dropna()
    if rows.empty:
        raise InputError("its column ratio is blank")
    return distinct(rows, list(keys)).pivot(index="year", columns=key, values="ratio")

"""Stocks of R&D and of capital, in constant prices, as the appendix on R&D spillovers builds them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmsweep.panels.cleaning import Work
from firmsweep.panels.joins.industries import NAICS_HEADERS, as_label, by_longest_prefix
from firmsweep.panels.joins.side_table import SideTable, distinct, filled, positive
from firmsweep.panels.recipes.rd_spillovers import PRICE_YEAR
from firmsweep.tables.numbers import read_codes, read_years
from firmsweep.tables.raw import bad_cells

_FIRST_STOCK = 1e-6
_LARGEST_RATIO = 20  # above it, a ratio is surely a percentage or a stock


def rd_stocks(work: Work, options: Any) -> dict[str, pd.Series]:
    """R = (1 - depreciation) R + last year's spending, from each of three starting values (Hall 1993)."""
    rows = work.frame[["firm", "year", "real_rd"]].dropna()
    if rows.empty:
        raise InputError("inputs.investment_price covers none of the panel's years")
    firm, year = pd.factorize(rows["firm"])[0], (rows["year"] - rows["year"].min()).to_numpy(int)
    spending = np.full((year.max() + 1, firm.max() + 1), np.nan)
    spending[year, firm] = rows["real_rd"]
    first_year = np.isfinite(spending).argmax(axis=0)
    if options.gaps == "interpolate":
        spending = pd.DataFrame(spending).interpolate(limit_area="inside").to_numpy()
    spending, kept = np.nan_to_num(spending), 1 - options.rd_depreciation

    added = np.zeros_like(spending)
    for row in range(1, len(added)):
        added[row] = kept * added[row - 1] + spending[row - 1]
    first = spending[first_year[firm], firm]
    starts = {
        "zero": _FIRST_STOCK,
        "steady": first / options.rd_depreciation,
        "growing": first / (options.rd_depreciation + options.rd_growth),
    }
    left = kept ** (year - first_year[firm])
    return {
        f"rd_stock_{name}": pd.Series(added[year, firm] + left * start, rows.index).reindex(work.frame.index)
        for name, start in starts.items()
    }


def vintage_price(work: Work, options: Any) -> dict[str, np.ndarray]:
    """The price of investment when the firm's capital was bought, on average (Imrohoroglu and Tuzel 2014)."""
    prices: pd.Series = work.input("investment_price").sort_index()
    vintage = work.frame["year"] - work.frame["capital_age"]
    if early := int((work.kept & (vintage < prices.index[0])).sum()):
        work.note(f"{early:,} rows have capital from before {prices.index[0]}, and take that year's price.")
    covered = vintage.where(work.frame["year"] <= prices.index[-1])
    return {"vintage_price": np.interp(covered, prices.index, prices / prices[PRICE_YEAR])}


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


def capital_ratio(work: Work, options: Any) -> dict[str, np.ndarray]:
    ratios: pd.DataFrame = work.input("capital_ratios")
    codes = ratios.columns.to_series()
    if ratios.columns.name == "bea_code":
        if "industries" not in work.files:
            raise InputError(
                "inputs.capital_ratios is by bea_code, so inputs.industries must map NAICS codes to it"
            )
        codes = work.input("industries")
    keys = pd.MultiIndex.from_arrays([by_longest_prefix(work.frame["naics"], codes), work.frame["year"]])
    values = ratios.unstack().reindex(keys).to_numpy()
    if blank := int((work.kept & np.isnan(values)).sum()):
        work.note(
            f"inputs.capital_ratios lacks the industry or year of {blank:,} rows: no BEA capital there."
        )
    return {"capital_ratio": values}


def remarks(work: Work, options: Any) -> dict[str, pd.Series]:
    """Says what the estimates rest on."""
    by_bea = options.capital != "average_age" and "bea_capital" in work.frame
    work.note(
        f"Capital is by the {'BEA' if by_bea else 'average-age'} method, unless a table says otherwise."
    )
    if negative := int((work.kept & (work.frame["materials"] <= 0)).sum()):
        work.note(f"{negative:,} rows have no positive materials, and are left out of the estimates.")
    return {}

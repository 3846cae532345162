"""Stocks of R&D and of capital, in constant prices, as the appendix on R&D spillovers builds them."""

from typing import Any

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmsweep.data.cleaning import Cleaning
from firmsweep.data.inputs.industries import by_longest_prefix
from firmsweep.papers.rd_spillovers.recipe import PRICE_YEAR

_FIRST_STOCK = 1e-6


def rd_stocks(cleaning: Cleaning, options: Any) -> dict[str, pd.Series]:
    """R = (1 - depreciation) R + last year's spending, from each of three starting values (Hall 1993)."""
    rows = cleaning.frame[["firm", "year", "real_rd"]].dropna()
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
        f"rd_stock_{name}": pd.Series(added[year, firm] + left * start, rows.index).reindex(
            cleaning.frame.index
        )
        for name, start in starts.items()
    }


def vintage_price(cleaning: Cleaning, options: Any) -> dict[str, np.ndarray]:
    """The price of investment when the firm's capital was bought, on average (Imrohoroglu and Tuzel 2014)."""
    prices: pd.Series = cleaning.input("investment_price").sort_index()
    vintage = cleaning.frame["year"] - cleaning.frame["capital_age"]
    if early := int((cleaning.kept & (vintage < prices.index[0])).sum()):
        cleaning.note(
            f"{early:,} rows have capital from before {prices.index[0]}, and take that year's price."
        )
    covered = vintage.where(cleaning.frame["year"] <= prices.index[-1])
    return {"vintage_price": np.interp(covered, prices.index, prices / prices[PRICE_YEAR])}


def capital_ratio(cleaning: Cleaning, options: Any) -> dict[str, np.ndarray]:
    ratios: pd.DataFrame = cleaning.input("capital_ratios")
    codes = ratios.columns.to_series()
    if ratios.columns.name == "bea_code":
        if "industries" not in cleaning.files:
            raise InputError(
                "inputs.capital_ratios is by bea_code, so inputs.industries must map NAICS codes to it"
            )
        codes = cleaning.input("industries")
    keys = pd.MultiIndex.from_arrays(
        [by_longest_prefix(cleaning.frame["naics"], codes), cleaning.frame["year"]]
    )
    values = ratios.unstack().reindex(keys).to_numpy()
    if blank := int((cleaning.kept & np.isnan(values)).sum()):
        cleaning.note(
            f"inputs.capital_ratios lacks the industry or year of {blank:,} rows: no BEA capital there."
        )
    cleaning.check_join(pd.notna(values), "inputs.capital_ratios")
    return {"capital_ratio": values}


def remarks(cleaning: Cleaning, options: Any) -> dict[str, pd.Series]:
    """Says what the estimates rest on."""
    by_bea = options.capital != "average_age" and "bea_capital" in cleaning.frame
    cleaning.note(
        f"Capital is by the {'BEA' if by_bea else 'average-age'} method, unless a table says otherwise."
    )
    if negative := int((cleaning.kept & (cleaning.frame["materials"] <= 0)).sum()):
        cleaning.note(f"{negative:,} rows have no positive materials, and are left out of the estimates.")
    return {}

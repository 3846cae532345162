"""The columns of the recipe `product_lines` that take more than a formula."""

from typing import Any

import pandas as pd

from firmsweep.data.cleaning import Cleaning

_DEPENDENCE_YEARS = {"dependence": (1986, 1992), "long_dependence": (1986, 2001)}

_COMPLETE = 0.8  # a last year with fewer firms than this share of the year before is still being reported


def dependence_columns(cleaning: Cleaning, options: Any) -> dict[str, pd.Series]:
    """The sector's median share of capital expenditure that cash flow does not pay (Rajan and Zingales 1998)."""
    rows = cleaning.rows()[["firm", "year", "sector", "capx", "operating_flow"]].dropna()
    medians = {}
    for name, (first, last) in _DEPENDENCE_YEARS.items():
        units = rows[rows["year"].between(first, last)]
        if options.dependence == "firm_sums":
            units = units.groupby(["sector", "firm"], as_index=False)[["capx", "operating_flow"]].sum()
        units = units[units["capx"] > 0]
        medians[name] = (1 - units["operating_flow"] / units["capx"]).groupby(units["sector"]).median()
    main = medians["dependence"]
    if main.empty:
        cleaning.note(
            "External dependence is blank: it needs capx and cash flows of 1986-1992, so export those years."
        )
    medians["high_dependence"] = (main > main.median()).astype(float)
    return {name: cleaning.frame["sector"].map(values).astype(float) for name, values in medians.items()}


def sector_growth(cleaning: Cleaning, options: Any) -> dict[str, Any]:
    def level(years_back: int) -> Any:
        keys = pd.MultiIndex.from_arrays([cleaning.frame["sector"], cleaning.frame["year"] - years_back])
        return cleaning.input("value_added").reindex(keys).to_numpy()

    growth = level(0) / level(1) - 1
    if blank := int((cleaning.kept & pd.isna(growth)).sum()):
        cleaning.note(
            f"inputs.value_added lacks the sector or year of {blank:,} rows, which Tables 1-3 leave out."
        )
    cleaning.check_join(pd.notna(growth), "inputs.value_added")
    return {"sector_growth": growth}


def exit_columns(cleaning: Cleaning, options: Any) -> dict[str, pd.Series]:
    """`exits` is 1 in a firm's last year, and blank from the export's last complete year on."""
    years = cleaning.frame["year"]
    end = options.export_end or last_complete_year(years)
    if end < years.max():
        cleaning.note(
            f"Years after {end} count as incomplete, so no exit is inferred from them: see export_end."
        )
    is_last = years == years.groupby(cleaning.frame["firm"]).transform("max")
    return {"exits": is_last.astype(float).where(years < min(end, years.max()))}


def last_complete_year(years: pd.Series) -> int:
    """An export ends in up to two fiscal years that only some firms have reported."""
    firms, last = years.value_counts(), int(years.max())
    for year in (last - 1, last):
        if firms.get(year, 0) < _COMPLETE * firms.get(year - 1, 0):
            return year - 1
    return last

"""The columns of the recipe `long_shadows` that take more than a formula."""

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmsweep.data.cleaning import Cleaning
from firmsweep.data.inputs.series import note_uncovered
from firmsweep.papers.long_shadows.recipe import Options, joined_sectors


def year_ends(cleaning: Cleaning, options: Options) -> dict[str, pd.Series]:
    dates = cleaning.frame["datadate"].dt
    return {"end_year": dates.year, "end_month": dates.month}


def industry_output(cleaning: Cleaning, options: Options) -> dict[str, pd.Series]:
    rows: pd.DataFrame = cleaning.input("gross_output")
    industry, last = (rows[end].replace(joined_sectors(options)) for end in ("first", "last"))
    if (industry != last).any():
        raise InputError(
            "inputs.gross_output pools sectors that the recipe keeps apart: split them, add a column "
            "bea_code, or set the option manufacturing: pooled"
        )
    yearly = rows.groupby([industry.rename("industry"), "year"])["gross_output"].agg(["sum", "count"])
    # A sum that lacks one of the industry's parts would look like a recession.
    totals = yearly["sum"][yearly["count"] == yearly.groupby("industry")["count"].transform("max")]
    years = cleaning.frame["year"]
    note_uncovered(cleaning, years.where(years.isin(totals.index.unique("year"))), "The series gross_output")
    output = cleaning.frame[["industry", "year"]].join(totals, on=["industry", "year"])["sum"]
    cleaning.check_join(output.notna(), "inputs.gross_output")
    return {"gross_output": output}


def quartiles(cleaning: Cleaning, name: str) -> pd.Series:
    """Each firm's quartile, within its industry, of the firm effects in `name` (equation 28).

    The equation's industry effects are collinear with the firm effects, and change no rank in an industry.
    """
    rows = cleaning.rows().dropna(subset=name)
    values = rows[name]
    # Year effects, by regression within firms. They matter to the ranking only where values are blank.
    dummies = pd.get_dummies(rows["year"], dtype=float)
    within = dummies - dummies.groupby(rows["firm"]).transform("mean")
    year_effects = np.linalg.lstsq(within.to_numpy(), values.to_numpy(), rcond=1e-9)[0]
    firms = rows.assign(effect=values - dummies.to_numpy() @ year_effects).groupby("firm")
    effects, industry = firms["effect"].mean(), firms["industry"].first()
    cutoffs = (effects.groupby(industry).transform("quantile", share) for share in (0.25, 0.5, 0.75))
    return cleaning.frame["firm"].map(1.0 + sum(effects > cutoff for cutoff in cutoffs))

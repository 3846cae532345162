"""The samples and regressions that several tables and figures of Ottonello and Winberry (2023) share."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from firmkernels.exhibits import Plot, Table
from firmsweep.data.estimators.sample import Estimate
from firmsweep.papers.analysis import Data, binned_plot, regression_table

# Equation 1, outcomes on size, as regressions and as binned scatters.
LABELS = {
    "investment_rate": "Investment rate",
    "rd_active": "R&D activity",
    "rd_sales": "R&D to sales",
    "patent_active": "Patent activity",
    "patents_per_employee": "Patents per thousand employees",
    "log_patent_value": "Log value per patent",
    "log_real_patent_value": "Log value per patent",
}
OUTCOMES = ("investment_rate", "rd_active", "rd_sales", "patent_active", "log_patent_value")
PLOTTED = ("investment_rate", "rd_active", "patent_active", "log_real_patent_value")
INTENSITIES = ("rd_sales", "patents_per_employee")
SIZES = {
    "Log capital": "log_capital",
    "Log employment": "log_employment",
    "Log sales": "log_sales",
    "Log net worth": "log_net_worth",
}
STANDARDISED = "Size and the log value per patent are standardised over the whole sample."
_X_LABELS = {"firm": ", less the firm's mean", "naics4": ", less the sector's mean", None: ""}


# Equation 10: the chance of an investment spike, given past R&D.
SPIKE_NEEDS = ("spike", "rd_sales_1", "sector_year")
CONTROLS = {
    "Cash flow": "cash_flow",
    "Years since a spike": "years_since_spike_1",
    "Capital per employee": "capital_per_employee",
}
RD = "R&D to sales, last year"


def effects(data: Data) -> str:
    years = "sector-year" if data.about.options.get("sector_digits", 2) else "year"
    return f"Firm and {years} effects. Errors are clustered by firm and by year."


def innovated(data: Data) -> str:
    """What makes a firm `innovative`, which depends on whether the panel has patents."""
    return f"did R&D{' or patented' if data.has(['patents']) else ''} in the year or the four before it"


def main_sample(data: Data) -> str:
    """The filter for firms with many years, with a note if it leaves none."""
    if not data.frame["long_lived"].any():
        longest, needed = data.frame["firm"].value_counts().max(), data.about.options.get("min_years", 20)
        data.notes.append(
            f"The main sample is empty: it needs firms with {needed} rows, and the longest has {longest}. "
            "Export more years, or lower the recipe's option min_years."
        )
    return "long_lived"


def on_size(data: Data, title: str, size: str, keep: str, effects: Sequence[str] = ("firm",)) -> Table:
    keys = {"x": [size], "absorb": list(effects), "cluster": list(effects)}
    columns = {LABELS[y]: data.fit("fe", keep, y=y, **keys) for y in OUTCOMES}
    return regression_table(title, columns, {"Coefficient": size})


def means(data: Data, keep: str) -> Table:
    rows = data.where(keep)
    values = [rows[y].mean() if y in rows else np.nan for y in OUTCOMES]
    return Table("", ["Mean"], [LABELS[y] for y in OUTCOMES], [values])


def scatters(
    data: Data, outcomes: Iterable[str], keep: str, within: str | None = "firm", title: str = ""
) -> list[Plot]:
    plots = []
    for y in outcomes:
        bins = data.fit("binscatter", keep, y=y, x=["log_real_capital"], absorb=[within] if within else [])
        plots += binned_plot(title or LABELS[y], f"Log real capital{_X_LABELS[within]}", LABELS[y], bins)
    return plots


def both_variations(data: Data, keep: str) -> list[Plot]:
    kinds = {"All variation": None, "Within-firm variation": "firm"}
    return [
        plot for title, within in kinds.items() for plot in scatters(data, INTENSITIES, keep, within, title)
    ]


def spike_regression(
    data: Data, controls: Sequence[str], lags: int = 4, y: str = "spike", keep: str = "1"
) -> Estimate | None:
    x = [*(f"rd_sales_{years}" for years in range(1, lags + 1)), *controls]
    return data.fit("fe", keep, y=y, x=x, absorb=["firm", "sector_year"], cluster=["firm", "year"])


def spike_table(data: Data, title: str, columns: Mapping[str, Estimate | None], note: str) -> Table:
    statistics = {"Observations": "n_obs", "Adjusted R²": "r2_adjusted"}
    return regression_table(
        title, columns, {RD: "rd_sales_1", **CONTROLS}, statistics, f"{note} {effects(data)}"
    )

"""Equation 1, outcomes on size, as regressions and as binned scatters."""

from collections.abc import Iterable, Sequence

import numpy as np

from firmkernels.exhibits import Plot, Table
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import binned_plot, regression_table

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

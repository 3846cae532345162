"""The empirical figures of Hu (2019)."""

import numpy as np
import pandas as pd

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Table
from firmsweep.data.formulas.evaluate import derived
from firmsweep.papers.analysis import Data, analysis, beside
from firmsweep.papers.product_lines.recipe import MEASURES

_YEAR = 2003


def size_classes(data: Data, employment: pd.Series) -> dict[str, pd.Series]:
    """The sample's rows in each class. If the cut-offs cannot be found there is no class, and a note says so."""
    base = data.frame["emp"][data.frame["year"] == _YEAR].dropna()
    if base.empty:
        data.notes.append(f"Size classes need employment in {_YEAR}, which the panel lacks.")
        return {}
    low, high = base.quantile([0.25, 0.75])
    data.notes.append(
        f"Small firms have at most {1000 * low:,.0f} employees and large ones at least {1000 * high:,.0f}: "
        f"the quartiles of {_YEAR}."
    )
    sampled = data.frame["in_period"] == 1
    return {"Small firms": sampled & (employment <= low), "Large firms": sampled & (employment >= high)}


@analysis(needs=("real_rd", "emp", "in_period"))
def figure_1(data: Data) -> Exhibit:
    """Figure 1: the growth of real R&D in small and large firms."""
    rows = derived(data.frame, {"last_rd": "L(real_rd)", "last_emp": "L(emp)"})
    series = []
    for label, chosen in size_classes(data, rows["last_emp"]).items():
        totals = rows.loc[chosen, ["year", "real_rd", "last_rd"]].dropna().groupby("year").sum()
        growth = 100 * (totals["real_rd"] / totals["last_rd"].where(totals["last_rd"] > 0) - 1)
        series.append(Series(label, growth.index.to_numpy(), growth.to_numpy()))
    plots = [Plot("Growth of real R&D", "Fiscal year", "Percent a year", series)] if series else []
    note = "Growth of the total of firms that report R&D in both years, by their size in the first."
    return Exhibit(
        "Figure 1: R&D growth by firm size", figures=[Figure("Real R&D growth by firm size", plots, note)]
    )


@analysis(needs=(*MEASURES, "citing_patents", "emp", "in_period"))
def figure_2(data: Data) -> Exhibit:
    """Figure 2: the share of internal patents in small and large firms."""
    shares = {
        label: _shares(data.frame[chosen]) for label, chosen in size_classes(data, data.frame["emp"]).items()
    }
    plots = []
    if shares:
        relative = shares["Small firms"] / shares["Large firms"].where(shares["Large firms"] > 0)
        levels = [_line(label, 100 * values["internal_fuzzy_30"]) for label, values in shares.items()]
        ratios = [_line(label, relative[name]) for name, label in MEASURES.items()]
        plots = [
            Plot("30% fuzzy threshold", "Filing year", "Internal patents, percent", levels),
            Plot("Small over large firms", "Filing year", "Ratio of internal shares", ratios),
        ]
    note = "A class's internal patents over all its patents that cite a US patent."
    return Exhibit(
        "Figure 2: internal innovation by firm size",
        figures=[Figure("Internal patents by firm size", plots, note)],
    )


def _shares(rows: pd.DataFrame) -> pd.DataFrame:
    internal = rows[list(MEASURES)].mul(rows["citing_patents"], axis=0).groupby(rows["year"]).sum()
    return internal.div(rows.groupby("year")["citing_patents"].sum(), axis=0)


def _line(label: str, values: pd.Series) -> Series:
    return Series(label, values.index.to_numpy(), values.to_numpy())


_YEARS_7 = [1997, 2002, 2007, 2011, 2016]
_PERCENTILES_7 = np.arange(10, 100, 10)
_RATIOS_7 = {"Patents per thousand employees": ("patents", "emp"), "R&D over sales": ("xrd", "sale")}
_PRINTED_7 = {"10%": "44 40 38 27 26", "50%": "372 431 496 614 630", "90%": "9100 8600 13355 16000 17678"}
_NOTE_7 = (
    "Ratios of totals, in deciles of employment. The paper's text does not define innovation capacity, "
    "so these two measures are our reading of it."
)


@analysis(needs=("emp", "patents", "xrd", "sale", "post", "in_period"))
def figure_7(data: Data) -> Exhibit:
    """Figure 7, innovation capacity by firm size, and the table of size percentiles beside it."""
    rows = data.where("in_period and emp > 0")
    plots = [_plot(rows, label, *columns) for label, columns in _RATIOS_7.items()]
    sizes = [(1000 * rows["emp"][rows["year"] == year]).quantile(_PERCENTILES_7 / 100) for year in _YEARS_7]
    labels = [f"{level}%" for level in _PERCENTILES_7]
    table = Table("Percentiles of employment", labels, list(map(str, _YEARS_7)), np.array(sizes).T)
    figure = Figure("Innovation by firm size", plots, _NOTE_7)
    return Exhibit("Figure 7: innovation capacity by firm size", [table], [figure], beside(table, _PRINTED_7))


def _plot(rows: pd.DataFrame, label: str, top: str, bottom: str) -> Plot:
    series = []
    for post, part in rows.dropna(subset=[top, bottom]).groupby("post"):
        deciles = part.groupby(np.ceil(10 * part["emp"].rank(pct=True)))
        ratio = deciles[top].sum() / deciles[bottom].sum()
        name = "From 2007" if post else "Before 2007"
        series.append(Series(name, 1000 * deciles["emp"].median().to_numpy(), ratio.to_numpy()))
    return Plot(label, "Employees, median of the decile", label, series, log_x=True)

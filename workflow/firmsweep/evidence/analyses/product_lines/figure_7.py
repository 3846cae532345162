"""Figure 7, innovation capacity by firm size, and the table of size percentiles beside it."""

import numpy as np
import pandas as pd

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Table
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside

NEEDS = ("emp", "patents", "xrd", "sale", "post", "in_period")
_YEARS = [1997, 2002, 2007, 2011, 2016]
_PERCENTILES = np.arange(10, 100, 10)
_RATIOS = {"Patents per thousand employees": ("patents", "emp"), "R&D over sales": ("xrd", "sale")}
_PAPER = {"10%": "44 40 38 27 26", "50%": "372 431 496 614 630", "90%": "9100 8600 13355 16000 17678"}
_NOTE = (
    "Ratios of totals, in deciles of employment. The paper's text does not define innovation capacity, "
    "so these two measures are our reading of it."
)


def run(data: Data) -> Exhibit:
    rows = data.where("in_period and emp > 0")
    plots = [_plot(rows, label, *columns) for label, columns in _RATIOS.items()]
    sizes = [(1000 * rows["emp"][rows["year"] == year]).quantile(_PERCENTILES / 100) for year in _YEARS]
    labels = [f"{level}%" for level in _PERCENTILES]
    table = Table("Percentiles of employment", labels, list(map(str, _YEARS)), np.array(sizes).T)
    figure = Figure("Innovation by firm size", plots, _NOTE)
    return Exhibit("Figure 7: innovation capacity by firm size", [table], [figure], beside(table, _PAPER))


def _plot(rows: pd.DataFrame, label: str, top: str, bottom: str) -> Plot:
    series = []
    for post, part in rows.dropna(subset=[top, bottom]).groupby("post"):
        deciles = part.groupby(np.ceil(10 * part["emp"].rank(pct=True)))
        ratio = deciles[top].sum() / deciles[bottom].sum()
        name = "From 2007" if post else "Before 2007"
        series.append(Series(name, 1000 * deciles["emp"].median().to_numpy(), ratio.to_numpy()))
    return Plot(label, "Employees, median of the decile", label, series, log_x=True)

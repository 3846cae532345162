"""Figure A.1: histograms of investment rates and of R&D to sales."""

import numpy as np
import pandas as pd

from firmkernels.exhibits import Exhibit, Figure, Plot, Series
from firmsweep.evidence.analyses.pecking_order._size import LABELS
from firmsweep.evidence.data import Data

NEEDS = ("investment_rate",)
WANTS = ("rd_sales",)
_BINS = 40


def run(data: Data) -> Exhibit:
    columns = {name: data.frame[name].dropna() for name in (*NEEDS, *WANTS) if name in data.frame}
    plots = [_histogram(LABELS[name], values) for name, values in columns.items() if len(values)]
    return Exhibit(
        "Figure A.1: investment rates and R&D", figures=[Figure("Distributions of firm-years", plots)]
    )


def _histogram(label: str, values: pd.Series) -> Plot:
    counts, edges = np.histogram(values, _BINS)
    shares = counts / len(values)
    bars = Series("Firm-years", (edges[:-1] + edges[1:]) / 2, shares, "bars")
    mean = Series("Mean", [values.mean()] * 2, [0, shares.max()], "dashed")
    return Plot(label, label, "Share of firm-years", [bars, mean])

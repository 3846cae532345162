"""Table A.1: summary statistics."""

import numpy as np

from firmkernels.exhibits import Exhibit, Table
from firmsweep.evidence.analyses.rd_spillovers._groups import LABELS, UNITS
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside

NEEDS = ("real_rd", "main")
WANTS = tuple(LABELS)
_PAPER = (
    "1.46 0.07 7.38",
    "2.38 0.10 13.44",
    "3.31 0.32 14.63",
    "10.50 1.35 39.59",
    "0.30 0.00 2.19",
    "0.32 0.00 2.24",
    "0.31 0.00 2.22",
    "0.25 0.01 1.37",
    "0.07 0.00 0.46",
    "0.454 _ _",
)


def run(data: Data) -> Exhibit:
    rows = data.where("main").reindex(columns=list(LABELS))
    values = rows.agg(["mean", "median", "std"]).T.to_numpy()
    positive = (rows["real_rd"].dropna() > 0).mean()
    table = Table(
        "Summary statistics",
        [*LABELS.values(), "Share with positive R&D spending"],
        ["Mean", "Median", "Standard deviation"],
        np.vstack([values, [positive, np.nan, np.nan]]),
        UNITS,
    )
    paper = dict(zip(table.rows, _PAPER, strict=True))
    return Exhibit("Table A.1: summary statistics", [table], published=beside(table, paper))

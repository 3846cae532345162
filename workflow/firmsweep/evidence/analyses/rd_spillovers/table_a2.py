"""Table A.2: firms with and without an R&D stock."""

import numpy as np

from firmkernels.exhibits import Exhibit, Table
from firmsweep.evidence.analyses.rd_spillovers._groups import GROUPS, LABELS, UNITS
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside

_PAPER = {
    "bea_capital": "0.77 4.41",
    "age_capital": "1.09 7.68",
    "investment": "0.13 0.79",
    "real_sales": "1.62 10.43",
    "emp": "6.66 26.75",
}
NEEDS = ("rd_stock", "main")
WANTS = tuple(_PAPER)


def run(data: Data) -> Exhibit:
    means = [data.where(f"main and {test}").reindex(columns=list(_PAPER)).mean() for test in GROUPS.values()]
    note = f"{UNITS} A firm with R&D has a stock of at least 50 million dollars."
    table = Table("Means", [LABELS[name] for name in _PAPER], list(GROUPS), np.transpose(means), note)
    paper = {LABELS[name]: printed for name, printed in _PAPER.items()}
    return Exhibit("Table A.2: firms with and without R&D stocks", [table], published=beside(table, paper))

"""Table 16: the sample in fiscal year 2015."""

import pandas as pd

from firmkernels.exhibits import Exhibit, Table
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside
from firmsweep.panels.evaluate import Evaluator
from firmsweep.panels.formula import columns_in

NEEDS = ("emp",)
WANTS = ("revt", "xrd", "sale", "pi", "sales_growth", "patents", "self_citation_share")
_YEAR = 2015
# Each row's formula, and the paper's mean, median and standard deviation.
_ROWS = {
    "Employees": ("1000 * emp", "10071 660 32508"),
    "Revenue, $ million": ("revt", "4320 200 18113"),
    "R&D, $ million": ("xrd", "253 28 1019"),
    "R&D over sales, %": ("100 * xrd / sale", "9.74 13.20 79.56"),
    "Pretax income over sales": ("pi / sale", "-20.98 0.00 232.48"),
    "Sales growth, %": ("100 * sales_growth", "3.93 2.77 62.50"),
    "Patents filed": ("patents", "13.36 1.00 130.03"),
    "Self-citation share, %": ("100 * self_citation_share", "14.28 8.67 18.17"),
}


def run(data: Data) -> Exhibit:
    rows = Evaluator(data.where(f"year == {_YEAR}"))
    known = {label: row for label, row in _ROWS.items() if data.has(columns_in(row[0]))}
    values = pd.DataFrame({label: rows.evaluate(formula) for label, (formula, _) in known.items()})
    summary = values.agg(["mean", "median", "std", "count"]).T.to_numpy()
    columns = ["Mean", "Median", "Standard deviation", "Firms"]
    table = Table(f"Summary statistics in {_YEAR}", list(known), columns, summary, "Nothing is winsorised.")
    paper = {label: f"{printed} _" for label, (_, printed) in known.items()}
    return Exhibit("Table 16: summary statistics", [table], published=beside(table, paper))

"""Table 4: employment growth on size, before and after 2007 (equation 2)."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside, regression_table

NEEDS = ("growth", "log_employment", "sector_year")
_PERIODS = ((2002, 2006), (1997, 2006), (2007, 2011), (2007, 2016))
_PAPER = {"Log employment": "-0.0322 -0.0336 0.00142 -0.00668"}


def run(data: Data) -> Exhibit:
    keys = {"y": "growth", "x": ["log_employment"], "absorb": ["sector_year"], "cluster": ["firm"]}
    columns = {
        f"{first}-{last}": data.fit("fe", f"{first} <= year <= {last}", **keys) for first, last in _PERIODS
    }
    note = "Growth is -1 on exit. Sector-year effects, and errors clustered by firm."
    table = regression_table(
        "Employment growth on size", columns, {"Log employment": "log_employment"}, note=note
    )
    return Exhibit("Table 4: size and growth before and after 2007", [table], published=beside(table, _PAPER))

"""Table A.1: descriptive statistics."""

import numpy as np

from firmkernels.exhibits import Exhibit, Table
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside

NEEDS = ("investment_rate",)
WANTS = ("rd_sales", "gross_leverage")
# Each row's column, its condition, and the paper's mean, median, standard deviation and 95th percentile.
_ROWS = {
    "Investment rate": ("investment_rate", "1", ".14 .102 .131 .397"),
    "Investment spike": ("spike", "1", ".198 _ .4 _"),
    "Investment rate in a spike": ("investment_rate", "spike", ".315 .278 .181 .694"),
    "Years since a spike": ("years_since_spike", "1", "4.70 2 6.36 18"),
    "R&D to sales": ("rd_sales", "1", ".029 0 .057 .170"),
    "Positive R&D": ("rd_active", "1", ".446 _ .497 _"),
    "R&D to sales, if positive": ("rd_sales", "rd_sales > 0", ".064 .0345 .070 .223"),
    "Gross leverage": ("gross_leverage", "1", ".258 .229 .215 .659"),
}


def run(data: Data) -> Exhibit:
    complete = " and ".join(f"notna({name})" for name in (*NEEDS, *WANTS) if name in data.frame)

    def statistics(name: str, condition: str) -> list[float]:
        if name not in data.frame:
            return [np.nan] * 5
        values = data.where(f"{complete} and {condition}")[name]
        return [values.mean(), values.median(), values.std(), values.quantile(0.95), values.count()]

    table = Table(
        "Descriptive statistics",
        list(_ROWS),
        ["Mean", "Median", "Standard deviation", "95th percentile", "Observations"],
        [statistics(name, condition) for name, condition, _ in _ROWS.values()],
        "Rows that have an investment rate, R&D to sales and leverage.",
    )
    paper = {label: f"{printed} _" for label, (_, _, printed) in _ROWS.items()}
    return Exhibit("Table A.1: descriptive statistics", [table], published=beside(table, paper))

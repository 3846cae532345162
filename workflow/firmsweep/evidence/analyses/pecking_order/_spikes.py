"""Equation 10: the chance of an investment spike, given past R&D."""

from collections.abc import Mapping, Sequence

from firmkernels.exhibits import Table
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import regression_table
from firmsweep.regressions.sample import Estimate

NEEDS = ("spike", "rd_sales_1", "sector_year")
CONTROLS = {
    "Cash flow": "cash_flow",
    "Years since a spike": "years_since_spike_1",
    "Capital per employee": "capital_per_employee",
}
RD = "R&D to sales, last year"
EFFECTS = "Firm and sector-year effects. Errors are clustered by firm and by year."


def spike_regression(
    data: Data, controls: Sequence[str], lags: int = 4, y: str = "spike", keep: str = "1"
) -> Estimate | None:
    x = [*(f"rd_sales_{years}" for years in range(1, lags + 1)), *controls]
    return data.fit("fe", keep, y=y, x=x, absorb=["firm", "sector_year"], cluster=["firm", "year"])


def spike_table(title: str, columns: Mapping[str, Estimate | None], note: str) -> Table:
    statistics = {"Observations": "n_obs", "Adjusted R²": "r2_adjusted"}
    return regression_table(title, columns, {RD: "rd_sales_1", **CONTROLS}, statistics, f"{note} {EFFECTS}")

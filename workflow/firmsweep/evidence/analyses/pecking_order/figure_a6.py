"""Figure A.6: investment and R&D in the years around a spike."""

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Series
from firmsweep.evidence.analyses.pecking_order._size import LABELS
from firmsweep.evidence.analyses.pecking_order._spikes import EFFECTS
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import regression_table
from firmsweep.panels.recipes.pecking_order import EVENT_YEARS, event_column
from firmsweep.regressions.sample import Estimate

_EVENTS = [event_column(years) for years in EVENT_YEARS]
NEEDS = (*_EVENTS, "investment_rate", "sector_year", "cash_flow_1")
WANTS = ("rd_sales",)
_NORMAL_95 = 1.96


def run(data: Data) -> Exhibit:
    keys = {"x": [*_EVENTS, "cash_flow_1"], "absorb": ["firm", "sector_year"], "cluster": ["firm", "year"]}
    columns = {LABELS[y]: data.fit("fe", "1", y=y, **keys) for y in ("investment_rate", "rd_sales")}
    note = f"{EFFECTS} The paper does not list its controls: ours is last year's cash flow."
    terms = {f"Year {years}": event_column(years) for years in EVENT_YEARS}
    table = regression_table("Coefficients by year from a spike", columns, terms, note=note)
    plots = [_plot(label, result) for label, result in columns.items() if result is not None]
    return Exhibit(
        "Figure A.6: event study of spikes", [table], [Figure("Around an investment spike", plots)]
    )


def _plot(label: str, result: Estimate) -> Plot:
    effect, reach = result.coef[_EVENTS].to_numpy(), _NORMAL_95 * result.se[_EVENTS].to_numpy()
    points = Series(
        "Estimate, with 95% interval", np.array(EVENT_YEARS), effect, "points", effect - reach, effect + reach
    )
    return Plot(label, "Years since the spike", f"{label}, against other years", [points])

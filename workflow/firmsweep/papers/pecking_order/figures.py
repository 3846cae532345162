"""The empirical figures of Ottonello and Winberry (2023)."""

import numpy as np
import pandas as pd

from firmkernels.exhibits import Exhibit, Figure, Plot, Series
from firmsweep.data.estimators.sample import Estimate
from firmsweep.papers.analysis import Data, analysis, regression_table
from firmsweep.papers.pecking_order import equations
from firmsweep.papers.pecking_order.recipe import EVENT_YEARS, event_column

_WANTS_1 = equations.PLOTTED


@analysis(needs=("log_real_capital", "long_lived"), wants=_WANTS_1)
def figure_1(data: Data) -> Exhibit:
    """Figure 1: the pecking order of firm growth."""
    plots = equations.scatters(data, _WANTS_1, equations.main_sample(data))
    note = "Long-lived firms. Firm means are subtracted, and the outcome's overall mean is added back."
    return Exhibit(
        "Figure 1: the pecking order of firm growth",
        figures=[Figure("Investment and innovation by size, within firms", plots, note)],
    )


@analysis(needs=("log_real_capital", "long_lived", "innovative"), wants=equations.INTENSITIES)
def figure_2(data: Data) -> Exhibit:
    """Figure 2: the role of within-firm variation."""
    plots = equations.both_variations(data, f"{equations.main_sample(data)} and innovative")
    note = f"Long-lived firms that {equations.innovated(data)}."
    return Exhibit(
        "Figure 2: the role of within-firm variation",
        figures=[Figure("Innovation intensity by size, in innovative firms", plots, note)],
    )


_NEEDS_A1 = ("investment_rate",)
_WANTS_A1 = ("rd_sales",)
_BINS_A1 = 40


@analysis(needs=_NEEDS_A1, wants=_WANTS_A1)
def figure_a1(data: Data) -> Exhibit:
    """Figure A.1: histograms of investment rates and of R&D to sales."""
    columns = {name: data.frame[name].dropna() for name in (*_NEEDS_A1, *_WANTS_A1) if name in data.frame}
    plots = [_histogram(equations.LABELS[name], values) for name, values in columns.items() if len(values)]
    return Exhibit(
        "Figure A.1: investment rates and R&D", figures=[Figure("Distributions of firm-years", plots)]
    )


def _histogram(label: str, values: pd.Series) -> Plot:
    counts, edges = np.histogram(values, _BINS_A1)
    shares = counts / len(values)
    bars = Series("Firm-years", (edges[:-1] + edges[1:]) / 2, shares, "bars")
    mean = Series("Mean", [values.mean()] * 2, [0, shares.max()], "dashed")
    return Plot(label, label, "Share of firm-years", [bars, mean])


@analysis(needs=("log_real_capital", "rd_sales"), wants=equations.INTENSITIES)
def figure_a2(data: Data) -> Exhibit:
    """Figure A.2: within-firm variation in all firms."""
    plots = equations.both_variations(data, "1")
    note = "All firms, however few years they have."
    return Exhibit(
        "Figure A.2: within-firm variation in all firms",
        figures=[Figure("Innovation intensity by size, in all firms", plots, note)],
    )


_WANTS_A3 = equations.PLOTTED


@analysis(needs=("log_real_capital", "naics4", "long_lived"), wants=_WANTS_A3)
def figure_a3(data: Data) -> Exhibit:
    """Figure A.3: the pecking order within sectors."""
    plots = equations.scatters(data, _WANTS_A3, equations.main_sample(data), "naics4")
    note = "Long-lived firms. The means of four-digit NAICS sectors are subtracted."
    return Exhibit(
        "Figure A.3: the pecking order within sectors",
        figures=[Figure("Investment and innovation by size, within sectors", plots, note)],
    )


_WANTS_A4 = ("investment_rate", "rd_active")


@analysis(needs=("log_real_capital", "naics4"), wants=_WANTS_A4)
def figure_a4(data: Data) -> Exhibit:
    """Figure A.4: all firms within sectors, as for Orbis."""
    plots = equations.scatters(data, _WANTS_A4, "1", "naics4")
    note = "The paper draws this for Orbis. To do the same, read an Orbis panel through a column map."
    return Exhibit(
        "Figure A.4: all firms within sectors, as for Orbis",
        figures=[Figure("Investment and R&D by size, all firms within sectors", plots, note)],
    )


@analysis(needs=("log_real_capital", "rd_active", "rd_before", "long_lived"), wants=("rd_sales",))
def figure_a5(data: Data) -> Exhibit:
    """Figure A.5: other measures of innovation."""
    main = equations.main_sample(data)
    plots = [
        *equations.scatters(
            data, ["rd_active"], f"{main} and rd_before", title="After the first year with R&D"
        ),
        *equations.scatters(data, ["rd_sales"], f"{main} and rd_active", title="In years with R&D"),
    ]
    figure = Figure("The two margins of R&D by size, within firms", plots, "Long-lived firms.")
    return Exhibit("Figure A.5: other measures of innovation", figures=[figure])


_EVENTS_A6 = [event_column(years) for years in EVENT_YEARS]


@analysis(needs=(*_EVENTS_A6, "investment_rate", "sector_year", "cash_flow_1"), wants=("rd_sales",))
def figure_a6(data: Data) -> Exhibit:
    """Figure A.6: investment and R&D in the years around a spike."""
    keys = {"x": [*_EVENTS_A6, "cash_flow_1"], "absorb": ["firm", "sector_year"], "cluster": ["firm", "year"]}
    columns = {equations.LABELS[y]: data.fit("fe", "1", y=y, **keys) for y in ("investment_rate", "rd_sales")}
    note = f"{equations.effects(data)} The paper does not list its controls: ours is last year's cash flow."
    terms = {f"Year {years}": event_column(years) for years in EVENT_YEARS}
    table = regression_table("Coefficients by year from a spike", columns, terms, note=note)
    plots = [_plot(label, result) for label, result in columns.items() if result is not None]
    return Exhibit(
        "Figure A.6: event study of spikes", [table], [Figure("Around an investment spike", plots)]
    )


def _plot(label: str, result: Estimate) -> Plot:
    effect, lower, upper = result.summary().loc[_EVENTS_A6, ["coef", "lower", "upper"]].to_numpy().T
    points = Series("Estimate, with 95% interval", np.array(EVENT_YEARS), effect, "points", lower, upper)
    return Plot(label, "Years since the spike", f"{label}, against other years", [points])

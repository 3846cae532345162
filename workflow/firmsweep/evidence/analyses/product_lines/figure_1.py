"""Figure 1: the growth of real R&D in small and large firms."""

from firmkernels.exhibits import Exhibit, Figure, Plot, Series
from firmsweep.evidence.analyses.product_lines._sizes import size_classes
from firmsweep.evidence.data import Data
from firmsweep.panels.evaluate import derived

NEEDS = ("real_rd", "emp", "in_period")


def run(data: Data) -> Exhibit:
    rows = derived(data.frame, {"last_rd": "L(real_rd)", "last_emp": "L(emp)"})
    series = []
    for label, chosen in size_classes(data, rows["last_emp"]).items():
        totals = rows.loc[chosen, ["year", "real_rd", "last_rd"]].dropna().groupby("year").sum()
        growth = 100 * (totals["real_rd"] / totals["last_rd"].where(totals["last_rd"] > 0) - 1)
        series.append(Series(label, growth.index.to_numpy(), growth.to_numpy()))
    plots = [Plot("Growth of real R&D", "Fiscal year", "Percent a year", series)] if series else []
    note = "Growth of the total of firms that report R&D in both years, by their size in the first."
    return Exhibit(
        "Figure 1: R&D growth by firm size", figures=[Figure("Real R&D growth by firm size", plots, note)]
    )

"""Figure 2: the share of internal patents in small and large firms."""

import pandas as pd

from firmkernels.exhibits import Exhibit, Figure, Plot, Series
from firmsweep.evidence.analyses.product_lines._sizes import size_classes
from firmsweep.evidence.data import Data
from firmsweep.panels.recipes.product_lines import MEASURES

NEEDS = (*MEASURES, "citing_patents", "emp", "in_period")


def run(data: Data) -> Exhibit:
    shares = {
        label: _shares(data.frame[chosen]) for label, chosen in size_classes(data, data.frame["emp"]).items()
    }
    plots = []
    if shares:
        relative = shares["Small firms"] / shares["Large firms"].where(shares["Large firms"] > 0)
        levels = [_line(label, 100 * values["internal_fuzzy_30"]) for label, values in shares.items()]
        ratios = [_line(label, relative[name]) for name, label in MEASURES.items()]
        plots = [
            Plot("30% fuzzy threshold", "Filing year", "Internal patents, percent", levels),
            Plot("Small over large firms", "Filing year", "Ratio of internal shares", ratios),
        ]
    note = "A class's internal patents over all its patents that cite a US patent."
    return Exhibit(
        "Figure 2: internal innovation by firm size",
        figures=[Figure("Internal patents by firm size", plots, note)],
    )


def _shares(rows: pd.DataFrame) -> pd.DataFrame:
    internal = rows[list(MEASURES)].mul(rows["citing_patents"], axis=0).groupby(rows["year"]).sum()
    return internal.div(rows.groupby("year")["citing_patents"].sum(), axis=0)


def _line(label: str, values: pd.Series) -> Series:
    return Series(label, values.index.to_numpy(), values.to_numpy())

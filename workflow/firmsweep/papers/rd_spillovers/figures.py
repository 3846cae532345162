"""The empirical figures of the online appendix on R&D spillovers."""

import numpy as np
from scipy.stats import gaussian_kde

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Table
from firmsweep.papers.analysis import Data, analysis
from firmsweep.papers.rd_spillovers.equations import GROUPS, PROCESS_NEEDS, fit

_TITLE_B1 = "Figure B.1: productivity with and without an R&D stock"


@analysis(needs=(*PROCESS_NEEDS, "rd_stock"))
def figure_b1(data: Data) -> Exhibit:
    """Figure B.1: productivity with and without an R&D stock, estimated as if R&D did not move it."""
    result = fit(data, "Exogenous productivity", rd=None, draws=0)
    if result is None:
        return Exhibit(_TITLE_B1)
    rows = data.where("main and notna(log_materials)")
    omega = (rows["log_value_added"] - rows[result.coef.index] @ result.coef).dropna()
    omega -= omega.groupby(rows["year"]).transform("mean")
    groups = {label: omega[omega.index.isin(data.where(test).index)] for label, test in GROUPS.items()}

    grid = np.linspace(omega.quantile(0.001), omega.quantile(0.999), 200)
    lines = [
        Series(label, grid, gaussian_kde(own)(grid)) for label, own in groups.items() if own.nunique() > 1
    ]
    plot = Plot("Distribution of productivity", "Log productivity, less the year's mean", "Density", lines)
    table = Table(
        "Log productivity, less the year's mean",
        list(groups),
        ["Mean", "Median", "Standard deviation", "Observations"],
        [[own.mean(), own.median(), own.std(), len(own)] for own in groups.values()],
    )
    note = "A firm with R&D has a stock of at least 50 million dollars of 2012."
    return Exhibit(_TITLE_B1, [table], [Figure(_TITLE_B1, [plot], note)])

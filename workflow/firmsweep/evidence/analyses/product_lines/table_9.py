"""Table 9: R&D over last year's cash flow, the model's pledgeability (equation 24)."""

import numpy as np

from firmkernels.exhibits import Exhibit, Table
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside

NEEDS = ("rd_cash_flow",)
_PAPER = {"Average": "0.325 0.311 -4.6", "Standard deviation": "0.037 0.018 _"}


def run(data: Data) -> Exhibit:
    yearly = data.frame.groupby("year")["rd_cash_flow"].mean()
    before, after = yearly.loc[1997:2006], yearly.loc[2007:2016]
    values = [
        [before.mean(), after.mean(), 100 * (after.mean() / before.mean() - 1)],
        [before.std(), after.std(), np.nan],
    ]
    note = "Statistics of the yearly means. The ratio is winsorised at 5% and 95% in each year."
    table = Table(
        "R&D over last year's cash flow", list(_PAPER), ["1997-2006", "2007-2016", "Change, %"], values, note
    )
    return Exhibit("Table 9: the change in pledgeability", [table], published=beside(table, _PAPER))

"""Table A.3: the pecking order in other samples, and with year effects."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.pecking_order import _size
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside, stacked

NEEDS = ("log_capital", "long_lived")
WANTS = _size.OUTCOMES
_PAPER = {
    "(a) Baseline: Coefficient": "-0.088 0.026 0.002 0.067 0.433",
    "(b) All firms: Coefficient": "-0.084 0.026 0.001 0.072 0.492",
    "(c) Year effects: Coefficient": "-0.041 0.040 0.003 0.146 0.172",
}


def run(data: Data) -> Exhibit:
    keep = _size.main_sample(data)
    parts = [
        _size.on_size(data, "(a) Baseline", "log_capital", keep),
        _size.on_size(data, "(b) All firms", "log_capital", "1"),
        _size.on_size(data, "(c) Year effects", "log_capital", keep, ("firm", "year")),
        _size.means(data, keep),
    ]
    note = f"Firm effects. Errors are clustered by firm and, in (c), by year. {_size.STANDARDISED}"
    table = stacked("Investment and innovation on log capital", parts, note)
    remark = "For the baseline's log value per patent, the paper prints 0.433 here and 0.56 in its Table 1."
    return Exhibit("Table A.3: robustness of the pecking order", [table], [], beside(table, _PAPER), [remark])

"""Table 1: the pecking order, by four measures of size."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.pecking_order import _size
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside, stacked

NEEDS = ("log_capital", "long_lived")
WANTS = (*_size.OUTCOMES, *_size.SIZES.values())
_PAPER = {
    "Log capital: Coefficient": "-0.088 0.026 0.002 0.067 0.56",
    "Log employment: Coefficient": "-0.047 0.035 0.002 0.11 0.50",
    "Log sales: Coefficient": "-0.068 0.025 0.002 0.075 0.65",
    "Log net worth: Coefficient": "-0.069 0.015 0.002 0.050 0.43",
}


def run(data: Data) -> Exhibit:
    keep = _size.main_sample(data)
    parts = [_size.on_size(data, label, size, keep) for label, size in _size.SIZES.items()]
    note = f"Long-lived firms, with firm effects and errors clustered by firm. {_size.STANDARDISED}"
    table = stacked(
        "Investment and innovation on size, within firms", [*parts, _size.means(data, keep)], note
    )
    return Exhibit("Table 1: the pecking order by size", [table], published=beside(table, _PAPER))

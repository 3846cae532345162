"""Figure 2: the role of within-firm variation."""

from firmkernels.exhibits import Exhibit, Figure
from firmsweep.evidence.analyses.pecking_order import _size
from firmsweep.evidence.data import Data

NEEDS = ("log_real_capital", "long_lived", "innovative")
WANTS = _size.INTENSITIES


def run(data: Data) -> Exhibit:
    plots = _size.both_variations(data, f"{_size.main_sample(data)} and innovative")
    note = "Long-lived firms that did R&D or patented in the year or the four before it."
    return Exhibit(
        "Figure 2: the role of within-firm variation",
        figures=[Figure("Innovation intensity by size, in innovative firms", plots, note)],
    )

"""Figure 1: the pecking order of firm growth."""

from firmkernels.exhibits import Exhibit, Figure
from firmsweep.evidence.analyses.pecking_order import _size
from firmsweep.evidence.data import Data

NEEDS = ("log_real_capital", "long_lived")
WANTS = _size.PLOTTED


def run(data: Data) -> Exhibit:
    plots = _size.scatters(data, WANTS, _size.main_sample(data))
    note = "Long-lived firms. Firm means are subtracted, and the outcome's overall mean is added back."
    return Exhibit(
        "Figure 1: the pecking order of firm growth",
        figures=[Figure("Investment and innovation by size, within firms", plots, note)],
    )

"""Figure A.3: the pecking order within sectors."""

from firmkernels.exhibits import Exhibit, Figure
from firmsweep.evidence.analyses.pecking_order import _size
from firmsweep.evidence.data import Data

NEEDS = ("log_real_capital", "naics4", "long_lived")
WANTS = _size.PLOTTED


def run(data: Data) -> Exhibit:
    plots = _size.scatters(data, WANTS, _size.main_sample(data), "naics4")
    note = "Long-lived firms. The means of four-digit NAICS sectors are subtracted."
    return Exhibit(
        "Figure A.3: the pecking order within sectors",
        figures=[Figure("Investment and innovation by size, within sectors", plots, note)],
    )

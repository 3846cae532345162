"""Figure A.2: within-firm variation in all firms."""

from firmkernels.exhibits import Exhibit, Figure
from firmsweep.evidence.analyses.pecking_order import _size
from firmsweep.evidence.data import Data

NEEDS = ("log_real_capital", "rd_sales")
WANTS = _size.INTENSITIES


def run(data: Data) -> Exhibit:
    plots = _size.both_variations(data, "1")
    note = "All firms, however few years they have."
    return Exhibit(
        "Figure A.2: within-firm variation in all firms",
        figures=[Figure("Innovation intensity by size, in all firms", plots, note)],
    )

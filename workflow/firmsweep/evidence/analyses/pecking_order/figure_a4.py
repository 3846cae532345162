"""Figure A.4: all firms within sectors, as for Orbis."""

from firmkernels.exhibits import Exhibit, Figure
from firmsweep.evidence.analyses.pecking_order import _size
from firmsweep.evidence.data import Data

NEEDS = ("log_real_capital", "naics4")
WANTS = ("investment_rate", "rd_active")


def run(data: Data) -> Exhibit:
    plots = _size.scatters(data, WANTS, "1", "naics4")
    note = "The paper draws this for Orbis. To do the same, read an Orbis panel through a column map."
    return Exhibit(
        "Figure A.4: all firms within sectors, as for Orbis",
        figures=[Figure("Investment and R&D by size, all firms within sectors", plots, note)],
    )

"""Table B.3: R&D in the productivity process."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.rd_spillovers import _process
from firmsweep.evidence.data import Data

NEEDS = _process.NEEDS
_PAPER = ("0.00444 0.0100 0.0130 0.0157", "_ -0.00229 _ -0.00156", "_ _ -0.0623 -0.0540")


def run(data: Data) -> Exhibit:
    title = "Table B.3: R&D in the productivity process"
    return _process.process_table(data, title, _process.SPECIFICATIONS, _PAPER)

"""Table 15: selection of the matched sample."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.product_lines._selection import selection
from firmsweep.evidence.data import Data

NEEDS = ("patents",)
_PAPER = {
    "Firms with R&D": "147850 11395 862038",
    "With a patent in some year": "70004 4630 862038",
    "In 1997-2016": "35691 3482 604193",
    "Continuously innovating": "31895 3187 569304",
}
_NOTE = "Patents are those filed in the firm-years that are left."


def run(data: Data) -> Exhibit:
    return selection(data, 15, "selection of the matched sample", "matched", _PAPER, _NOTE)

"""Table 12: selection of Compustat firms."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.product_lines._selection import selection
from firmsweep.evidence.data import Data

NEEDS = ("sector",)
_PAPER = {
    "Compustat": "378983 32467",
    "Less: Financials": "287321 23888",
    "Less: Agriculture": "285954 23761",
    "Less: Public services": "280291 23225",
    "Less: No R&D in any year": "148290 11395",
}
_NOTE = "What is left after each screen, over all the years of the export."


def run(data: Data) -> Exhibit:
    return selection(data, 12, "selection of Compustat firms", "compustat", _PAPER, _NOTE)

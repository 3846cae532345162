"""Table 14: matching assignees to firms."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.product_lines._selection import selection
from firmsweep.evidence.data import Data

NEEDS = ("patents",)
_NOTE = "Each method's own matches, among all firms. The paper counts cumulatively, among firms with R&D."


def run(data: Data) -> Exhibit:
    return selection(data, 14, "matching assignees to firms", "names", {}, _NOTE)

"""Table 13: selection of patents."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.product_lines._selection import selection
from firmsweep.evidence.data import Data

NEEDS = ("patents",)
_PAPER = {
    "Patents: All": "6408293",
    "Patents: Country US": "6408291",
    "Patents: Utility": "5807528",
    "Patents: Kind A, B1 or B2": "5807519",
    "Applications: All": "6422963",
    "Applications: Series code not 29": "5993792",
    "Assignees: All": "379565",
    "Assignees: Type 2, a US corporation": "167986",
    "Assignees: Named": "167741",
    "Merged: With an assignee": "5354027",
    "Merged: Type 2, a US corporation": "2657303",
    "Merged: Citing a US patent": "2536585",
}
_NOTE = "Distinct patents or assignees left after each screen. Patents that cite nothing count, but have no share."


def run(data: Data) -> Exhibit:
    return selection(data, 13, "selection of patents", "patents", _PAPER, _NOTE)

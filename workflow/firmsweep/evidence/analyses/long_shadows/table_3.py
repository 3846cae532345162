"""Table 3: firms ranked by real pretax income."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.long_shadows import _cyclicality
from firmsweep.evidence.data import Data

NEEDS = (*_cyclicality.NEEDS, "profit_quartile")
_PAPER = (
    "2.283 2.093 2.282 2.012",
    "-1.670 -1.667 -1.667 -1.666",
    "-1.710 -1.708 -1.720 -1.719",
    "-1.733 -1.737 -1.733 -1.734",
)


def run(data: Data) -> Exhibit:
    title = "Table 3: the cyclicality of R&D, by real pretax income"
    return _cyclicality.cyclicality(data, title, "profit_quartile", "real pretax income", _PAPER)

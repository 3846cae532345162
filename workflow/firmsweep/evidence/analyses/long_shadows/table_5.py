"""Table 5: firms ranked by pretax income over sales."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.long_shadows import _cyclicality
from firmsweep.evidence.data import Data

NEEDS = (*_cyclicality.NEEDS, "margin_quartile")
_PAPER = (
    "2.460 2.212 2.484 2.200",
    "-1.850 -1.844 -1.881 -1.876",
    "-1.986 -1.978 -2.017 -2.009",
    "-2.031 -2.032 -2.065 -2.064",
)


def run(data: Data) -> Exhibit:
    title = "Table 5: the cyclicality of R&D, by pretax income over sales"
    return _cyclicality.cyclicality(data, title, "margin_quartile", "pretax income over sales", _PAPER)

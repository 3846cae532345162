"""Table 2: the preferred model under each definition of an internal patent."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.product_lines import _internal
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside
from firmsweep.panels.recipes.product_lines import MEASURES

NEEDS, WANTS = _internal.NEEDS, _internal.WANTS
_PAPER = {
    "Cash flow x dependence": "-0.0720 -0.131 -0.101 -0.109",
    "The same x crisis": "-0.0407 -0.0574 -0.0209 -0.0886",
}


def run(data: Data) -> Exhibit:
    columns = {label: _internal.iv_tobit(data, y=name) for name, label in MEASURES.items()}
    notes = ["2002-2016. IV Tobit with correlated random effects, by the threshold of self-citations."]
    table = _internal.share_table("Internal patent share on cash flow, by definition", columns, notes)
    return Exhibit("Table 2: other definitions of internal patents", [table], published=beside(table, _PAPER))

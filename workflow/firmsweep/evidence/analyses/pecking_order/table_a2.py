"""Table A.2: innovation on size, with and without firm effects."""

from firmkernels.exhibits import Exhibit, Table
from firmsweep.evidence.analyses.pecking_order import _size
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside, regression_table, stacked

_OUTCOMES = ("rd_active", "rd_sales", "patent_active", "patents_per_employee", "log_patent_value")
NEEDS = ("log_capital", "rd_active", "long_lived", "innovative")
WANTS = (*_OUTCOMES, *_size.SIZES.values())
# The paper's coefficients on log capital.
_PAPER = {
    "(a) All firms": "-0.006 0.026 -0.006 0.001 0.089 0.072 -0.091 0.112 0.566 0.492",
    "(b) Long-lived": "0.025 0.026 -0.0004 0.002 0.103 0.067 0.134 0.270 0.393 0.433",
    "(c) Long-lived and innovative": "-0.018 0.029 -0.003 0.003 0.116 0.031 0.030 0.405 0.393 0.433",
}


def run(data: Data) -> Exhibit:
    main = _size.main_sample(data)
    samples = zip(_PAPER, ("1", main, f"{main} and innovative"), strict=True)
    parts = [_row(data, sample, keep, label) for sample, keep in samples for label in _size.SIZES]
    note = (
        f"Errors are clustered by firm in every column. {_size.STANDARDISED} "
        "Innovative firms did R&D or patented in the year or the four before it."
    )
    table = stacked("Innovation on size, across and within firms", parts, note)
    paper = {f"{sample}: Log capital": printed for sample, printed in _PAPER.items()}
    return Exhibit("Table A.2: the role of within-firm variation", [table], published=beside(table, paper))


def _row(data: Data, sample: str, keep: str, label: str) -> Table:
    size = _size.SIZES[label]
    columns = {
        f"{_size.LABELS[y]}, {kind}": data.fit("fe", keep, y=y, x=[size], absorb=effects, cluster=["firm"])
        for y in _OUTCOMES
        for kind, effects in (("pooled", []), ("within", ["firm"]))
    }
    return regression_table(sample, columns, {label: size}, {})

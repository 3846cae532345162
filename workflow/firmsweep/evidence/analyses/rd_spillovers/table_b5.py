"""Table B.5: other measures of capital and of R&D."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.rd_spillovers import _process
from firmsweep.evidence.data import Data

NEEDS = _process.NEEDS
WANTS = ("log_rd_steady", "log_rd_growing", "industry_rd", "log_age_capital")
_COLUMNS: dict[str, _process.Keys] = {
    "(1) Benchmark": {},
    "(2) Steady first stock": {"rd": "log_rd_steady"},
    "(3) Growing first stock": {"rd": "log_rd_growing"},
    "(4) Industry aggregate": {"aggregate_rd": "industry_rd"},
    "(5) Average-age capital": {"state": ["log_age_capital"]},
}
_PAPER = (
    "0.0157 0.0158 0.0157 0.00992 0.00938",
    "-0.00156 -0.00151 -0.00153 -0.00201 -0.0000905",
    "-0.0540 -0.0543 -0.0543 -0.00104 -0.0568",
)


def run(data: Data) -> Exhibit:
    return _process.process_table(data, "Table B.5: other measures of capital and R&D", _COLUMNS, _PAPER)

"""Table B.8: the level of aggregate R&D, after year means are removed from productivity."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.rd_spillovers import _process
from firmsweep.evidence.data import Data

NEEDS = _process.NEEDS
_COLUMNS = {
    "(1) Level and interaction": {"rd_terms": ["rd_linear", "rd_square", "spillover", "aggregate_level"]},
    "(2) Level only": {"rd_terms": ["rd_linear", "rd_square", "aggregate_level"]},
}
_PAPER = ("0.00468 0.00123", "0.000164 -0.000410", "-0.0465 _", "0.0181 0.0122")


def run(data: Data) -> Exhibit:
    data.notes.append(
        "Removing year means also removes any effect of the level of aggregate R&D, so its coefficient only "
        "offsets the yearly means of the other terms. It does not measure a spillover."
    )
    terms = _process.TERMS | {"Aggregate R&D": "aggregate_level"}
    return _process.process_table(data, "Table B.8: the level of aggregate R&D", _COLUMNS, _PAPER, terms)

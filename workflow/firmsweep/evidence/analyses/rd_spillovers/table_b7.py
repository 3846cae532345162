"""Table B.7: the longer sample."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.rd_spillovers import _process
from firmsweep.evidence.data import Data

NEEDS = _process.NEEDS
_PAPER = ("0.0157 0.0146", "-0.00156 -0.00116", "-0.0540 -0.0585")


def run(data: Data) -> Exhibit:
    def years(keep: str) -> str:
        year = data.where(keep)["year"]
        return f"{year.min()}-{year.max()}" if len(year) else "No years"

    columns = {f"({place}) {years(keep)}": {"keep": keep} for place, keep in enumerate(("main", "1"), 1)}
    return _process.process_table(data, "Table B.7: a longer period", columns, _PAPER)

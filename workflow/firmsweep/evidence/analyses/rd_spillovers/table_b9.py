"""Table B.9: last year's spending as the instrument of each stock (Collard-Wexler and De Loecker 2021)."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.rd_spillovers import _process
from firmsweep.evidence.data import Data

NEEDS = _process.NEEDS
WANTS = ("log_past_investment", "log_past_rd")
_CAPITAL, _RD = {"state_instruments": ["log_past_investment"]}, {"rd_instrument": "log_past_rd"}
_COLUMNS: dict[str, _process.Keys] = {
    "(1) Benchmark": {},
    "(2) Capital instrumented": _CAPITAL,
    "(3) R&D instrumented": _RD,
    "(4) Both": {**_CAPITAL, **_RD},
}
_PAPER = (
    "0.0157 0.0138 0.0132 0.0098",
    "-0.00156 -0.00124 -0.00149 -0.000685",
    "-0.0540 -0.0703 -0.0565 -0.0563",
)


def run(data: Data) -> Exhibit:
    return _process.process_table(data, "Table B.9: measurement error", _COLUMNS, _PAPER)

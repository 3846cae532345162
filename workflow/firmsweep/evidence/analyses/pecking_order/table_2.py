"""Table 2: investment spikes and past R&D."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.pecking_order import _spikes
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside

NEEDS = _spikes.NEEDS
WANTS = tuple(_spikes.CONTROLS.values())
_PAPER = {
    _spikes.RD: "1.29 1.10 1.12",
    "Cash flow": "_ 0.12 0.11",
    "Years since a spike": "_ _ 0.003",
    "Capital per employee": "_ _ -0.016",
}


def run(data: Data) -> Exhibit:
    keep = " and ".join(f"notna({name})" for name in WANTS if name in data.frame) or "1"
    controls = {"(1) No controls": (), "(2) Cash flow": WANTS[:1], "(3) All controls": WANTS}
    columns = {label: _spikes.spike_regression(data, names, keep=keep) for label, names in controls.items()}
    note = "Four lags of R&D to sales, of which the first is shown. All columns use the same rows."
    table = _spikes.spike_table("The chance of an investment spike", columns, note)
    return Exhibit("Table 2: investment spikes and innovation", [table], published=beside(table, _PAPER))

"""Table A.4: other specifications of the spike regression."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.pecking_order import _spikes
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside

_CONTROLS = tuple(_spikes.CONTROLS.values())
_FURTHER = ("log_real_capital", "sales_growth", "current_assets")
NEEDS = (*_spikes.NEEDS, *_CONTROLS)
WANTS = ("sectoral_spike", *_FURTHER)
_PAPER = {_spikes.RD: "1.12 0.67 1.03 1.12 1.06", "Cash flow": "0.11 0.07 0.11 0.12 0.12"}


def run(data: Data) -> Exhibit:
    columns = {
        "(1) Baseline": _spikes.spike_regression(data, _CONTROLS),
        "(2) Sectoral spikes": _spikes.spike_regression(data, _CONTROLS, y="sectoral_spike"),
        "(3) Three lags": _spikes.spike_regression(data, _CONTROLS, lags=3),
        "(4) Five lags": _spikes.spike_regression(data, _CONTROLS, lags=5),
        "(5) More controls": _spikes.spike_regression(data, (*_CONTROLS, *_FURTHER)),
    }
    note = (
        "A sectoral spike is a standard deviation above the mean of the two-digit NAICS sector. "
        "Column (5) adds log real capital, sales growth and the share of current assets."
    )
    table = _spikes.spike_table("The chance of an investment spike, in other specifications", columns, note)
    return Exhibit("Table A.4: robustness of the spike regression", [table], published=beside(table, _PAPER))

"""Table B.4: the production function under each productivity process."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.rd_spillovers import _process
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside, regression_table

NEEDS = _process.NEEDS
_PAPER = {"Capital": "0.330 0.330 0.329 0.329 0.329", "Labour": "0.643 0.640 0.638 0.639 0.638"}


def run(data: Data) -> Exhibit:
    columns = {"Exogenous": {"rd": None}, **_process.SPECIFICATIONS}
    table = regression_table(
        "Log value added",
        {label: _process.fit(data, label, **keys) for label, keys in columns.items()},
        {"Capital": "log_capital", "Labour": "log_labour"},
        {"Mean log productivity": "mean_productivity", "Observations": "n_second_stage"},
        "The numbered columns are those of Table B.3. Mean log productivity stands for the appendix's constant, "
        "whose units it does not state.",
    )
    published = beside(table, _PAPER, _process.REASON)
    return Exhibit("Table B.4: the production function", [table], published=published)

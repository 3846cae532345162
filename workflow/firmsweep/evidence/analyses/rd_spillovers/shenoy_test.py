"""Appendix B.5: whether materials reveal productivity (Shenoy 2021)."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.rd_spillovers import _process
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside, regression_table

NEEDS = (*_process.NEEDS, "log_materials_share")
WANTS = ("log_past_investment",)
_COLUMNS: dict[str, _process.Keys] = {
    "Least squares": {},
    "Capital instrumented": {"state_instruments": ["log_past_investment"]},
}
_REASON = "The appendix tests current capital, which is also in the polynomial. We test last year's."


def run(data: Data) -> Exhibit:
    columns = {
        label: _process.fit(data, label, shenoy="log_materials_share", draws=0, **keys)
        for label, keys in _COLUMNS.items()
    }
    table = regression_table(
        "Last year's capital and labour in the log share of materials",
        columns,
        {},
        {"Wald statistic": "shenoy_wald", "p-value": "shenoy_p", "Observations": "n_second_stage"},
        "Clustered by firm. A p-value below 0.01 rejects the estimator's assumptions.",
    )
    published = beside(table, {"p-value": "0.016 0.55"}, _REASON)
    return Exhibit("Appendix B.5: the Shenoy test", [table], published=published)

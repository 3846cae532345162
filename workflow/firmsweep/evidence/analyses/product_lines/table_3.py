"""Table 3: the preferred model with other samples and other measures of the constraint."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.product_lines import _internal
from firmsweep.evidence.analyses.product_lines._internal import iv_tobit
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside, regression_table

NEEDS = _internal.NEEDS
WANTS = (*_internal.WANTS, "no_dividend")
_TERMS = {"Cash flow x measure": "slope", "The same x crisis": "crisis_slope"}
_PAPER = {
    "Cash flow x measure": "-0.103 -0.117 -0.266 -0.0559 -0.148 0.0807 -0.0939 -0.000445",
    "The same x crisis": "-0.412 -0.0849 -1.140 -0.0294 _ -0.132 -0.497 -0.0129",
}
_NOTE = (
    "IV Tobit with correlated random effects, 2002-2016. The measure is external dependence in 1986-1992 unless the "
    "column says otherwise. Columns 1, 3 and 7 also have cash flow alone and times the crisis."
)


def run(data: Data) -> Exhibit:
    columns = {
        "(1) All interactions": iv_tobit(data, _factors("dependence", full=True)),
        "(2) 1992-2016": iv_tobit(data, period="1992 <= year <= 2016"),
        "(3) High dependence": iv_tobit(data, _factors("high_dependence", full=True)),
        "(4) Dependence in 1986-2001": iv_tobit(data, _factors("long_dependence")),
        "(5) No crisis term": iv_tobit(data, {"slope": "dependence"}),
        "(6) Cash flow alone": iv_tobit(data, _factors("1")),
        "(7) No dividend": iv_tobit(data, _factors("no_dividend", full=True))
        if data.has(["no_dividend"])
        else None,
        "(8) Over net capital": iv_tobit(data, ratio="cash_capital"),
    }
    title = "Internal patent share on cash flow, robustness"
    table = regression_table(title, columns, _TERMS, _internal.COUNTS, f"{_NOTE} {_internal.NOTE}")
    return Exhibit(
        "Table 3: robustness of the effect on internal innovation", [table], published=beside(table, _PAPER)
    )


def _factors(measure: str, full: bool = False) -> dict[str, str]:
    alone = {"cash": "1", "crisis_cash": "crisis"} if full else {}
    return {"slope": measure, "crisis_slope": f"{measure} * crisis", **alone}

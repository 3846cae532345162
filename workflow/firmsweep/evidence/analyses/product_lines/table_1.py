"""Table 1: the internal patent share and financial constraints, by five estimators."""

from dataclasses import replace
from typing import Any

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.analyses.product_lines import _internal
from firmsweep.evidence.analyses.product_lines._internal import LIMITS, MAIN, PERIOD
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside
from firmsweep.panels.evaluate import derived
from firmsweep.regressions.sample import Estimate

NEEDS, WANTS = _internal.NEEDS, _internal.WANTS
_TESTS = {
    "Instruments": "n_instruments",
    "Hansen test, p": "hansen_p",
    "AR(2) test, p": "ar2_p",
    "First-stage F": "first_stage_f",
    "Exogeneity test, p": "wald_exogeneity_p",
}
_PAPER = {
    "Cash flow x dependence": "-0.00220 -0.0191 -0.0358 -0.0181 -0.109",
    "The same x crisis": "-0.0562 -0.0728 -0.118 -0.105 -0.0886",
}


def run(data: Data) -> Exhibit:
    terms = _internal.with_terms(data, MAIN)
    x, y = [*MAIN, *_internal.controls(data)], "internal_50"
    columns = {
        "(1) Fixed effects": terms.fit("fe", PERIOD, y=y, x=x, absorb=["firm", "year"], cluster=["firm"]),
        "(2) System GMM": _system_gmm(terms),
        "(3) RE Tobit": terms.fit("re_tobit", PERIOD, y=y, x=x, dummies=["year"], **LIMITS),
        "(4) CRE Tobit": terms.fit(
            "tobit", PERIOD, y=y, x=x, mundlak=x, dummies=["year"], cluster=["firm"], **LIMITS
        ),
        "(5) IV Tobit": _internal.iv_tobit(data),
    }
    notes = ["2002-2016. A patent is internal if at least half of its citations are its assignee's own."]
    table = _internal.share_table("Internal patent share on cash flow", columns, notes, _TESTS)
    return Exhibit(
        "Table 1: internal innovation and financial constraints", [table], published=beside(table, _PAPER)
    )


def _system_gmm(data: Data) -> Estimate | None:
    """The lagged share is blank outside the period, so that earlier rows supply only instruments.

    Each year has its own instruments, so those of `slope` also serve its interaction with the crisis.
    """
    data = replace(data, frame=derived(data.frame, {"last_share": f"where({PERIOD}, L(internal_50))"}))
    controls = _internal.controls(data)
    keys: dict[str, Any] = {
        "x": ["last_share", *MAIN, *controls],
        "gmm": {"internal_50": (3, 8), "slope": (3, 8)},
        "iv": controls,
    }
    return data.fit("gmm", y="internal_50", system=True, year_dummies=True, ar=1, **keys)

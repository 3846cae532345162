"""Table 5: size and growth, allowing for exit, for error in measured size, and for age (equations 3 and 4)."""

import numpy as np

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside, regression_table
from firmsweep.regressions.sample import Estimate, by_term

NEEDS = ("growth", "log_employment", "sector_year")
WANTS = _DEBTS = ("log_long_debt", "log_debt_due")
_PERIOD = "2002 <= year <= 2011"
_SIZE = ["log_employment", "log_employment_post"]
_TERMS = {
    "Log employment": "log_employment",
    "Log employment x post 2007": "log_employment_post",
    "Log long-term debt": "log_long_debt",
    "Log debt due in a year": "log_debt_due",
    "Age": "age",
    "Inverse Mills ratio": "inverse_mills",
}
_STATISTICS = {
    "Observations": "n_obs",
    "Survivors": "n_selected",
    "Rho": "rho",
    "First-stage F": "first_stage_f",
}
_PAPER = {
    "Log employment": "-0.0322 -0.0394 0.0700 -0.0292 -0.0283",
    "Log employment x post 2007": "0.0336 0.0384 0.0254 0.0316 0.0339",
    "Log long-term debt": "_ _ 0.00716 _ _",
    "Log debt due in a year": "_ _ -0.0131 _ _",
    "Age": "_ _ _ _ -0.00262",
}
_NOTE = (
    "2002-2011. Sector-year effects, which absorb the dummy for 2007 on. Errors are clustered by firm. "
    "In the IV column both terms of size are instrumented by last year's."
)


def run(data: Data) -> Exhibit:
    keys = {"y": "growth", "absorb": ["sector_year"], "cluster": ["firm"]}
    heckman = data.fit(
        "heckman", _PERIOD, x=_SIZE, selected="survives", selection_x=[*_SIZE, "post", *_DEBTS], **keys
    )
    lags = ["log_employment_1", "log_employment_1_post"]
    columns = {
        "(1) Baseline": data.fit("fe", _PERIOD, x=_SIZE, **keys),
        "(2) Heckman": heckman,
        "(2) Selection": heckman and _selection(heckman),
        "(3) IV": data.fit("2sls", _PERIOD, endog=_SIZE, instruments=lags, **keys),
        "(4) Age": data.fit("fe", _PERIOD, x=[*_SIZE, "age"], **keys),
    }
    table = regression_table("Employment growth on size, robustness", columns, _TERMS, _STATISTICS, _NOTE)
    return Exhibit(
        "Table 5: robustness of the size-growth relation", [table], published=beside(table, _PAPER)
    )


def _selection(heckman: Estimate) -> Estimate:
    coef, se = (heckman.details[name] for name in ("selection_coef", "selection_se"))
    return Estimate(*by_term(list(coef.index), coef, np.diag(se**2)))

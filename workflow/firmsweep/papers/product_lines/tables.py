"""The empirical tables of Hu (2019), each beside its printed numbers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from firmkernels.exhibits import Exhibit, Table
from firmsweep.data.estimators.sample import Estimate, by_term
from firmsweep.data.formulas.evaluate import Evaluator, derived
from firmsweep.data.formulas.grammar import columns_in
from firmsweep.papers.analysis import Data, analysis, beside, regression_table
from firmsweep.papers.product_lines import equations
from firmsweep.papers.product_lines.recipe import MEASURES


def selection(data: Data, number: int, title: str, name: str, paper: Mapping[str, str], note: str) -> Exhibit:
    """The selection tables of appendix B.1, from the counts that the recipe left with the panel."""
    heading = f"Table {number}: {title}"
    if name not in data.about.counts:
        return Exhibit(
            heading, notes=["Not computed: the panel was not cleaned by the recipe product_lines."]
        )
    counts = data.about.counts[name]
    frame = pd.DataFrame(list(counts.values()), list(counts), dtype=float)
    table = Table(title[0].upper() + title[1:], list(frame.index), list(frame), frame.to_numpy(), note)
    printed = {
        row: text for row, text in paper.items() if row in counts and len(text.split()) == frame.shape[1]
    }
    return Exhibit(
        heading, [table], published=beside(table, printed, "The paper's files are those of May 2018.")
    )


_TESTS_1 = {
    "Instruments": "n_instruments",
    "Hansen test, p": "hansen_p",
    "AR(2) test, p": "ar2_p",
    "First-stage F": "first_stage_f",
    "Exogeneity test, p": "wald_exogeneity_p",
}
_PRINTED_1 = {
    "Cash flow x dependence": "-0.00220 -0.0191 -0.0358 -0.0181 -0.109",
    "The same x crisis": "-0.0562 -0.0728 -0.118 -0.105 -0.0886",
}


@analysis(needs=equations.INTERNAL_NEEDS, wants=equations.INTERNAL_WANTS)
def table_1(data: Data) -> Exhibit:
    """Table 1: the internal patent share and financial constraints, by five estimators."""
    terms = equations.with_terms(data, equations.MAIN)
    x, y = [*equations.MAIN, *equations.controls(data)], "internal_50"
    columns = {
        "(1) Fixed effects": terms.fit(
            "fe", equations.PERIOD, y=y, x=x, absorb=["firm", "year"], cluster=["firm"]
        ),
        "(2) System GMM": _system_gmm(terms),
        "(3) RE Tobit": terms.fit(
            "re_tobit", equations.PERIOD, y=y, x=x, dummies=["year"], **equations.LIMITS
        ),
        "(4) CRE Tobit": terms.fit(
            "tobit",
            equations.PERIOD,
            y=y,
            x=x,
            mundlak=x,
            dummies=["year"],
            cluster=["firm"],
            **equations.LIMITS,
        ),
        "(5) IV Tobit": equations.iv_tobit(data),
    }
    owner = data.about.options.get("self_citation", "assignee")
    notes = [
        f"2002-2016. A patent is internal if at least half of its citations are its {owner}'s own.",
        "The errors and tests of the IV Tobit take the rows as independent.",
    ]
    table = equations.share_table(data, "Internal patent share on cash flow", columns, notes, _TESTS_1)
    return Exhibit(
        "Table 1: internal innovation and financial constraints", [table], published=beside(table, _PRINTED_1)
    )


def _system_gmm(data: Data) -> Estimate | None:
    """The lagged share is blank outside the period, so that earlier rows supply only instruments.

    Each year has its own instruments, so those of `slope` also serve its interaction with the crisis.
    """
    data = replace(
        data, frame=derived(data.frame, {"last_share": f"where({equations.PERIOD}, L(internal_50))"})
    )
    exogenous = equations.controls(data)
    keys: dict[str, Any] = {
        "x": ["last_share", *equations.MAIN, *exogenous],
        "gmm": {"internal_50": (3, 8), "slope": (3, 8)},
        "iv": exogenous,
    }
    return data.fit("gmm", y="internal_50", system=True, year_dummies=True, ar=1, **keys)


_PRINTED_2 = {
    "Cash flow x dependence": "-0.0720 -0.131 -0.101 -0.109",
    "The same x crisis": "-0.0407 -0.0574 -0.0209 -0.0886",
}


@analysis(needs=equations.INTERNAL_NEEDS, wants=equations.INTERNAL_WANTS)
def table_2(data: Data) -> Exhibit:
    """Table 2: the preferred model under each definition of an internal patent."""
    columns = {label: equations.iv_tobit(data, y=name) for name, label in MEASURES.items()}
    notes = ["2002-2016. IV Tobit with correlated random effects, by the threshold of self-citations."]
    table = equations.share_table(data, "Internal patent share on cash flow, by definition", columns, notes)
    return Exhibit(
        "Table 2: other definitions of internal patents", [table], published=beside(table, _PRINTED_2)
    )


_TERMS_3 = {"Cash flow x measure": "slope", "The same x crisis": "crisis_slope"}
_PRINTED_3 = {
    "Cash flow x measure": "-0.103 -0.117 -0.266 -0.0559 -0.148 0.0807 -0.0939 -0.000445",
    "The same x crisis": "-0.412 -0.0849 -1.140 -0.0294 _ -0.132 -0.497 -0.0129",
}
_NOTE_3 = (
    "IV Tobit with correlated random effects, 2002-2016. The measure is external dependence in 1986-1992 unless the "
    "column says otherwise. Columns 1, 3 and 7 also have cash flow alone and times the crisis."
)


@analysis(needs=equations.INTERNAL_NEEDS, wants=(*equations.INTERNAL_WANTS, "no_dividend"))
def table_3(data: Data) -> Exhibit:
    """Table 3: the preferred model with other samples and other measures of the constraint."""
    columns = {
        "(1) All interactions": equations.iv_tobit(data, _factors("dependence", full=True)),
        "(2) 1992-2016": equations.iv_tobit(data, period="1992 <= year <= 2016"),
        "(3) High dependence": equations.iv_tobit(data, _factors("high_dependence", full=True)),
        "(4) Dependence in 1986-2001": equations.iv_tobit(data, _factors("long_dependence")),
        "(5) No crisis term": equations.iv_tobit(data, {"slope": "dependence"}),
        "(6) Cash flow alone": equations.iv_tobit(data, _factors("1")),
        "(7) No dividend": equations.iv_tobit(data, _factors("no_dividend", full=True))
        if data.has(["no_dividend"])
        else None,
        "(8) Over net capital": equations.iv_tobit(data, ratio="cash_capital"),
    }
    title = "Internal patent share on cash flow, robustness"
    table = regression_table(title, columns, _TERMS_3, equations.COUNTS, f"{_NOTE_3} {equations.note(data)}")
    return Exhibit(
        "Table 3: robustness of the effect on internal innovation",
        [table],
        published=beside(table, _PRINTED_3),
    )


def _factors(measure: str, full: bool = False) -> dict[str, str]:
    alone = {"cash": "1", "crisis_cash": "crisis"} if full else {}
    return {"slope": measure, "crisis_slope": f"{measure} * crisis", **alone}


_PERIODS_4 = ((2002, 2006), (1997, 2006), (2007, 2011), (2007, 2016))
_PRINTED_4 = {"Log employment": "-0.0322 -0.0336 0.00142 -0.00668"}


@analysis(needs=("growth", "log_employment", "sector_year"))
def table_4(data: Data) -> Exhibit:
    """Table 4: employment growth on size, before and after 2007 (equation 2)."""
    keys = {"y": "growth", "x": ["log_employment"], "absorb": ["sector_year"], "cluster": ["firm"]}
    columns = {
        f"{first}-{last}": data.fit("fe", f"{first} <= year <= {last}", **keys) for first, last in _PERIODS_4
    }
    note = "Growth is -1 on exit. Sector-year effects, and errors clustered by firm."
    table = regression_table(
        "Employment growth on size", columns, {"Log employment": "log_employment"}, note=note
    )
    return Exhibit(
        "Table 4: size and growth before and after 2007", [table], published=beside(table, _PRINTED_4)
    )


_DEBTS_5 = ("log_long_debt", "log_debt_due")
_PERIOD_5 = "2002 <= year <= 2011"
_SIZE_5 = ["log_employment", "log_employment_post"]
_TERMS_5 = {
    "Log employment": "log_employment",
    "Log employment x post 2007": "log_employment_post",
    "Log long-term debt": "log_long_debt",
    "Log debt due in a year": "log_debt_due",
    "Age": "age",
    "Inverse Mills ratio": "inverse_mills",
}
_STATISTICS_5 = {
    "Observations": "n_obs",
    "Survivors": "n_selected",
    "Rho": "rho",
    "First-stage F": "first_stage_f",
}
_PRINTED_5 = {
    "Log employment": "-0.0322 -0.0394 0.0700 -0.0292 -0.0283",
    "Log employment x post 2007": "0.0336 0.0384 0.0254 0.0316 0.0339",
    "Log long-term debt": "_ _ 0.00716 _ _",
    "Log debt due in a year": "_ _ -0.0131 _ _",
    "Age": "_ _ _ _ -0.00262",
}
_NOTE_5 = (
    "2002-2011. Sector-year effects, which absorb the dummy for 2007 on. Errors are clustered by firm. "
    "In the IV column both terms of size are instrumented by last year's."
)


@analysis(needs=("growth", "log_employment", "sector_year"), wants=_DEBTS_5)
def table_5(data: Data) -> Exhibit:
    """Table 5: size and growth, allowing for exit, for error in measured size, and for age (equations 3 and 4)."""
    keys = {"y": "growth", "absorb": ["sector_year"], "cluster": ["firm"]}
    heckman = data.fit(
        "heckman",
        _PERIOD_5,
        x=_SIZE_5,
        selected="survives",
        selection_x=[*_SIZE_5, "post", *_DEBTS_5],
        **keys,
    )
    lags = ["log_employment_1", "log_employment_1_post"]
    columns = {
        "(1) Baseline": data.fit("fe", _PERIOD_5, x=_SIZE_5, **keys),
        "(2) Heckman": heckman,
        "(2) Selection": heckman and _selection(heckman),
        "(3) IV": data.fit("2sls", _PERIOD_5, endog=_SIZE_5, instruments=lags, **keys),
        "(4) Age": data.fit("fe", _PERIOD_5, x=[*_SIZE_5, "age"], **keys),
    }
    table = regression_table(
        "Employment growth on size, robustness", columns, _TERMS_5, _STATISTICS_5, _NOTE_5
    )
    return Exhibit(
        "Table 5: robustness of the size-growth relation", [table], published=beside(table, _PRINTED_5)
    )


def _selection(heckman: Estimate) -> Estimate:
    coef, se = (heckman.details[name] for name in ("selection_coef", "selection_se"))
    return Estimate(*by_term(list(coef.index), coef, np.diag(se**2)))


_PRINTED_9 = {"Average": "0.325 0.311 -4.6", "Standard deviation": "0.037 0.018 _"}


@analysis(needs=("rd_cash_flow",))
def table_9(data: Data) -> Exhibit:
    """Table 9: R&D over last year's cash flow, the model's pledgeability (equation 24)."""
    yearly = data.frame.groupby("year")["rd_cash_flow"].mean()
    before, after = yearly.loc[1997:2006], yearly.loc[2007:2016]
    values = [
        [before.mean(), after.mean(), 100 * (after.mean() / before.mean() - 1)],
        [before.std(), after.std(), np.nan],
    ]
    note = "Statistics of the yearly means. The ratio is winsorised at 5% and 95% in each year."
    table = Table(
        "R&D over last year's cash flow",
        list(_PRINTED_9),
        ["1997-2006", "2007-2016", "Change, %"],
        values,
        note,
    )
    return Exhibit("Table 9: the change in pledgeability", [table], published=beside(table, _PRINTED_9))


_PRINTED_12 = {
    "Compustat": "378983 32467",
    "Less: Financials": "287321 23888",
    "Less: Agriculture": "285954 23761",
    "Less: Public services": "280291 23225",
    "Less: No R&D in any year": "148290 11395",
}
_NOTE_12 = "What is left after each screen, over all the years of the export."


@analysis(needs=("sector",))
def table_12(data: Data) -> Exhibit:
    """Table 12: selection of Compustat firms."""
    return selection(data, 12, "selection of Compustat firms", "compustat", _PRINTED_12, _NOTE_12)


_PRINTED_13 = {
    "Patents: All": "6408293",
    "Patents: Country US": "6408291",
    "Patents: Utility": "5807528",
    "Patents: Kind A, B1 or B2": "5807519",
    "Applications: All": "6422963",
    "Applications: Series code not 29": "5993792",
    "Assignees: All": "379565",
    "Assignees: Type 2, a US corporation": "167986",
    "Assignees: Named": "167741",
    "Merged: With an assignee": "5354027",
    "Merged: Type 2, a US corporation": "2657303",
    "Merged: Citing a US patent": "2536585",
}
_NOTE_13 = "Distinct patents or assignees left after each screen. Patents that cite nothing count, but have no share."


@analysis(needs=("patents",))
def table_13(data: Data) -> Exhibit:
    """Table 13: selection of patents."""
    return selection(data, 13, "selection of patents", "patents", _PRINTED_13, _NOTE_13)


_NOTE_14 = "Each method's own matches, among all firms. The paper counts cumulatively, among firms with R&D."


@analysis(needs=("patents",))
def table_14(data: Data) -> Exhibit:
    """Table 14: matching assignees to firms."""
    return selection(data, 14, "matching assignees to firms", "names", {}, _NOTE_14)


_PRINTED_15 = {
    "Firms with R&D": "147850 11395 862038",
    "With a patent in some year": "70004 4630 862038",
    "In 1997-2016": "35691 3482 604193",
    "Continuously innovating": "31895 3187 569304",
}
_NOTE_15 = "Patents are those filed in the firm-years that are left."


@analysis(needs=("patents",))
def table_15(data: Data) -> Exhibit:
    """Table 15: selection of the matched sample."""
    return selection(data, 15, "selection of the matched sample", "matched", _PRINTED_15, _NOTE_15)


_YEAR_16 = 2015
# Each row's formula, and the paper's mean, median and standard deviation.
_ROWS_16 = {
    "Employees": ("1000 * emp", "10071 660 32508"),
    "Revenue, $ million": ("revt", "4320 200 18113"),
    "R&D, $ million": ("xrd", "253 28 1019"),
    "R&D over sales, %": ("100 * xrd / sale", "9.74 13.20 79.56"),
    "Pretax income over sales": ("pi / sale", "-20.98 0.00 232.48"),
    "Sales growth, %": ("100 * sales_growth", "3.93 2.77 62.50"),
    "Patents filed": ("patents", "13.36 1.00 130.03"),
    "Self-citation share, %": ("100 * self_citation_share", "14.28 8.67 18.17"),
}


@analysis(
    needs=("emp",), wants=("revt", "xrd", "sale", "pi", "sales_growth", "patents", "self_citation_share")
)
def table_16(data: Data) -> Exhibit:
    """Table 16: the sample in fiscal year 2015."""
    rows = Evaluator(data.where(f"year == {_YEAR_16}"))
    known = {label: row for label, row in _ROWS_16.items() if data.has(columns_in(row[0]))}
    values = pd.DataFrame({label: rows.evaluate(formula) for label, (formula, _) in known.items()})
    summary = values.agg(["mean", "median", "std", "count"]).T.to_numpy()
    columns = ["Mean", "Median", "Standard deviation", "Firms"]
    table = Table(
        f"Summary statistics in {_YEAR_16}", list(known), columns, summary, "Nothing is winsorised."
    )
    paper = {label: f"{printed} _" for label, (_, printed) in known.items()}
    return Exhibit("Table 16: summary statistics", [table], published=beside(table, paper))

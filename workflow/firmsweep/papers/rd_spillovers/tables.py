"""The empirical tables of the online appendix on R&D spillovers, each beside its printed numbers."""

import numpy as np

from firmkernels.exhibits import Exhibit, Table
from firmsweep.papers.analysis import Data, analysis, beside, regression_table
from firmsweep.papers.rd_spillovers import equations

_PRINTED_A1 = (
    "1.46 0.07 7.38",
    "2.38 0.10 13.44",
    "3.31 0.32 14.63",
    "10.50 1.35 39.59",
    "0.30 0.00 2.19",
    "0.32 0.00 2.24",
    "0.31 0.00 2.22",
    "0.25 0.01 1.37",
    "0.07 0.00 0.46",
    "0.454 _ _",
)


@analysis(needs=("real_rd", "main"), wants=tuple(equations.LABELS))
def table_a1(data: Data) -> Exhibit:
    """Table A.1: summary statistics."""
    rows = data.where("main").reindex(columns=list(equations.LABELS))
    values = rows.agg(["mean", "median", "std"]).T.to_numpy()
    positive = (rows["real_rd"].dropna() > 0).mean()
    table = Table(
        "Summary statistics",
        [*equations.LABELS.values(), "Share with positive R&D spending"],
        ["Mean", "Median", "Standard deviation"],
        np.vstack([values, [positive, np.nan, np.nan]]),
        equations.UNITS,
    )
    paper = dict(zip(table.rows, _PRINTED_A1, strict=True))
    return Exhibit("Table A.1: summary statistics", [table], published=beside(table, paper))


_PRINTED_A2 = {
    "bea_capital": "0.77 4.41",
    "age_capital": "1.09 7.68",
    "investment": "0.13 0.79",
    "real_sales": "1.62 10.43",
    "emp": "6.66 26.75",
}


@analysis(needs=("rd_stock", "main"), wants=tuple(_PRINTED_A2))
def table_a2(data: Data) -> Exhibit:
    """Table A.2: firms with and without an R&D stock."""
    means = [
        data.where(f"main and {test}").reindex(columns=list(_PRINTED_A2)).mean()
        for test in equations.GROUPS.values()
    ]
    note = f"{equations.UNITS} A firm with R&D has a stock of at least 50 million dollars."
    table = Table(
        "Means",
        [equations.LABELS[name] for name in _PRINTED_A2],
        list(equations.GROUPS),
        np.transpose(means),
        note,
    )
    paper = {equations.LABELS[name]: printed for name, printed in _PRINTED_A2.items()}
    return Exhibit("Table A.2: firms with and without R&D stocks", [table], published=beside(table, paper))


_PRINTED_B3 = ("0.00444 0.0100 0.0130 0.0157", "_ -0.00229 _ -0.00156", "_ _ -0.0623 -0.0540")


@analysis(needs=equations.PROCESS_NEEDS)
def table_b3(data: Data) -> Exhibit:
    """Table B.3: R&D in the productivity process."""
    title = "Table B.3: R&D in the productivity process"
    return equations.process_table(data, title, equations.SPECIFICATIONS, _PRINTED_B3)


_PRINTED_B4 = {"Capital": "0.330 0.330 0.329 0.329 0.329", "Labour": "0.643 0.640 0.638 0.639 0.638"}


@analysis(needs=equations.PROCESS_NEEDS)
def table_b4(data: Data) -> Exhibit:
    """Table B.4: the production function under each productivity process."""
    columns = {"Exogenous": {"rd": None}, **equations.SPECIFICATIONS}
    table = regression_table(
        "Log value added",
        {label: equations.fit(data, label, **keys) for label, keys in columns.items()},
        {"Capital": "log_capital", "Labour": "log_labour"},
        {"Mean log productivity": "mean_productivity", "Observations": "n_second_stage"},
        "The numbered columns are those of Table B.3. Mean log productivity stands for the appendix's constant, "
        "whose units it does not state.",
    )
    published = beside(table, _PRINTED_B4, equations.REASON)
    return Exhibit("Table B.4: the production function", [table], published=published)


_COLUMNS_B5: dict[str, equations.Keys] = {
    "(1) Benchmark": {},
    "(2) Steady first stock": {"rd": "log_rd_steady"},
    "(3) Growing first stock": {"rd": "log_rd_growing"},
    "(4) Industry aggregate": {"aggregate_rd": "industry_rd"},
    "(5) Average-age capital": {"state": ["log_age_capital"]},
}
_PRINTED_B5 = (
    "0.0157 0.0158 0.0157 0.00992 0.00938",
    "-0.00156 -0.00151 -0.00153 -0.00201 -0.0000905",
    "-0.0540 -0.0543 -0.0543 -0.00104 -0.0568",
)


@analysis(
    needs=equations.PROCESS_NEEDS, wants=("log_rd_steady", "log_rd_growing", "industry_rd", "log_age_capital")
)
def table_b5(data: Data) -> Exhibit:
    """Table B.5: other measures of capital and of R&D."""
    return equations.process_table(
        data, "Table B.5: other measures of capital and R&D", _COLUMNS_B5, _PRINTED_B5
    )


_INDUSTRIES_B6 = {
    "Oil, gas and fuels": "101020",
    "Chemicals": "151010",
    "Semiconductors": "453010, 452050",  # the second is their code until 2003
    "Energy equipment": "101010",
    "Pharmaceuticals": "352020",
}
_PRINTED_B6 = (
    "0.0446 -0.0502 0.0304 -0.00314 0.0129",
    "0.00198 0.0227 0.00413 0.0293 -0.00127",
    "-0.437 0.137 -0.126 -0.255 0.130",
)


@analysis(needs=(*equations.PROCESS_NEEDS, "aggregate_rd", "gind"))
def table_b6(data: Data) -> Exhibit:
    """Table B.6: five GICS industries, each with the whole economy's aggregate R&D."""
    keys = {"aggregate_rd": "aggregate_rd", "draws": data.about.options.get("industry_draws", 200)}
    columns = {
        name: keys | {"keep": f"main and gind in ({codes},)"} for name, codes in _INDUSTRIES_B6.items()
    }
    return equations.process_table(data, "Table B.6: single industries", columns, _PRINTED_B6)


_PRINTED_B7 = ("0.0157 0.0146", "-0.00156 -0.00116", "-0.0540 -0.0585")


@analysis(needs=equations.PROCESS_NEEDS)
def table_b7(data: Data) -> Exhibit:
    """Table B.7: the longer sample."""

    def years(keep: str) -> str:
        year = data.where(keep)["year"]
        return f"{year.min()}-{year.max()}" if len(year) else "No years"

    columns = {f"({place}) {years(keep)}": {"keep": keep} for place, keep in enumerate(("main", "1"), 1)}
    return equations.process_table(data, "Table B.7: a longer period", columns, _PRINTED_B7)


_COLUMNS_B8 = {
    "(1) Level and interaction": {"rd_terms": ["rd_linear", "rd_square", "spillover", "aggregate_level"]},
    "(2) Level only": {"rd_terms": ["rd_linear", "rd_square", "aggregate_level"]},
}
_PRINTED_B8 = ("0.00468 0.00123", "0.000164 -0.000410", "-0.0465 _", "0.0181 0.0122")


@analysis(needs=equations.PROCESS_NEEDS)
def table_b8(data: Data) -> Exhibit:
    """Table B.8: the level of aggregate R&D, after year means are removed from productivity."""
    data.notes.append(
        "Removing year means also removes any effect of the level of aggregate R&D, so its coefficient only "
        "offsets the yearly means of the other terms. It does not measure a spillover."
    )
    terms = equations.TERMS | {"Aggregate R&D": "aggregate_level"}
    return equations.process_table(
        data, "Table B.8: the level of aggregate R&D", _COLUMNS_B8, _PRINTED_B8, terms
    )


_CAPITAL_B9, _RD_B9 = {"state_instruments": ["log_past_investment"]}, {"rd_instrument": "log_past_rd"}
_COLUMNS_B9: dict[str, equations.Keys] = {
    "(1) Benchmark": {},
    "(2) Capital instrumented": _CAPITAL_B9,
    "(3) R&D instrumented": _RD_B9,
    "(4) Both": {**_CAPITAL_B9, **_RD_B9},
}
_PRINTED_B9 = (
    "0.0157 0.0138 0.0132 0.0098",
    "-0.00156 -0.00124 -0.00149 -0.000685",
    "-0.0540 -0.0703 -0.0565 -0.0563",
)


@analysis(needs=equations.PROCESS_NEEDS, wants=("log_past_investment", "log_past_rd"))
def table_b9(data: Data) -> Exhibit:
    """Table B.9: last year's spending as the instrument of each stock (Collard-Wexler and De Loecker 2021)."""
    return equations.process_table(data, "Table B.9: measurement error", _COLUMNS_B9, _PRINTED_B9)


_COLUMNS_SHENOY: dict[str, equations.Keys] = {
    "Least squares": {},
    "Capital instrumented": {"state_instruments": ["log_past_investment"]},
}
_REASON_SHENOY = "The appendix tests current capital, which is also in the polynomial. We test last year's."


@analysis(needs=(*equations.PROCESS_NEEDS, "log_materials_share"), wants=("log_past_investment",))
def shenoy_test(data: Data) -> Exhibit:
    """Appendix B.5: whether materials reveal productivity (Shenoy 2021)."""
    columns = {
        label: equations.fit(data, label, shenoy="log_materials_share", draws=0, **keys)
        for label, keys in _COLUMNS_SHENOY.items()
    }
    table = regression_table(
        "Last year's capital and labour in the log share of materials",
        columns,
        {},
        {"Wald statistic": "shenoy_wald", "p-value": "shenoy_p", "Observations": "n_second_stage"},
        "Clustered by firm. A p-value below 0.01 rejects the estimator's assumptions.",
    )
    published = beside(table, {"p-value": "0.016 0.55"}, _REASON_SHENOY)
    return Exhibit("Appendix B.5: the Shenoy test", [table], published=published)

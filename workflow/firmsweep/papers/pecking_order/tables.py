"""The empirical tables of Ottonello and Winberry (2023), each beside its printed numbers."""

import numpy as np

from firmkernels.exhibits import Exhibit, Table
from firmsweep.papers.analysis import Data, analysis, beside, regression_table, stacked
from firmsweep.papers.pecking_order import equations

_PRINTED_1 = {
    "Log capital: Coefficient": "-0.088 0.026 0.002 0.067 0.56",
    "Log employment: Coefficient": "-0.047 0.035 0.002 0.11 0.50",
    "Log sales: Coefficient": "-0.068 0.025 0.002 0.075 0.65",
    "Log net worth: Coefficient": "-0.069 0.015 0.002 0.050 0.43",
}


@analysis(needs=("log_capital", "long_lived"), wants=(*equations.OUTCOMES, *equations.SIZES.values()))
def table_1(data: Data) -> Exhibit:
    """Table 1: the pecking order, by four measures of size."""
    keep = equations.main_sample(data)
    parts = [equations.on_size(data, label, size, keep) for label, size in equations.SIZES.items()]
    note = f"Long-lived firms, with firm effects and errors clustered by firm. {equations.STANDARDISED}"
    table = stacked(
        "Investment and innovation on size, within firms", [*parts, equations.means(data, keep)], note
    )
    return Exhibit("Table 1: the pecking order by size", [table], published=beside(table, _PRINTED_1))


_WANTS_2 = tuple(equations.CONTROLS.values())
_PRINTED_2 = {
    equations.RD: "1.29 1.10 1.12",
    "Cash flow": "_ 0.12 0.11",
    "Years since a spike": "_ _ 0.003",
    "Capital per employee": "_ _ -0.016",
}


@analysis(needs=equations.SPIKE_NEEDS, wants=_WANTS_2)
def table_2(data: Data) -> Exhibit:
    """Table 2: investment spikes and past R&D."""
    keep = " and ".join(f"notna({name})" for name in _WANTS_2 if name in data.frame) or "1"
    controls = {"(1) No controls": (), "(2) Cash flow": _WANTS_2[:1], "(3) All controls": _WANTS_2}
    columns = {label: equations.spike_regression(data, names, keep=keep) for label, names in controls.items()}
    note = "Four lags of R&D to sales, of which the first is shown. All columns use the same rows."
    table = equations.spike_table(data, "The chance of an investment spike", columns, note)
    return Exhibit("Table 2: investment spikes and innovation", [table], published=beside(table, _PRINTED_2))


_NEEDS_5 = ("tax_price", "cash_flow")
_PRICE_5 = "Tax price of investment"
_COLUMNS_5 = {
    "(1) Investment rate": ("investment_rate", "1"),
    "(3) R&D to sales": ("rd_sales", "1"),
    "(5) R&D to sales, small firms": ("rd_sales", "sales_rank <= 0.3"),
    "(6) R&D to sales, large firms": ("rd_sales", "sales_rank > 0.7"),
}


@analysis(needs=_NEEDS_5, wants=("investment_rate", "rd_sales", "real_sales"))
def table_5(data: Data) -> Exhibit:
    """Table 5, its data columns: responses to bonus depreciation (equations 11 and 12)."""
    if "real_sales" in data.frame:
        ranks = data.frame.groupby("firm")["real_sales"].mean().rank(pct=True)
        data.frame["sales_rank"] = data.frame["firm"].map(ranks)
    keys = {"x": list(_NEEDS_5), "absorb": ["firm", "year"], "cluster": ["firm", "year"]}
    columns = {label: data.fit("fe", keep, y=y, **keys) for label, (y, keep) in _COLUMNS_5.items()}
    note = (
        "Firm and year effects, with cash flow as a control. Errors are clustered by firm and by year. "
        "Small and large firms are the bottom and top 30% of firms by mean real sales."
    )
    table = regression_table("Responses to the tax price", columns, {_PRICE_5: "tax_price"}, note=note)
    reason = (
        "The paper gives neither the tax rate nor the yearly bonus rates, and uses Zwick and Mahon's table."
    )
    published = beside(table, {_PRICE_5: "-1.41 -0.24 -0.53 -0.13"}, reason)
    return Exhibit("Table 5: bonus depreciation", [table], published=published)


_NEEDS_A1 = ("investment_rate",)
_WANTS_A1 = ("rd_sales", "gross_leverage")
_HELD_A1 = {"investment_rate": "an investment rate", "rd_sales": "R&D to sales", "gross_leverage": "leverage"}
# Each row's column, its condition, and the paper's mean, median, standard deviation and 95th percentile.
_ROWS_A1 = {
    "Investment rate": ("investment_rate", "1", ".14 .102 .131 .397"),
    "Investment spike": ("spike", "1", ".198 _ .4 _"),
    "Investment rate in a spike": ("investment_rate", "spike", ".315 .278 .181 .694"),
    "Years since a spike": ("years_since_spike", "1", "4.70 2 6.36 18"),
    "R&D to sales": ("rd_sales", "1", ".029 0 .057 .170"),
    "Positive R&D": ("rd_active", "1", ".446 _ .497 _"),
    "R&D to sales, if positive": ("rd_sales", "rd_sales > 0", ".064 .0345 .070 .223"),
    "Gross leverage": ("gross_leverage", "1", ".258 .229 .215 .659"),
}


@analysis(needs=_NEEDS_A1, wants=_WANTS_A1)
def table_a1(data: Data) -> Exhibit:
    """Table A.1: descriptive statistics."""
    complete = " and ".join(f"notna({name})" for name in _HELD_A1 if name in data.frame)

    def statistics(name: str, condition: str) -> list[float]:
        if name not in data.frame:
            return [np.nan] * 5
        values = data.where(f"{complete} and {condition}")[name]
        return [values.mean(), values.median(), values.std(), values.quantile(0.95), values.count()]

    table = Table(
        "Descriptive statistics",
        list(_ROWS_A1),
        ["Mean", "Median", "Standard deviation", "95th percentile", "Observations"],
        [statistics(name, condition) for name, condition, _ in _ROWS_A1.values()],
        f"Rows that have {', '.join(words for name, words in _HELD_A1.items() if name in data.frame)}.",
    )
    paper = {label: f"{printed} _" for label, (_, _, printed) in _ROWS_A1.items()}
    return Exhibit("Table A.1: descriptive statistics", [table], published=beside(table, paper))


_OUTCOMES_A2 = ("rd_active", "rd_sales", "patent_active", "patents_per_employee", "log_patent_value")
# The paper's coefficients on log capital.
_PRINTED_A2 = {
    "(a) All firms": "-0.006 0.026 -0.006 0.001 0.089 0.072 -0.091 0.112 0.566 0.492",
    "(b) Long-lived": "0.025 0.026 -0.0004 0.002 0.103 0.067 0.134 0.270 0.393 0.433",
    "(c) Long-lived and innovative": "-0.018 0.029 -0.003 0.003 0.116 0.031 0.030 0.405 0.393 0.433",
}


@analysis(
    needs=("log_capital", "rd_active", "long_lived", "innovative"),
    wants=(*_OUTCOMES_A2, *equations.SIZES.values()),
)
def table_a2(data: Data) -> Exhibit:
    """Table A.2: innovation on size, with and without firm effects."""
    main = equations.main_sample(data)
    samples = zip(_PRINTED_A2, ("1", main, f"{main} and innovative"), strict=True)
    parts = [_row(data, sample, keep, label) for sample, keep in samples for label in equations.SIZES]
    note = (
        f"Errors are clustered by firm in every column. {equations.STANDARDISED} "
        f"Innovative firms {equations.innovated(data)}."
    )
    table = stacked("Innovation on size, across and within firms", parts, note)
    paper = {f"{sample}: Log capital": printed for sample, printed in _PRINTED_A2.items()}
    return Exhibit("Table A.2: the role of within-firm variation", [table], published=beside(table, paper))


def _row(data: Data, sample: str, keep: str, label: str) -> Table:
    size = equations.SIZES[label]
    columns = {
        f"{equations.LABELS[y]}, {kind}": data.fit(
            "fe", keep, y=y, x=[size], absorb=effects, cluster=["firm"]
        )
        for y in _OUTCOMES_A2
        for kind, effects in (("pooled", []), ("within", ["firm"]))
    }
    return regression_table(sample, columns, {label: size}, {})


_PRINTED_A3 = {
    "(a) Baseline: Coefficient": "-0.088 0.026 0.002 0.067 0.433",
    "(b) All firms: Coefficient": "-0.084 0.026 0.001 0.072 0.492",
    "(c) Year effects: Coefficient": "-0.041 0.040 0.003 0.146 0.172",
}


@analysis(needs=("log_capital", "long_lived"), wants=equations.OUTCOMES)
def table_a3(data: Data) -> Exhibit:
    """Table A.3: the pecking order in other samples, and with year effects."""
    keep = equations.main_sample(data)
    parts = [
        equations.on_size(data, "(a) Baseline", "log_capital", keep),
        equations.on_size(data, "(b) All firms", "log_capital", "1"),
        equations.on_size(data, "(c) Year effects", "log_capital", keep, ("firm", "year")),
        equations.means(data, keep),
    ]
    note = f"Firm effects. Errors are clustered by firm and, in (c), by year. {equations.STANDARDISED}"
    table = stacked("Investment and innovation on log capital", parts, note)
    remark = "For the baseline's log value per patent, the paper prints 0.433 here and 0.56 in its Table 1."
    return Exhibit(
        "Table A.3: robustness of the pecking order", [table], [], beside(table, _PRINTED_A3), [remark]
    )


_CONTROLS_A4 = tuple(equations.CONTROLS.values())
_FURTHER_A4 = ("log_real_capital", "sales_growth", "current_assets")
_PRINTED_A4 = {equations.RD: "1.12 0.67 1.03 1.12 1.06", "Cash flow": "0.11 0.07 0.11 0.12 0.12"}


@analysis(needs=(*equations.SPIKE_NEEDS, *_CONTROLS_A4), wants=("sectoral_spike", *_FURTHER_A4))
def table_a4(data: Data) -> Exhibit:
    """Table A.4: other specifications of the spike regression."""
    columns = {
        "(1) Baseline": equations.spike_regression(data, _CONTROLS_A4),
        "(2) Sectoral spikes": equations.spike_regression(data, _CONTROLS_A4, y="sectoral_spike"),
        "(3) Three lags": equations.spike_regression(data, _CONTROLS_A4, lags=3),
        "(4) Five lags": equations.spike_regression(data, _CONTROLS_A4, lags=5),
        "(5) More controls": equations.spike_regression(data, (*_CONTROLS_A4, *_FURTHER_A4)),
    }
    note = (
        "A sectoral spike is a standard deviation above the mean of the two-digit NAICS sector. "
        "Column (5) adds log real capital, sales growth and the share of current assets."
    )
    table = equations.spike_table(
        data, "The chance of an investment spike, in other specifications", columns, note
    )
    return Exhibit(
        "Table A.4: robustness of the spike regression", [table], published=beside(table, _PRINTED_A4)
    )

"""Section 3 and appendix B of Hu (2019)."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from firmkernels.errors import InputError
from firmkernels.protocol import Lazy
from firmsweep.data.inputs.catalogue import REQUIRED
from firmsweep.data.recipe import Compute, Derive, Drop, Recipe, Step
from firmsweep.papers.screens import YearRange, not_usa, series, sic_code

BREAK_YEAR = 2007
INSTRUMENT_LAGS = range(3, 9)
MEASURES = {
    "internal_fuzzy_30": "30% fuzzy",
    "internal_30": "30%",
    "internal_fuzzy_50": "50% fuzzy",
    "internal_50": "50%",
}
CASH_RATIOS = {"cash_ratio": "at", "cash_capital": "ppent"}
# Each control of equation 1, a year before. `logged` is the log of an amount that can be zero.
CONTROLS = {
    "tobin_q_1": "tobin_q",
    "sales_growth_1": "sales_growth",
    "log_assets_1": "log(at)",
    "log_capital_1": "log(ppent)",
    "log_sales_1": "log(sale)",
    "log_capx_1": "logged(capx)",
    "log_cash_1": "logged(che)",
    "log_short_debt_1": "logged(dlc)",
    "log_long_debt_1": "logged(dltt)",
    "log_patent_stock_1": "logged(patent_stock)",
}
_PATENT_COLUMNS = ("patents", "citing_patents", "patent_stock", "self_citation_share", *MEASURES)
_INDUSTRIES = {"Financials": (6000, 6999), "Agriculture": (0, 999), "Public services": (9000, 9999)}
_FIRST_LISTING_YEAR = 1970


class Options(YearRange):
    first_year: int = Field(1997, description="first fiscal year of the sample")
    last_year: int = Field(2016, description="last fiscal year of the sample")
    earlier_years: int = Field(5, ge=0, description="years before the sample that stay, with `in_period` 0")
    window: int = Field(10, ge=1, description="years in each of which a firm must innovate at least once")
    us_only: bool = Field(True, description="keep only firms incorporated in the US")
    sic: Literal["sic", "sich"] = Field("sic", description="`sich` uses the historical code where known")
    deflator: Literal["cpi", "gdp_deflator"] = Field(
        "gdp_deflator", description="the input that deflates R&D"
    )
    accept_score: float = Field(95, gt=50, le=100, description="similarity from which names match")
    review_score: float = Field(93, gt=50, le=100, description="similarity from which names go to review")
    self_citation: Literal["assignee", "firm"] = Field(
        "assignee", description="whose patents count as one's own"
    )
    patent_depreciation: float = Field(0.0, ge=0, le=1, description="yearly rate, in the patent stock")
    dependence: Literal["firm_sums", "firm_years"] = Field(
        "firm_sums", description="what the median is taken over"
    )
    zeros: Literal["log1p", "missing"] = Field("log1p", description="the log of amounts that can be zero")
    missing_lags: Literal["zero", "drop"] = Field("zero", description="blank instruments of the IV Tobit")
    negative_cash_flow: Literal["keep", "drop"] = Field("keep", description="in R&D over cash flow")
    winsorise: float = Field(0.01, ge=0, lt=0.5, description="share of each variable clipped at each end")
    export_end: int | None = Field(None, description="the export's last complete fiscal year")

    @model_validator(mode="after")
    def _scores_in_order(self) -> Self:
        if self.review_score > self.accept_score:
            raise InputError("review_score is above accept_score")
        return self


def steps(options: Options) -> list[Step]:
    return [*_compustat(options), *_innovators(options), *_finance(options), *_growth(options)]


def _compustat(options: Options) -> list[Step]:
    """Table 12. External dependence is measured on all non-financial firms, before the screen on R&D."""

    def counted(label: str, formula: str) -> list[Step]:
        return [Drop(label, formula), _tally("compustat", f"Less: {label}")]

    foreign = not_usa("Not incorporated in the US", "fic")
    industries = (
        counted(label, f"{low} <= sic_code <= {high}") for label, (low, high) in _INDUSTRIES.items()
    )
    dependence = Lazy("firmsweep.papers.product_lines.columns:dependence_columns")
    return [
        sic_code(options.sic),
        Derive("sector", "floor(sic_code / 100)"),
        Derive("sector_year", "sector * 10000 + year"),
        _tally("compustat", "Compustat"),
        *(counted(foreign.label, foreign.formula) if options.us_only else []),
        *(step for pair in industries for step in pair),
        Derive("operating_flow", "fillna(oancf, fopt)", ("oancf",)),
        Compute(
            ("dependence", "long_dependence", "high_dependence"),
            dependence,
            ("sector", "capx", "operating_flow"),
        ),
        *counted("No R&D in any year", "not fillna(firm_max(xrd) > 0, 0)"),
    ]


def _innovators(options: Options) -> list[Step]:
    """Table 15."""
    first, last, start = options.first_year, options.last_year, options.first_year - options.earlier_years
    window = f"floor((year - {first}) / {options.window})"
    return [
        Compute(_PATENT_COLUMNS, Lazy("firmsweep.data.patents.columns:patent_columns"), inputs=REQUIRED),
        _tally("matched", "Firms with R&D"),
        Drop("No patent in any year", "not fillna(firm_max(patents) > 0, 0)"),
        _tally("matched", "With a patent in some year"),
        Derive("in_period", f"{first} <= year <= {last}"),
        Drop(f"Outside {start}-{last}", f"not {start} <= year <= {last}"),
        Drop(f"Firms with no row in {first}-{last}", "not firm_max(in_period)"),
        _tally("matched", f"In {first}-{last}", "in_period"),
        Derive("innovates", "fillna(xrd > 0 or patents > 0, 0)", ("fillna(xrd > 0, 0)",)),
        Drop(
            "Not continuously innovating",
            f"firm_min(group_mean(where(in_period, innovates), firm, {window})) == 0",
        ),
        _tally("matched", "Continuously innovating", "in_period"),
    ]


def _finance(options: Options) -> list[Step]:
    ratios = [
        step
        for name, base in CASH_RATIOS.items()
        for step in (
            Derive(name, _winsorised(f"cash_flow / where({base} > 0, {base})", options)),
            *(Derive(f"{name}_{lag}", f"L({name}, {lag})") for lag in (1, *INSTRUMENT_LAGS)),
        )
    ]
    divisor = "L(cash_flow)" if options.negative_cash_flow == "keep" else "L(where(cash_flow > 0, cash_flow))"
    value = "(at + prcc_f * csho - ceq{}) / at"
    return [
        Derive("crisis", f"{BREAK_YEAR} <= year <= {BREAK_YEAR + 2}"),
        Derive("cash_flow", "ib + dp"),
        *ratios,
        Derive("rd_cash_flow", f"winsorise(xrd / {divisor}, 0.05, 0.95, year)"),
        Derive("no_dividend", "not (fillna(dvc, 0) > 0 and L(fillna(dvc, 0)) > 0)"),
        Derive("tobin_q", value.format(" - fillna(txdb, 0)"), (value.format(""),)),
        Derive("sales_growth", "sale / L(where(sale > 0, sale)) - 1"),
        *(Derive(name, _winsorised(f"L({formula})", options)) for name, formula in CONTROLS.items()),
        Compute(
            ("sector_growth",),
            Lazy("firmsweep.papers.product_lines.columns:sector_growth"),
            ("sector",),
            ("value_added",),
        ),
        series("prices", options.deflator),
        Derive("real_rd", "where(xrd >= 0, 100 * xrd / prices)"),
    ]


def _growth(options: Options) -> list[Step]:
    """Growth is blank before a skipped year or a blank `emp`, neither of which is an exit."""
    growth = "where(exits, where(emp > 0, -1), L(where(emp >= 0, emp), -1) / where(emp > 0, emp) - 1)"
    columns = {
        "growth": growth,
        "log_employment": "log(emp)",
        "log_employment_1": "L(log(emp))",
        "log_long_debt": "logged(dltt)",
        "log_debt_due": "logged(dd1)",
        "age": f"year - maximum(first_year(1), {_FIRST_LISTING_YEAR})",
    }
    return [
        Compute(("exits",), Lazy("firmsweep.papers.product_lines.columns:exit_columns")),
        *(Derive(name, _winsorised(formula, options)) for name, formula in columns.items()),
        Derive("survives", "where(notna(growth), 1 - exits)"),
        Derive("post", f"year >= {BREAK_YEAR}"),
        Derive("log_employment_post", "log_employment * post"),
        Derive("log_employment_1_post", "log_employment_1 * post"),
    ]


def _winsorised(formula: str, options: Options) -> str:
    formula = formula.replace("logged", "log1p" if options.zeros == "log1p" else "log")
    return (
        f"winsorise({formula}, {options.winsorise}, {1 - options.winsorise})"
        if options.winsorise
        else formula
    )


def _tally(table: str, label: str, among: str = "1") -> Compute:
    """A row of a selection table."""

    def count(cleaning: Any, _: Options) -> None:
        rows = cleaning.frame.loc[
            cleaning.kept & cleaning.is_true(among), cleaning.frame.columns.intersection(["firm", "patents"])
        ]
        counts = {"Observations": len(rows), "Firms": int(rows["firm"].nunique())}
        patents = {"Patents": int(rows["patents"].sum())} if "patents" in rows else {}
        cleaning.about.counts.setdefault(table, {})[label] = counts | patents

    return Compute((), count)


_ANALYSES = (
    *("table_1", "table_2", "table_3", "table_4", "table_5", "table_9", "table_12"),
    *("table_13", "table_14", "table_15", "table_16", "figure_1", "figure_2", "figure_7"),
)
RECIPE = Recipe(
    "Internal innovation, financial frictions and firm growth",
    Options,
    steps,
    "Hu (2019)",
    reviews=True,
    analyses=_ANALYSES,
)

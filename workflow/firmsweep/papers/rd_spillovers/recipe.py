"""Appendix A of the online appendix on R&D spillovers. Money is in billions of 2012 dollars."""

from typing import Literal

from pydantic import Field

from firmkernels.protocol import Lazy
from firmsweep.data.recipe import Compute, Derive, Drop, Recipe, Step
from firmsweep.papers.screens import YearRange, series, sic_code

PRICE_YEAR = 2012
STARTS = ("zero", "steady", "growing")
_POSITIVE = ("sale", "at", "emp", "ppegt", "dp", "oibdp", "capx")
_CAPITAL = {"auto": ("bea_capital", "age_capital"), "bea": ("bea_capital",), "average_age": ("age_capital",)}


class Options(YearRange):
    first_year: int = Field(1963, description="first fiscal year of the long sample")
    last_year: int = Field(2016, description="last fiscal year")
    main_from: int = Field(1980, description="first fiscal year of the main sample")
    sic: Literal["sic", "sich"] = Field("sic", description="the current or the historical SIC code")
    capital: Literal["auto", "bea", "average_age"] = Field(
        "auto", description="`auto`: BEA, given its ratios"
    )
    rd_start: Literal["zero", "steady", "growing"] = Field("zero", description="a firm's first R&D stock")
    rd_depreciation: float = Field(0.15, gt=0, le=1, description="yearly depreciation of the R&D stock")
    rd_growth: float = Field(0.08, ge=0, le=1, description="growth of R&D before a firm's first year")
    rd_unit: Literal["billions", "millions"] = Field("billions", description="the unit of R in log(1 + R)")
    gaps: Literal["zero", "interpolate"] = Field("zero", description="R&D spending in a skipped year")
    lagged_productivity: Literal["fitted", "actual"] = Field("fitted", description="as in the estimator")
    draws: int = Field(60, ge=0, le=100_000, description="bootstrap draws")
    industry_draws: int = Field(200, ge=0, le=100_000, description="bootstrap draws in Table B.6")
    seed: int = Field(0, ge=0, description="of the bootstrap")


def steps(options: Options) -> list[Step]:
    return [*_screens(options), *_flows(), *_capital(options), *_rd(options), *_logs(options)]


def _screens(options: Options) -> list[Step]:
    return [
        options.outside(),
        sic_code(options.sic),
        Drop("Financial firms and utilities", "6000 <= sic_code <= 6999 or 4900 <= sic_code <= 4999"),
        *(Drop(f"Blank or non-positive {item}", f"fillna({item}, 0) <= 0") for item in _POSITIVE),
        Derive("main", f"year >= {options.main_from}"),
    ]


def _flows() -> list[Step]:
    return [
        series("deflator", "gdp_deflator", PRICE_YEAR),
        series("investment_price", "investment_price", PRICE_YEAR),
        series("wage", "wage"),
        Derive("labour_cost", "emp * wage / 1000"),  # in nominal millions, like the items
        Derive("value_added", "(oibdp + labour_cost) / deflator / 1000"),
        Derive("materials", "(sale - oibdp - labour_cost) / deflator / 1000"),
        Derive("real_sales", "sale / deflator / 1000"),
        Derive("investment", "capx / investment_price / 1000"),
        Derive("real_rd", "fillna(xrd, 0) / investment_price / 1000"),
    ]


def _capital(options: Options) -> list[Step]:
    ages = ("yearly_age", "L(yearly_age)", "L(yearly_age, 2)")
    total, count = (" + ".join(form.format(age) for age in ages) for form in ("fillna({}, 0)", "notna({})"))
    chosen, *fallbacks = _CAPITAL[options.capital]
    return [
        Derive("yearly_age", "where(dp > 0 and dpact >= 0, dpact / dp)"),
        Derive("capital_age", f"({total}) / ({count})"),
        Compute(
            ("vintage_price",),
            Lazy("firmsweep.papers.rd_spillovers.columns:vintage_price"),
            ("capital_age", "investment_price"),
        ),
        Derive("age_capital", "L(ppegt / vintage_price) / 1000"),
        Compute(
            ("capital_ratio",),
            Lazy("firmsweep.papers.rd_spillovers.columns:capital_ratio"),
            ("naics",),
            ("capital_ratios",),
        ),
        Derive("bea_capital", "L(ppent * capital_ratio / investment_price) / 1000"),
        Derive("capital", chosen, tuple(fallbacks)),
    ]


def _rd(options: Options) -> list[Step]:
    return [
        Compute(
            tuple(f"rd_stock_{start}" for start in STARTS),
            Lazy("firmsweep.papers.rd_spillovers.columns:rd_stocks"),
            ("real_rd",),
        ),
        Derive("rd_stock", f"rd_stock_{options.rd_start}"),
        Drop("Negative R&D stock", " or ".join(f"rd_stock_{start} < 0" for start in STARTS)),
    ]


def _logs(options: Options) -> list[Step]:
    unit = 1000 if options.rd_unit == "millions" else 1
    logged = ("value_added", "materials", "capital", "age_capital")
    return [
        *(Derive(f"log_{name}", f"log({name})") for name in logged),
        Derive("log_labour", "log(emp)"),
        Derive("log_materials_share", "log(materials / real_sales)"),
        Derive("log_past_investment", "log(L(investment))"),
        Derive("log_rd", f"log1p({unit} * rd_stock)"),
        *(Derive(f"log_rd_{start}", f"log1p({unit} * rd_stock_{start})") for start in STARTS),
        Derive("log_past_rd", f"log1p({unit} * maximum(L(real_rd), 0))"),
        Derive("aggregate_rd", "group_mean(log_rd, year)"),
        Derive("industry_rd", "group_mean(log_rd, gind, year)"),
        Compute((), Lazy("firmsweep.papers.rd_spillovers.columns:remarks"), ("materials", "capital")),
    ]


_ANALYSES = (
    *("table_a1", "table_a2", "table_b3", "table_b4", "table_b5", "table_b6", "table_b7"),
    *("table_b8", "table_b9", "figure_b1", "shenoy_test"),
)
RECIPE = Recipe(
    "R&D and productivity", Options, steps, "an online appendix on R&D spillovers", analyses=_ANALYSES
)

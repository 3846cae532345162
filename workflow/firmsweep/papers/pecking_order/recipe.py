"""Appendix A.1 of Ottonello and Winberry (2023)."""

from typing import Literal

from pydantic import Field

from firmkernels.protocol import Lazy
from firmsweep.data.recipe import Compute, Derive, Drop, Recipe, Step
from firmsweep.papers.screens import YearRange, not_usa, series, sic_code

RD_LAGS = range(1, 6)
EVENT_YEARS = range(-4, 5)
SIZES = {
    "capital": "ppegt / prices",
    "employment": "emp",
    "sales": "sale / prices",
    "net_worth": "net_worth / prices",
}
PRICE_YEAR = 1990


class Options(YearRange):
    first_year: int = Field(1975, description="first fiscal year of the sample")
    last_year: int = Field(2018, description="last fiscal year of the sample")
    screens: bool = Field(True, description="false drops no rows, as suits a model's panel")
    blank_rd: Literal["zero", "missing"] = Field("zero", description="what a blank `xrd` means")
    sales_years: int = Field(5, ge=1, le=5, description="how many of the five past years must have sales")
    deflator: Literal["cpi", "gdp_deflator", "investment_price", "none"] = Field(
        "cpi", description="the input that turns money into 1990 dollars"
    )
    sic: Literal["sic", "sich"] = Field("sic", description="`sich` uses the historical code where known")
    sector_digits: int = Field(
        2, ge=0, le=6, description="NAICS digits of the sector-year effects; 0: no sectors"
    )
    size_timing: Literal["lagged", "current"] = Field("lagged", description="size at the year's start or end")
    min_years: int = Field(20, ge=1, description="rows that a firm needs to be in the main sample")
    spike: Literal["at_least", "above"] = Field(
        "at_least", description="whether a rate of just 0.2 is a spike"
    )
    before_first_spike: Literal["missing", "since_entry"] = Field(
        "missing", description="years since the last spike, for a firm that has had none"
    )
    patent_year: Literal["filing", "issue"] = Field("filing", description="the date by which patents count")
    unlinked_firms: Literal["zero", "missing"] = Field("zero", description="patents of firms with no permno")
    tax_rate: float = Field(0.35, ge=0, lt=1, description="corporate rate in the tax price of investment")
    bonus_timing: Literal["average", "year_end"] = Field(
        "average", description="the year's bonus rate: the mean over its days, or that of 31 December"
    )


def event_column(years: int) -> str:
    """The column that says whether a spike took place this many years before."""
    return f"spike_{years}" if years > 0 else f"spike_lead_{-years}" if years else "spike"


def steps(options: Options) -> list[Step]:
    period = [options.outside()] if options.screens else []
    screens = _screens(options) if options.screens else []
    return [
        *period,
        *_joins(options),
        *_rates(options),
        *_spikes(options),
        *screens,
        *_over_the_sample(options),
    ]


def _joins(options: Options) -> list[Step]:
    prices = series("prices", options.deflator, PRICE_YEAR)
    patents = Lazy("firmsweep.papers.pecking_order.columns:patent_columns")
    return [
        Derive("prices", "1") if options.deflator == "none" else prices,
        Compute(("patents", "patent_value"), patents, inputs=("kpss", "links")),
        Compute(
            ("tax_price",),
            Lazy("firmsweep.papers.pecking_order.columns:tax_columns"),
            ("naics",),
            ("depreciation",),
        ),
        Derive("sector", f"prefix(naics, {options.sector_digits})" if options.sector_digits else "0"),
        Derive("sector_year", "sector * 10000 + year"),
        Derive("naics4", "prefix(naics, 4)"),
    ]


def _rates(options: Options) -> list[Step]:
    lag = int(options.size_timing == "lagged")
    return [
        Derive("investment_rate", "capx / L(ppegt)"),
        Derive("rd", "fillna(xrd, 0)" if options.blank_rd == "zero" else "xrd"),
        Derive("rd_sales", f"rd / past_mean(sale, 5, {options.sales_years})"),
        *(Derive(f"rd_sales_{years}", f"L(rd_sales, {years})") for years in RD_LAGS),
        Derive("rd_active", "rd > 0"),
        Derive("rd_before", "fillna(year > first_year(rd > 0), 0)"),
        Derive("patent_active", "patents > 0"),
        Derive("patents_per_employee", "patents / emp"),
        Derive("log_real_patent_value", "log(patent_value)"),
        Derive(
            "innovative",
            "fillna(years_since(rd > 0 or patents > 0) < 5, 0)",
            ("fillna(years_since(rd > 0) < 5, 0)",),
        ),
        Derive("net_worth", "ppegt + che - dlc - dltt"),
        Derive("gross_leverage", "(dlc + dltt) / at"),
        Derive("leverage", "(dlc + dltt - che) / at"),
        Derive("cash_flow", "(ebitda + rd) / L(ppegt)", ("(oibdp + rd) / L(ppegt)",)),
        Derive("cash_flow_1", "L(cash_flow)"),
        Derive("real_capital_per_employee", "L(ppegt / prices) / emp"),
        Derive("real_sales", "sale / prices"),
        Derive("sales_growth", "log(real_sales / L(real_sales))"),
        Derive("current_assets", "act / at"),
        *(Derive(f"log_real_{name}", f"L(log({size}), {lag})") for name, size in SIZES.items()),
    ]


def _spikes(options: Options) -> list[Step]:
    event = "spike or year == first_year(1)" if options.before_first_spike == "since_entry" else "spike"
    return [
        Derive("spike", f"investment_rate {'>=' if options.spike == 'at_least' else '>'} 0.2"),
        *(Derive(event_column(years), f"L(spike, {years})") for years in EVENT_YEARS if years),
        Derive("years_since_spike", f"years_since({event})"),
        Derive("years_since_spike_1", "L(years_since_spike)"),
    ]


def _screens(options: Options) -> list[Step]:
    negative = {"at": "assets", "sale": "sales", "capx": "capital expenditure", "xrd": "R&D"}
    return [
        sic_code(options.sic),
        Drop("Finance, insurance and real estate", "6000 <= sic_code <= 6799"),
        Drop("Utilities", "4900 <= sic_code <= 4999"),
        Drop("Nonoperating establishments and conglomerates", "sic_code in (9995, 9997)"),
        not_usa("Not incorporated in the US", "fic"),
        *(Drop(f"Negative {meaning}", f"{item} < 0") for item, meaning in negative.items()),
        Drop(f"Gross capital below $5 million of {PRICE_YEAR}", "ppegt / prices < 5"),
        Drop("Acquisitions above 20% of assets", "aqc / at > 0.2"),
        Drop("Investment rate above 1", "investment_rate > 1"),
        Drop("R&D above 30% of sales", "rd_sales > 0.3"),
        Drop("Gross leverage negative or above 10", "not 0 <= gross_leverage <= 10"),
    ]


def _over_the_sample(options: Options) -> list[Step]:
    sectoral = "group_mean(investment_rate, prefix(naics, 2)) + group_sd(investment_rate, prefix(naics, 2))"
    return [
        *(Derive(f"log_{name}", f"standardise(log_real_{name})") for name in (*SIZES, "patent_value")),
        Derive("capital_per_employee", "standardise(real_capital_per_employee)"),
        Derive("sectoral_spike", f"investment_rate >= {sectoral}"),
        Derive("long_lived", f"firm_count(year) >= {options.min_years}"),
    ]


_ANALYSES = (
    *("table_1", "table_2", "table_5", "figure_1", "figure_2", "table_a1", "table_a2"),
    *("table_a3", "table_a4", "figure_a1", "figure_a2", "figure_a3", "figure_a4", "figure_a5"),
    "figure_a6",
)
RECIPE = Recipe(
    "The pecking order of firm growth", Options, steps, "Ottonello and Winberry (2023)", analyses=_ANALYSES
)

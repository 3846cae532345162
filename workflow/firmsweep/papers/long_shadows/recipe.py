"""Appendix D of Benedetti-Fasil et al. (2024). Years are calendar years of `datadate`."""

from typing import Literal

from pydantic import Field

from firmkernels.protocol import Lazy
from firmsweep.data.recipe import Compute, Derive, Drop, Recipe, Redate, Step
from firmsweep.papers.screens import YearRange, not_usa, series

PRICE_YEAR = 1987
RANKINGS = {"profit": "pi / prices", "margin": "pi / sale"}
_GROWTH = {
    "log": "log({0} / L({0}))",
    "percent": "{0} / L({0}) - 1",
    "symmetric": "2 * ({0} - L({0})) / ({0} + L({0}))",
}


class Options(YearRange):
    first_year: int = Field(1987, description="first calendar year of the balanced panel")
    last_year: int = Field(2019, description="last calendar year of the balanced panel")
    growth: Literal["log", "percent", "symmetric"] = Field("log", description="the formula of growth rates")
    winsorise: float = Field(0.0, ge=0, lt=0.5, description="share of R&D growth clipped at each end")
    balance: Literal["rd", "rows"] = Field("rd", description="`rd`: a firm must also report `xrd` every year")
    manufacturing: Literal["pooled", "separate"] = Field("pooled", description="NAICS 31, 32 and 33")
    min_firms: int = Field(10, ge=1, description="firms that an industry needs")
    cluster: Literal["firm", "industry", "year"] = Field("firm", description="how errors are clustered")


def joined_sectors(options: Options) -> dict[int, int]:
    """The two-digit sectors that count as another. The BEA does not split retail or transport by them."""
    return {45: 44, 49: 48} | ({32: 31, 33: 31} if options.manufacturing == "pooled" else {})


def steps(options: Options) -> list[Step]:
    return [*_reports(options), *_industries(options), *_balance(options), *_rankings()]


def _reports(options: Options) -> list[Step]:
    return [
        Compute(
            ("end_year", "end_month"), Lazy("firmsweep.papers.long_shadows.columns:year_ends"), ("datadate",)
        ),
        Derive("calendar_year", "fillna(end_year, year)", ("year",)),
        not_usa("Not incorporated in the US", "fic"),
        not_usa("Headquarters not in the US", "loc"),
        options.outside("calendar_year"),
        Drop("Firms with two reports for a fiscal year", "firm_max(reports_in_year) > 1"),
        Drop(
            "Firms with two reports in a calendar year",
            "firm_max(group_count(year, firm, calendar_year)) > 1",
        ),
        Drop("Firms that change their reporting month", "firm_max(end_month) > firm_min(end_month)"),
        Redate("calendar_year"),
        series("prices", "cpi", PRICE_YEAR),
        Derive("real_rd", "where(xrd >= 0, xrd / prices)"),
        Derive("rd_growth", _GROWTH[options.growth].format("real_rd")),
    ]


def _industries(options: Options) -> list[Step]:
    def industry(code: str) -> str:
        sector = f"prefix({code}, 2)"
        moves = (f" - {old - new} * ({sector} == {old})" for old, new in joined_sectors(options).items())
        return sector + "".join(moves)

    output = Lazy("firmsweep.papers.long_shadows.columns:industry_output")
    return [
        Derive("current_industry", industry("naics")),
        Derive("past_industry", industry("naicsh")),
        Drop("Firms that change industry", "firm_max(past_industry) > firm_min(past_industry)"),
        Derive(
            "industry",
            "fillna(firm_max(past_industry), current_industry)",
            ("current_industry", "firm_max(past_industry)"),
        ),
        Drop("No NAICS code", "isna(industry)"),
        Compute(("gross_output",), output, ("industry",), ("gross_output",)),
        Drop("No gross output for the industry and year", "isna(gross_output)"),
        Derive("real_output", "gross_output / prices"),
        Derive("output_growth", _GROWTH[options.growth].format("real_output")),
    ]


def _balance(options: Options) -> list[Step]:
    period, years = f"{options.first_year}-{options.last_year}", options.last_year - options.first_year + 1
    reported = Drop("Firms that do not report R&D in every year", f"firm_count(xrd) < {years}")
    clipped = Derive("rd_growth", f"winsorise(rd_growth, {options.winsorise}, {1 - options.winsorise})")
    return [
        Drop(f"Firms not present in every year of {period}", f"firm_count(year) < {years}"),
        *([reported] if options.balance == "rd" else []),
        Drop(
            f"Industries of fewer than {options.min_firms} firms",
            f"group_firms(industry) < {options.min_firms}",
        ),
        *([clipped] if options.winsorise else []),
    ]


def _rankings() -> list[Step]:
    quartiles = Lazy("firmsweep.papers.long_shadows.columns:quartiles")

    def ranked(name: str) -> Compute:
        column = f"{name}_quartile"
        return Compute((column,), lambda cleaning, _: {column: quartiles(cleaning, name)}, (name, "industry"))

    return [*(Derive(name, formula) for name, formula in RANKINGS.items()), *map(ranked, RANKINGS)]


_ANALYSES = ("table_3", "table_5")
RECIPE = Recipe(
    "The cyclicality of R&D by profitability",
    Options,
    steps,
    "Benedetti-Fasil et al. (2024)",
    analyses=_ANALYSES,
)

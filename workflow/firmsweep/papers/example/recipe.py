"""Investment rates from the example panel, which has net capital but no capital expenditure."""

from pydantic import Field

from firmsweep.core.spec import Strict
from firmsweep.data.recipe import Derive, Drop, Recipe, Step


class Options(Strict):
    depreciation: float = Field(0.08, ge=0, le=1, description="yearly rate, added to the growth of capital")


def steps(options: Options) -> list[Step]:
    return [
        Derive("lagged_capital", "L(capital)"),
        Derive("investment_rate", f"capital / lagged_capital - 1 + {options.depreciation}"),
        Derive("employment_growth", "L(employment, -1) / employment - 1"),
        Drop("No capital in the year before", "isna(investment_rate)"),
        Drop("Investment rate outside [-1, 1]", "abs(investment_rate) > 1"),
        Derive("log_capital", "standardise(log(lagged_capital))"),
    ]


RECIPE = Recipe("Investment rates from net capital", Options, steps)

"""From means over firms to the aggregates of a balanced growth path, in units of Z."""

import math
from typing import NamedTuple

from firmkernels.models.pecking_order.year import Year, make_year, profit_scale
from firmkernels.protocol import Point


class Accounts(NamedTuple):
    success: float
    growth: float
    interest_rate: float
    capital: float
    scale: float  # the mean of q^(1-alpha) k^alpha, which is output when there is no labour
    output: float
    rd: float
    consumption: float
    shadow: float
    wage: float


def steady_year(point: Point, success: float, shadow: float, wage: float, capital: float = 0.0) -> Year:
    """The prices of a balanced path on which the mean chance of success is `success`."""
    growth_z = math.exp(point["sigma_eps"] ** 2 / 2) * (1 + math.expm1(point["step"]) * success)
    gross_rate = growth_z ** ((1 + point["spillover"]) / point["eis"]) / point["beta"]
    return make_year(point, point, growth_z, gross_rate, capital, shadow, wage)


def capital_per_survivor(point: Point) -> float:
    """K over survivors' mean capital, given that entrants get a share of K itself."""
    return (1 - point["exit_rate"]) / (1 - point["exit_rate"] * point["entrant_capital"])


def entrant_scale(year: Year) -> float:
    """Entrants' part of next year's mean of q^(1-alpha) k^alpha. `year` may hold arrays."""
    dispersion = math.e ** (-year.alpha * (1 - year.alpha) * year.entrant_sd**2 / 2)
    return year.exit_now * year.entrant_mean**year.alpha * dispersion


def add_up(
    point: Point, year: Year, wage: float, success: float, k: float, rd: float, sales: float
) -> Accounts:
    """The last four arguments are productivity-weighted means of continuing firms' choices."""
    survival, factor = 1 - year.exit_now, year.growth_z * year.trend
    capital = capital_per_survivor(point) * k / factor
    scale = survival * sales / factor + entrant_scale(
        year._replace(entrant_mean=point["entrant_capital"] * capital)
    )
    output = scale * profit_scale(point, wage) / (1 - point["labour_share"])
    consumption = output - (factor - 1 + point["delta"]) * capital - survival * rd
    rate = year.gross_rate - 1
    return Accounts(
        success, factor - 1, rate, capital, scale, output, survival * rd, consumption, year.shadow, wage
    )


def hours(point: Point, accounts: Accounts) -> float:
    return point["labour_share"] * accounts.output / accounts.wage

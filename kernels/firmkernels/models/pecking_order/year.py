"""Everything that firms take as given between one year and the next."""

from typing import Any, NamedTuple

import numpy as np

from firmkernels.numerics.compile import kernel
from firmkernels.protocol import Point

GAIN, YIELD, CHANCE = range(3)  # rows of `draws`: gam, gam^(1-alpha), probability given the R&D outcome


class Year(NamedTuple):
    """Prices and parameters of year t; those marked "next" belong to t + 1."""

    gross_rate: float  # R
    trend: float  # GA = A'/A
    shadow: float  # the planner's L, next
    margin: float  # profit after wages and tax per unit of gam^(1-alpha) k^alpha, next
    earnings_limit: float  # debt allowed per unit of the same
    growth_z: float  # Gz, the growth factor of mean productivity
    entrant_mean: float  # entrants' mean capital, next
    entrant_sd: float  # s.d. of their log k/z, next
    price: float  # p
    rd_price: float  # c
    resale: float  # p (1 - delta), next
    theta: float
    payout_leverage: float
    eta0: float
    step: float
    sigma_eps: float
    alpha: float  # next
    exit_now: float
    exit_next: float


class Wedges(NamedTuple):
    """How the social prices of appendix F differ from the market's."""

    markdown: float  # the social wage over the market wage, less 1, next
    labour_share: float  # next
    patience: float  # R over the social gross rate


def capital_price(point: Point) -> Any:
    return (1 - point["tau"] * point["zeta"]) * (1 - point["capital_subsidy"])


def profit_scale(point: Point, wage: Any) -> Any:
    """Profit per unit of q^(1-alpha) k^alpha once labour is hired; 1 at a wage of 1, or without labour."""
    return wage ** (-point["labour_share"] / (1 - point["labour_share"]))


def entrant_sd_z(point: Point) -> Any:
    given = point["entrant_sd_z"]
    return given + (given < 0) * (point["step"] - given)


def entrant_mean(point: Point, capital: Any) -> Any:
    """Entrants' mean capital, where all firms' is `capital`."""
    return point["entrant_capital"] * (1.0 if point["entrants_in_levels"] else capital)


def make_year(
    now: Point, later: Point, growth_z: Any, gross_rate: Any, capital: Any, shadow: Any, wage: Any
) -> Year:
    """`capital`, `shadow` and `wage` are next year's. Numbers give one year, and arrays give many."""
    profit = profit_scale(later, wage)
    return Year(
        gross_rate,
        growth_z ** now["spillover"],
        shadow,
        (1 - later["tau"]) * profit,
        now["earnings_limit"] * profit,
        growth_z,
        entrant_mean(later, capital),
        (entrant_sd_z(later) ** 2 + later["entrant_sd_k"] ** 2) ** 0.5,
        capital_price(now),
        (1 - now["tau"]) * (1 - now["subsidy"]),
        capital_price(now if later["resale_at_cost"] else later) * (1 - later["delta"]),
        now["theta"],
        now["payout_leverage"],
        now["eta0"],
        now["step"],
        now["sigma_eps"],
        later["alpha"],
        now["exit_rate"],
        later["exit_rate"],
    )


@kernel
def make_draws(year: Year, rule: np.ndarray) -> np.ndarray:
    """Next year's outcomes: failures, then successes. E[exp(eps)] is made exact, or mass would leak."""
    count = rule.shape[1]
    mean = 0.0
    for j in range(count):
        mean += rule[1, j] * np.exp(year.sigma_eps * rule[0, j])
    centre = np.log(year.trend / mean) + year.sigma_eps**2 / 2
    draws = np.empty((3, 2 * count))
    for s in range(2):
        for j in range(count):
            log_gain = centre + s * year.step + year.sigma_eps * rule[0, j]
            draws[GAIN, s * count + j] = np.exp(log_gain)
            draws[YIELD, s * count + j] = np.exp((1 - year.alpha) * log_gain)
            draws[CHANCE, s * count + j] = rule[1, j]
    return draws

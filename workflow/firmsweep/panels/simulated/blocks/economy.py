"""Prices, wages, each sector's business cycle, and the tax price of investment."""

import numpy as np
import pandas as pd

from firmsweep.panels.joins.taxes import FEDERAL_BONUS, tax_price, yearly_bonus
from firmsweep.panels.simulated.world import YEARS, World

ORDER = 0
# Invented pairs of codes: NAICS, SIC, the sector of gross output, and z0, the value of depreciation deductions.
INDUSTRIES = pd.DataFrame(
    [
        ("325412", 2834, "31-33", 0.86),
        ("334413", 3674, "31-33", 0.93),
        ("333120", 3531, "31-33", 0.80),
        ("336111", 3711, "31-33", 0.74),
        ("311230", 2043, "31-33", 0.70),
        ("511210", 7372, "51", 0.94),
        ("517110", 4813, "51", 0.72),
        ("541710", 8731, "54", 0.90),
        ("423430", 5045, "42", 0.84),
        ("452910", 5331, "44-45", 0.78),
        ("211111", 1311, "21", 0.88),
        ("111998", 100, "11", 0.82),
        ("522110", 6020, "52", 0.91),
        ("221122", 4911, "22", 0.68),
        ("999990", 9995, None, 0.85),
    ],
    columns=["naics", "sic", "sector", "z0"],
)
TAX_RATE = 0.35
_CYCLE_PERSISTENCE, _CYCLE_SD = 0.8, 0.05


def setup(world: World) -> None:
    random = world.random("economy")

    def path(start: float, growth: float, sd: float) -> np.ndarray:
        return start * np.exp(np.cumsum(random.normal(growth, sd, len(YEARS))))

    macro = world.macro
    macro["cpi"] = path(38, 0.035, 0.012)
    macro["gdp_deflator"] = macro["cpi"] * path(0.55, -0.003, 0.003)
    macro["investment_price"] = macro["cpi"] * path(1.0, -0.005, 0.004)
    macro["wage"] = macro["cpi"] * path(160, 0.004, 0.006)
    macro["prices"] = macro["cpi"] / macro.at[1990, "cpi"]
    macro["bonus"] = yearly_bonus(FEDERAL_BONUS)

    sectors = INDUSTRIES["sector"].dropna().unique()
    cycles = random.normal(0, _CYCLE_SD, (len(YEARS), len(sectors)))
    for row in range(1, len(YEARS)):
        cycles[row] += _CYCLE_PERSISTENCE * cycles[row - 1]
    world.tables["cycles"] = pd.DataFrame(cycles, macro.index, sectors)


def step(world: World) -> None:
    def cycle(year: int) -> np.ndarray:
        return (
            world.tables["cycles"]
            .loc[min(year, YEARS[-1])]
            .reindex(world.fixed("sector"))
            .fillna(0)
            .to_numpy()
        )

    # That of the calendar year in which the fiscal year ends.
    world["cycle"] = np.where(world.fixed("month") < 6, cycle(world.year + 1), cycle(world.year))
    with_bonus, without = (
        tax_price(world.fixed("z0"), rate, TAX_RATE) for rate in (world.series("bonus"), 0)
    )
    world["tax_price_change"] = with_bonus - without

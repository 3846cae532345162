"""The simulated economy, and which firms are listed in it."""

import numpy as np
import pandas as pd

from firmsweep.data.inputs.taxes import FEDERAL_BONUS, tax_price, yearly_bonus
from firmsweep.data.simulated.world import YEARS, World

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

# Core firms are listed throughout, always do R&D and report cleanly, so that a balanced panel exists.
_CORE_SHARE = 0.12
_CORE_INDUSTRIES = (0, 1, 2, 5, 6, 7)
_WEIGHTS = np.array([10, 12, 10, 6, 6, 10, 6, 6, 5, 7, 5, 1, 9, 4, 1])
_SYLLABLES = "AL BOR CA DEN EX FAR GLO HEL IN JUN KOR LUM MER NOV OR PRI QUA RAD SOL TER UL VEN WES XY ZEN"
_TRADES = "SYSTEMS,INTERNATIONAL,LABORATORIES,MANUFACTURING,TECHNOLOGIES,INDUSTRIES,& SONS"

EXIT_RATE = 0.04


def draw_economy(world: World) -> None:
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


def move_economy(world: World) -> None:
    """Prices, wages, each sector's business cycle, and the tax price of investment."""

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


def draw_firms(world: World) -> None:
    """Who the firms are."""
    random, firms = world.random("firms"), world.firms
    number = np.arange(world.size)
    firms["gvkey"], firms["core"] = 1001 + 3 * number, number < _CORE_SHARE * world.size
    drawn = random.choice(len(INDUSTRIES), world.size, p=_WEIGHTS / _WEIGHTS.sum())
    industry = np.where(firms["core"], np.take(_CORE_INDUSTRIES, number // 4, mode="wrap"), drawn)
    for name, column in INDUSTRIES.items():
        firms[name] = column.to_numpy()[industry]
    firms["unprofitable"] = number % 4 == 0  # just a quarter of each industry's core firms
    firms["conml"] = _names(random, world.size)
    firms["month"] = random.choice([12, 12, 12, 12, 9, 6, 3, 1], world.size)  # of the fiscal year's end
    entry = np.maximum(YEARS[0], random.integers(YEARS[0] - 18, YEARS[-1] - 5, world.size))
    firms["entry_year"] = np.where(firms["core"], YEARS[0], entry)


def _names(random: np.random.Generator, count: int) -> list[str]:
    syllables = _SYLLABLES.split()
    digits = np.unravel_index(random.choice(len(syllables) ** 4, count, replace=False), [len(syllables)] * 4)
    stems = ("".join(syllables[digit] for digit in word) for word in zip(*digits, strict=True))
    parts = zip(
        stems,
        random.choice(_TRADES.split(","), count),
        random.choice(["INC", "CORP", "CO"], count),
        strict=True,
    )
    return [" ".join(words).title() for words in parts]


def list_firms(world: World) -> None:
    """When firms are listed. The channel `exit` adds to the chance that last year was a firm's last."""
    leaves = (world.uniform("exit") < EXIT_RATE + world.pull("exit")) & ~world.fixed("core")
    world["present"] = (world.fixed("entry_year") == world.year) | ((world.past("present") == 1) & ~leaves)

"""Who the firms are."""

import numpy as np

from firmsweep.panels.simulated.blocks.economy import INDUSTRIES
from firmsweep.panels.simulated.world import YEARS, World

ORDER = 1
# Core firms are listed throughout, always do R&D and report cleanly, so that a balanced panel exists.
_CORE_SHARE = 0.12
_CORE_INDUSTRIES = (0, 1, 2, 5, 6, 7)
_WEIGHTS = np.array([10, 12, 10, 6, 6, 10, 6, 6, 5, 7, 5, 1, 9, 4, 1])
_SYLLABLES = "AL BOR CA DEN EX FAR GLO HEL IN JUN KOR LUM MER NOV OR PRI QUA RAD SOL TER UL VEN WES XY ZEN"
_TRADES = (
    "SYSTEMS",
    "INTERNATIONAL",
    "LABORATORIES",
    "MANUFACTURING",
    "TECHNOLOGIES",
    "INDUSTRIES",
    "& SONS",
)


def setup(world: World) -> None:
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
        stems, random.choice(_TRADES, count), random.choice(["INC", "CORP", "CO"], count), strict=True
    )
    return [" ".join(words).title() for words in parts]

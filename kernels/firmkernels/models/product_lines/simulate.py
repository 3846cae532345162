"""Seeded panels from an economy of interacting firms, simulated event by event and off the grid.

Only the policies and the entry rate come from the solution. A capture takes a real line from a real firm, so growth,
creative destruction and the distribution are outcomes of the simulation.
"""

import math

import numpy as np

from firmkernels.errors import InputError
from firmkernels.models.product_lines.equilibrium import Economy
from firmkernels.models.product_lines.solve import equilibrium
from firmkernels.numerics.compile import kernel
from firmkernels.protocol import Point, Unsolved, heartbeat

LINES, NAME, INTERNAL, EXTERNAL = range(4)  # the columns of a firm's counts
_BATCH = 1_000_000  # candidate events drawn at once


def simulate(point: Point, firms: int, years: int, seed: int) -> dict[str, np.ndarray]:
    """About `firms` firms a year, starting from the stationary distribution."""
    if (point["capture_weights"], point["growth_rule"]) != ("lines", "normalised"):
        raise InputError(
            "only the default capture_weights and growth_rule describe an economy that can be simulated"
        )
    try:
        economy, _ = equilibrium(point)
    except Unsolved as failure:
        raise InputError(f"there is nothing to simulate: {failure.message}") from None
    population = Population(economy, firms, np.random.default_rng(seed))
    rows = [population.year(year) for year in range(years)]
    return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}


class Population:
    """A fixed number of lines. Firms sit in slots, of which there is one more than there are lines."""

    def __init__(self, economy: Economy, firms: int, rng: np.random.Generator) -> None:
        self.economy, self.rng, grid = economy, rng, economy.grid
        mass = np.maximum(economy.mass, 0).ravel()
        row, node = np.divmod(rng.choice(mass.size, firms, p=mass / mass.sum()), len(grid.z))
        self.owner = np.repeat(np.arange(firms), row + 1)
        slots = len(self.owner) + 1
        self.counts, self.z = np.zeros((slots, 4), np.int64), np.ones(slots)
        self.counts[:firms, LINES], self.counts[:firms, NAME], self.z[:firms] = (
            row + 1,
            range(firms),
            grid.z[node],
        )
        self.vacant = np.arange(slots)[::-1].copy()
        self.tally = np.array([slots - firms, firms])  # vacant slots, and names given
        self._detrend()
        self.log_trend = 0.0
        self.rates = (
            np.array([economy.research.internal_rate, economy.research.external_rate]) / grid.n[:, None]
        )

    def _detrend(self) -> float:
        """Rescale productivity to a mean q of 1, and return the log of the divisor."""
        power = self.economy.grid.power
        trend = np.mean(self.z[self.owner] ** power) ** (1 / power)
        self.z[self.counts[:, LINES] > 0] /= trend
        return math.log(trend)

    def year(self, year: int) -> dict[str, np.ndarray]:
        """The firms alive at the start of a year, and what becomes of them in it."""
        point, power = self.economy.point, self.economy.grid.power
        slot = np.flatnonzero(self.counts[:, LINES])
        lines, name, z, log_trend = (
            self.counts[slot, LINES],
            self.counts[slot, NAME],
            self.z[slot],
            self.log_trend,
        )
        size, level = lines * z**power, math.exp(log_trend)
        patents = self._advance()[slot]
        stays = (self.counts[slot, NAME] == name) & (self.counts[slot, LINES] > 0)
        return {
            "firm": name,
            "year": np.full(len(slot), year),
            "lines": lines,
            "emp": size,
            "log_emp": np.log(size),
            "log_productivity": np.log(z),
            "log_trend": np.full(len(slot), log_trend),
            "sale": level * point["demand"] * size,
            "xrd": level * self._research(lines, z),
            "internal_patents": patents[:, 0],
            "external_patents": patents[:, 1],
            "exit": 1.0 - stays,
            "emp_growth": stays * self.counts[slot, LINES] * self.z[slot] ** power / size - 1,
            "productivity_growth": np.where(
                stays, np.log(self.z[slot] / z) + self.log_trend - log_trend, np.nan
            ),
        }

    def _research(self, lines: np.ndarray, z: np.ndarray) -> np.ndarray:
        grid, research = self.economy.grid, self.economy.research
        intensity = (research.internal_outlay + research.external_outlay) / (
            self.economy.firms.own_share * grid.size
        )
        place = np.clip((np.log(z) - grid.log_z[0]) / grid.step, 0, len(grid.z) - 1) + (lines - 1) * len(
            grid.z
        )
        return np.interp(place, np.arange(intensity.size), intensity.ravel()) * lines * z**grid.power

    def _advance(self) -> np.ndarray:
        """A year of events. Returns the internal and external patents of the firms that began it, by slot."""
        economy, grid = self.economy, self.economy.grid
        ceiling = economy.entry + float(self.rates.sum(axis=0).max())
        terms = np.array([economy.entry, ceiling, grid.power, grid.log_z[0], grid.step, self.tally[1]])
        gains = 1 + economy.point["step_internal"], 1 + economy.point["step_external"]
        self.counts[:, INTERNAL:] = 0
        events = int(self.rng.poisson(ceiling * len(self.owner)))
        for done in range(0, events, _BATCH):
            heartbeat()
            draws = self.rng.random((min(_BATCH, events - done), 3))
            _events(draws, self.rates, terms, gains, self.owner, self.counts, self.z, self.vacant, self.tally)
        self.log_trend += self._detrend()
        return self.counts[:, INTERNAL:].copy()


@kernel
def _events(
    draws: np.ndarray,
    rates: np.ndarray,
    terms: np.ndarray,
    gains: tuple[float, float],
    owner: np.ndarray,
    counts: np.ndarray,
    z: np.ndarray,
    vacant: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Each line proposes events at the rate `ceiling`, and its owner accepts them at its own rates per line."""
    entry, ceiling, power, lowest, step, first_new = (
        terms[0],
        terms[1],
        terms[2],
        terms[3],
        terms[4],
        terms[5],
    )
    lines, total = len(owner), 0.0
    for line in range(lines):
        total += z[owner[line]] ** power
    for event in range(len(draws)):
        firm, line = owner[int(draws[event, 0] * lines)], int(draws[event, 1] * lines)
        n, loser, luck = counts[firm, LINES], owner[line], draws[event, 2] * ceiling - entry
        place = (math.log(z[firm]) - math.log(total / lines) / power - lowest) / step
        place = min(max(place, 0.0), rates.shape[2] - 1.000001)
        i, share = int(place), place - int(place)
        internal = (1 - share) * rates[0, n - 1, i] + share * rates[0, n - 1, i + 1]
        external = (1 - share) * rates[1, n - 1, i] + share * rates[1, n - 1, i + 1]
        if 0 <= luck < internal:
            total += n * z[firm] ** power * (gains[0] ** power - 1)
            z[firm] *= gains[0]
            counts[firm, INTERNAL] += counts[firm, NAME] < first_new
        elif luck < 0 or (luck < internal + external and loser != firm):  # entry, or an incumbent's capture
            if luck < 0:
                tally[0] -= 1
                firm, n = vacant[tally[0]], 0
                counts[firm, NAME] = tally[1]
                tally[1] += 1
            total -= n * z[firm] ** power + z[loser] ** power
            z[firm] = (n * z[firm] + gains[1] * z[loser]) / (n + 1)
            total += (n + 1) * z[firm] ** power
            owner[line], counts[firm, LINES] = firm, n + 1
            counts[firm, EXTERNAL] += counts[firm, NAME] < first_new
            counts[loser, LINES] -= 1
            if counts[loser, LINES] == 0:
                vacant[tally[0]] = loser
                tally[0] += 1

"""The true history of the simulated firms, before any of it is reported."""

import zlib
from typing import Any

import numpy as np
import pandas as pd

YEARS = np.arange(1970, 2020)


class World:
    """Every firm lives through every year; `present` says when it is listed.

    `world["capx"]` is this year's value by firm, and `world.past("capx")` last year's. A variable that is
    named like a Compustat item is exported, in nominal millions.
    """

    def __init__(self, firms: int, seed: int) -> None:
        self.size, self.seed = firms, seed
        self.firms = pd.DataFrame(index=range(firms))  # what never changes
        self.macro = pd.DataFrame(index=pd.Index(YEARS, name="year"))
        self.tables: dict[str, pd.DataFrame] = {}  # anything else that side files are made from
        self.history: dict[str, np.ndarray] = {}  # years by firms
        self.year = int(YEARS[0])
        self._generators: dict[str, np.random.Generator] = {}
        self.pushes: dict[tuple[str, int], Any] = {}
        self._pulled: set[tuple[str, int]] = set()

    def random(self, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that a new draw in one place changes no other's."""
        if purpose not in self._generators:
            self._generators[purpose] = np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])
        return self._generators[purpose]

    def normal(self, purpose: str, sd: float = 1.0) -> np.ndarray:
        return self.random(purpose).normal(0, sd, self.size)

    def uniform(self, purpose: str) -> np.ndarray:
        return self.random(purpose).random(self.size)

    def fixed(self, name: str) -> np.ndarray:
        return self.firms[name].to_numpy()

    def series(self, name: str) -> float:
        return float(self.macro.at[self.year, name])

    def __getitem__(self, name: str) -> np.ndarray:
        return self.history[name][self.year - YEARS[0]]

    def __setitem__(self, name: str, values: Any) -> None:
        if name not in self.history:
            self.history[name] = np.full((len(YEARS), self.size), np.nan)
        self[name][:] = values

    def past(self, name: str, start: Any = 0.0, years: int = 1) -> np.ndarray:
        """The value `years` ago or, before the first year, `start`."""
        row = self.year - years - YEARS[0]
        return self.history[name][row] if row >= 0 else np.zeros(self.size) + start

    def push(self, channel: str, effect: Any) -> None:
        """Add to what a later step will `pull` in this year."""
        assert (channel, self.year) not in self._pulled, (
            f"{channel} is already set: push to it earlier in the year"
        )
        self.pushes[channel, self.year] = self.pushes.get((channel, self.year), 0.0) + effect

    def pull(self, channel: str) -> Any:
        self._pulled.add((channel, self.year))
        return self.pushes.pop((channel, self.year), 0.0)

    def rows(self) -> pd.DataFrame:
        """A row for each listed firm and year, with every variable and the firm's fixed traits."""
        firm, year = np.nonzero(self.history["present"].T)
        columns = {name: values[year, firm] for name, values in self.history.items()}
        return (
            self.firms.iloc[firm].reset_index(drop=True).join(pd.DataFrame({"fyear": YEARS[year], **columns}))
        )

"""The equations and instruments of a dynamic panel, built for a few firms at a time and kept sparse."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

_BLOCK_ROWS = 4096


@dataclass(frozen=True)
class Lags:
    """A variable whose levels `first` to `last` years back instrument the differenced equation."""

    values: np.ndarray
    first: int
    last: int


@dataclass(frozen=True)
class Block:
    """Some firms' differenced equations, followed in a system by their equations in levels."""

    y: np.ndarray
    x: np.ndarray
    z: sparse.csr_array
    from_levels: sparse.csr_array  # equations by rows: it turns any column into its equations' values
    firm: np.ndarray  # from 0
    earlier: np.ndarray  # the differenced equation 1 and 2 years before each, or -1

    def by_firm(self, weights: np.ndarray) -> sparse.csr_array:
        """Multiplying by this gives each firm's weighted sum over its equations."""
        return sparse.csr_array((weights, (self.firm, np.arange(len(weights)))))


@dataclass(frozen=True)
class DynamicPanel:
    """Rows are sorted by firm, and may have blanks. A blank instrument counts as zero."""

    firm: np.ndarray  # from 0
    period: np.ndarray  # from 0
    y: np.ndarray
    x: np.ndarray
    iv: np.ndarray  # each is one instrument for both equations
    lags: Sequence[Lags]
    system: bool
    collapse: bool
    dummies: np.ndarray  # the periods that have one. They, and a system's constant, follow x and iv

    @cached_property
    def complete(self) -> np.ndarray:
        return np.isfinite(self.y) & np.isfinite(self.x).all(axis=1)

    @cached_property
    def differenced(self) -> np.ndarray:
        follows = (np.diff(self.firm) == 0) & (np.diff(self.period) == 1)
        return self.complete & np.append(False, follows & self.complete[:-1])

    @cached_property
    def _columns(self) -> list[tuple[Lags, int, bool, np.ndarray]]:
        """For each variable, lag and equation, its instrument's column in each period, or -1 if it has none."""
        found, start, periods = [], 0, self.period.max() + 1
        seen = np.full((self.firm[-1] + 1, periods), -1)
        seen[self.firm, self.period] = np.arange(len(self.firm))
        for variable in self.lags:
            depths = [(lag, False) for lag in range(variable.first, min(variable.last + 1, periods))]
            for lag, in_levels in depths + ([(variable.first - 1, True)] if self.system else []):
                rows = np.flatnonzero(self.complete if in_levels else self.differenced)
                values = _lagged(variable.values, seen, self.firm[rows], self.period[rows], lag, in_levels)
                used = np.bincount(self.period[rows][values != 0], minlength=periods) > 0
                places = np.where(used, start + (0 if self.collapse else used.cumsum() - 1), -1)
                found.append((variable, lag, in_levels, places))
                start = max(start, places.max() + 1)
        return found

    @property
    def lag_columns(self) -> int:
        return int(max((places.max() + 1 for *_, places in self._columns), default=0))

    def blocks(self) -> Iterator[Block]:
        edges = [*np.unique(np.searchsorted(self.firm, self.firm[::_BLOCK_ROWS])), len(self.firm)]
        for start, stop in pairwise(edges):
            if (self.complete if self.system else self.differenced)[start:stop].any():
                yield self._block(slice(start, stop))

    def _block(self, rows: slice) -> Block:
        firm, period = self.firm[rows] - self.firm[rows.start], self.period[rows]
        changes, levels = (
            np.flatnonzero(self.differenced[rows]),
            np.flatnonzero(self.complete[rows] & self.system),
        )
        pick = sparse.eye_array(len(firm), format="csr")
        from_levels = sparse.vstack([pick[changes] - pick[changes - 1], pick[levels]], format="csr")
        fixed = np.column_stack([period[:, None] == self.dummies, np.ones((len(firm), int(self.system)))])
        x, iv = (from_levels @ np.hstack([part[rows], fixed]) for part in (self.x, self.iv))

        seen = np.full((firm[-1] + 1, self.period.max() + 1), -1)
        seen[firm, period] = np.arange(rows.start, rows.stop)
        lagged = self._lag_instruments(seen, firm, period, changes, levels)
        z = sparse.hstack([lagged, sparse.csr_array(np.nan_to_num(iv))], format="csr")

        seen[:] = -1
        seen[firm[changes], period[changes]] = np.arange(len(changes))
        earlier = np.array([_rows_back(seen, firm[changes], period[changes], lag) for lag in (1, 2)])
        return Block(from_levels @ self.y[rows], x, z, from_levels, firm[np.append(changes, levels)], earlier)

    def _lag_instruments(
        self, seen: np.ndarray, firm: np.ndarray, period: np.ndarray, changes: np.ndarray, levels: np.ndarray
    ) -> sparse.csr_array:
        entries = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for variable, lag, in_levels, places in self._columns:
            rows = levels if in_levels else changes
            values = _lagged(variable.values, seen, firm[rows], period[rows], lag, in_levels)
            filled = np.flatnonzero(values)
            entries.append((values[filled], filled + in_levels * len(changes), places[period[rows][filled]]))
        values, equations, columns = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array(
            (values, (equations, columns)), (len(changes) + len(levels), self.lag_columns)
        )


def _rows_back(seen: np.ndarray, firm: np.ndarray, period: np.ndarray, lag: int) -> np.ndarray:
    then = period - lag
    return np.where((then >= 0) & (then < seen.shape[1]), seen[firm, np.clip(then, 0, seen.shape[1] - 1)], -1)


def _lagged(
    values: np.ndarray, seen: np.ndarray, firm: np.ndarray, period: np.ndarray, lag: int, difference: bool
) -> np.ndarray:
    def level(back: int) -> np.ndarray:
        rows = _rows_back(seen, firm, period, back)
        return np.where(rows >= 0, values[rows], np.nan)

    return np.nan_to_num(level(lag) - level(lag + 1) if difference else level(lag))

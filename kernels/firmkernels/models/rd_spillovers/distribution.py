"""The stationary measure of producing firms, by mean-preserving lotteries on R', n and next year's cash."""

from typing import NamedTuple

import numpy as np

from firmkernels.models.rd_spillovers.choices import Choice, Entry
from firmkernels.models.rd_spillovers.economy import OUTPUT_SHOCKS, RESEARCH_SHOCKS, Economy, Year
from firmkernels.models.rd_spillovers.firm import SHOCKS
from firmkernels.numerics.anderson import fixed_point
from firmkernels.numerics.compile import VECTORISE, kernel
from firmkernels.numerics.interpolation import FIRST, locate

_MOST_STEPS = 3000


class Measure(NamedTuple):
    producers: np.ndarray  # by state
    stayers: np.ndarray  # by [R', n, shocks]
    error: float


class Moves:
    """From the state in which firms produce to the R' and n with which they stay, on the lowest `rows` R&D nodes."""

    def __init__(self, economy: Economy, choices: list[Choice], rows: int | None = None) -> None:
        self._row, kept = len(economy.cash) * SHOCKS, 1 - economy.point["delta_r"]
        self._lotteries = [
            _lotteries(c.rd[:rows], c.share[:rows], economy.rd[:rows], economy.cash, price, kept)
            for c, price in zip(choices, economy.prices, strict=True)
        ]

    def staying(self, mass: np.ndarray) -> np.ndarray:
        chosen = np.zeros(mass.shape)
        for lottery in self._lotteries:
            _choose(mass.reshape(-1), *lottery, self._row, chosen.reshape(-1))
        return chosen

    def expected(self, by_choice: np.ndarray) -> np.ndarray:
        """The transpose of `staying`."""
        flat, total = by_choice.ravel(), np.zeros(by_choice.size)
        for share, cell, up_rd, up_cash in self._lotteries:
            low, high = (
                flat[at] + up_cash * (flat[at + SHOCKS] - flat[at]) for at in (cell, cell + self._row)
            )
            total += share * (low + up_rd * (high - low))
        return total.reshape(by_choice.shape)


def arrivals(economy: Economy, chosen: np.ndarray, year: Year) -> np.ndarray:
    """Next year's producers, from a measure over the year's balance sheets."""
    arrived = _arrive(chosen, year.node, year.lower, year.upper, len(economy.cash))
    return (arrived.reshape(-1, RESEARCH_SHOCKS) @ economy.research_shock.moves).reshape(arrived.shape)


def stationary_measure(
    economy: Economy, year: Year, choices: list[Choice], entry: Entry, guess: np.ndarray, tolerance: float
) -> Measure:
    rows = rows_reached(economy, choices, entry)
    staying = Moves(economy, choices, rows).staying
    newcomers = arrivals(economy, entry.mass[:rows], entry.year)
    scale = max(float(newcomers.sum()), 1e-300)
    mass, error = fixed_point(
        lambda mass: arrivals(economy, staying(mass), year) + newcomers,
        guess[:rows],
        tolerance * scale,
        _MOST_STEPS,
        depth=4,
        stride=3,
    )
    producers, stayers = np.zeros((2, *economy.shape))
    producers[:rows], stayers[:rows] = mass, staying(mass)
    return Measure(producers, stayers, error / scale)


def rows_reached(economy: Economy, choices: list[Choice], entry: Entry) -> int:
    """How many R&D nodes, from the bottom, can hold mass."""
    highest = np.max([np.where(c.share > 0, c.rd, 0).max(axis=(1, 2, 3)) for c in choices], axis=0)
    reach = np.maximum.accumulate(np.searchsorted(economy.rd, highest)) + 1
    rows = max(2, int(np.flatnonzero(entry.mass.any(axis=(1, 2, 3))).max(initial=0)) + 1)
    while rows < len(reach) and reach[rows - 1] > rows:
        rows = min(reach[rows - 1], len(reach))
    return int(rows)


@kernel
def _lotteries(
    chosen: np.ndarray, share: np.ndarray, rd: np.ndarray, cash: np.ndarray, price: np.ndarray, kept: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each state: its share, the lowest of four cells of (R', n), and the weights on the upper R' and n."""
    cell, up_rd, up_cash, state = (
        np.empty(chosen.size, np.uint32),
        np.empty(chosen.size),
        np.empty(chosen.size),
        0,
    )
    for now in range(len(rd)):
        j = FIRST
        for i in range(len(cash)):
            for o in range(OUTPUT_SHOCKS):
                for r in range(RESEARCH_SHOCKS):
                    stock = chosen[now, i, o, r]
                    held = cash[i] - price[now, r] * (stock - kept * rd[now])
                    j, k = locate(rd, stock, j), locate(cash, held, min(i, len(cash) - 2))
                    cell[state] = (j * len(cash) + k) * SHOCKS + o * RESEARCH_SHOCKS + r
                    up_rd[state] = (stock - rd[j]) / (rd[j + 1] - rd[j])
                    up_cash[state] = (held - cash[k]) / (cash[k + 1] - cash[k])
                    state += 1
    return share.reshape(-1), cell, up_rd, up_cash


@kernel(fastmath=VECTORISE)
def _choose(
    mass: np.ndarray,
    share: np.ndarray,
    cell: np.ndarray,
    up_rd: np.ndarray,
    up_cash: np.ndarray,
    row: int,
    chosen: np.ndarray,
) -> None:
    richer, higher = np.uint64(SHOCKS), np.uint64(row)
    for state in range(len(mass)):
        moving = mass[state] * share[state]
        if moving != 0:
            at, above = np.uint64(cell[state]), moving * up_rd[state]
            chosen[at] += (moving - above) * (1 - up_cash[state])
            chosen[at + richer] += (moving - above) * up_cash[state]
            chosen[at + higher] += above * (1 - up_cash[state])
            chosen[at + higher + richer] += above * up_cash[state]


@kernel(fastmath=VECTORISE)
def _arrive(
    chosen: np.ndarray, node: np.ndarray, lower: np.ndarray, upper: np.ndarray, nodes: int
) -> np.ndarray:
    arrived = np.zeros((chosen.shape[0], nodes, OUTPUT_SHOCKS, RESEARCH_SHOCKS))
    target = arrived.reshape(-1)
    for j in range(chosen.shape[0]):
        for i in range(chosen.shape[1]):
            for o in range(OUTPUT_SHOCKS):
                held = 0.0
                for r in range(RESEARCH_SHOCKS):
                    held += abs(chosen[j, i, o, r])
                for later in range(OUTPUT_SHOCKS if held != 0 else 0):  # nearly half of the cells are empty
                    at = np.uint64((j * nodes + node[j, i, o, later]) * SHOCKS + later * RESEARCH_SHOCKS)
                    low, high = lower[j, i, o, later], upper[j, i, o, later]
                    for r in range(RESEARCH_SHOCKS):
                        moving = chosen[j, i, o, r]
                        target[at + np.uint64(r)] += low * moving
                        target[at + np.uint64(r + SHOCKS)] += high * moving
    return arrived

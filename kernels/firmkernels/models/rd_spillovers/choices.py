"""Choices between the R&D nodes, for incumbents and entrants.

On nodes alone, the demand for R&D is a step function. The peak of a parabola in log(1 + R) through the best
node and its neighbours is continuous: where two nodes tie, both parabolas peak at their midpoint.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from firmkernels.models.rd_spillovers.economy import OUTPUT_SHOCKS, RESEARCH_SHOCKS, Economy, Year, year_ahead
from firmkernels.models.rd_spillovers.firm import NO_INVESTMENT, best_nodes, continuation
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.interpolation import FIRST, locate

# Firms split between staying below the threshold and reaching it while the two differ in value by less than this
# share of the threshold's cost. Otherwise whole groups jump at once, and no prices clear the markets.
_INDIFFERENCE = 0.01


class Choice(NamedTuple):
    """By state: next year's R&D stock, and the share of the firms that stay and choose it."""

    rd: np.ndarray
    share: np.ndarray


class Entry(NamedTuple):
    mass: np.ndarray  # like `stayers`, with a balance sheet for each research shock
    year: Year
    resources: float


def incumbent_choices(economy: Economy, year: Year, values: np.ndarray) -> tuple[list[Choice], np.ndarray]:
    """One choice, or with a targeted subsidy two: below the threshold, and at or above it. Then G, the gain."""
    p, ahead = economy.point, continuation(economy, year, values)
    grids = (economy.rd, economy.log_rd, economy.cash)
    stocks, worths = [], []
    for price, (start, stop) in zip(economy.prices, economy.ranges, strict=True):
        best, worth = best_nodes(economy, ahead, price, start, stop)
        stocks.append(_refined(ahead, best, *grids, price, 1 - p["delta_r"], start, stop))
        worths.append(worth)
    gain, noise = np.maximum.reduce(worths) - p["fixed_cost"], p["exit_noise"] * p["fixed_cost"]
    stays = (1 - p["exit_prob"]) * (np.clip(0.5 + gain / (2 * noise), 0, 1) if noise else gain > 0)
    parts = zip(stocks, _split(economy, worths), strict=True)
    return [Choice(rd, np.ascontiguousarray(stays * part)) for rd, part in parts], gain


def entry(economy: Economy, scale: np.ndarray, values: np.ndarray) -> Entry:
    p, q = economy.point, economy.point["beta"]
    capital = p["kappa"] * economy.free_capital(scale)
    # The research shocks take the place of the balance sheets: each has its own debt.
    debt = economy.rd[:, None] * (np.outer(1 - economy.entrant_rates, economy.unit_cost) / q)
    year = year_ahead(
        economy, scale, *(a.copy() for a in np.broadcast_arrays(capital[:, None], debt[..., None]))
    )
    worth = np.einsum("jror->jor", continuation(economy, year, values)) - q * debt[:, None]
    slack = economy.debt_limit(capital)[..., None] - debt[:, None]
    tables = (np.ascontiguousarray(worth), slack, economy.rd, economy.log_rd)
    lotteries, worths = zip(*(_entrant_choices(*tables, *span) for span in economy.ranges), strict=True)
    shares = sum(lottery * part for lottery, part in zip(lotteries, _split(economy, worths), strict=True))
    odds = np.maximum(np.max(worths, axis=0), 0) / ((1 - p["entry_subsidy"]) * p["entry_cost"])
    potential = p["potential_entrants"] * np.outer(
        economy.output_shock.ergodic, economy.research_shock.ergodic
    )
    resources = p["entry_cost"] * np.sum(potential * (np.log1p(odds) - odds / (1 + odds)))
    mass = np.einsum("jor,rs->jros", shares * potential * odds / (1 + odds), np.eye(RESEARCH_SHOCKS))
    return Entry(np.ascontiguousarray(mass), year, float(resources))


def _split(economy: Economy, worths: Sequence[np.ndarray]) -> list[Any]:
    """The share of firms that picks each range."""
    if len(worths) == 1:
        return [1.0]
    width = _INDIFFERENCE * economy.rd[economy.first_targeted] * economy.unit_cost
    above = np.clip(0.5 + (worths[1] - worths[0]) / (2 * width), 0, 1)
    return [1 - above, above]


@kernel(_nrt=False)
def _peak(log_rd: np.ndarray, middle: int, left: float, centre: float, right: float, best: int) -> float:
    """The peak through three nodes around `middle`, kept within the midpoints beside the node `best`."""
    before, after = (log_rd[middle - 1] + log_rd[middle]) / 2, (log_rd[middle] + log_rd[middle + 1]) / 2
    rise = (centre - left) / (log_rd[middle] - log_rd[middle - 1])
    fall = (right - centre) / (log_rd[middle + 1] - log_rd[middle])
    if rise <= fall:
        return log_rd[best]
    peak = before + (after - before) * rise / (rise - fall)
    lowest, highest = log_rd[max(best - 1, 0)], log_rd[min(best + 1, len(log_rd) - 1)]
    return min(max(peak, (lowest + log_rd[best]) / 2), (highest + log_rd[best]) / 2)


@kernel(_nrt=False)
def _after_paying(cash: np.ndarray, i: int, cost: float) -> tuple[int, float, float]:
    """The node and weight of the cash that is left, and the cost.

    Extended past the constraints (a sale of R&D, or too little cash) so that the parabola moves smoothly.
    """
    held = min(cash[i] - cost, cash[-1])
    k = locate(cash, held, min(i, len(cash) - 2))
    return k, (held - cash[k]) / (cash[k + 1] - cash[k]), cost


@kernel(_nrt=False)
def _worth(ahead: np.ndarray, j: int, o: int, r: int, paid: tuple[int, float, float]) -> float:
    k, weight, cost = paid
    return (1 - weight) * ahead[j, k, o, r] + weight * ahead[j, k + 1, o, r] - cost


@kernel
def _refined(
    ahead: np.ndarray,
    best: np.ndarray,
    rd: np.ndarray,
    log_rd: np.ndarray,
    cash: np.ndarray,
    price: np.ndarray,
    kept: float,
    start: int,
    stop: int,
) -> np.ndarray:
    chosen = np.empty(ahead.shape)
    for now in range(len(rd)):
        left = kept * rd[now]
        below, log_left = locate(rd, left, FIRST), np.log1p(left)
        for i in range(len(cash)):
            for r in range(RESEARCH_SHOCKS):
                p, priced = price[now, r], FIRST - 1
                lower = middle = upper = (FIRST, 0.0, 0.0)
                for o in range(OUTPUT_SHOCKS):
                    j = FIRST + best[now, i, o, r]
                    j = below if j == NO_INVESTMENT else j
                    peak = log_rd[j]
                    if stop - start >= 3 and start <= j < stop:
                        m = min(max(j, start + 1), stop - 2)
                        if m != priced:  # most output shocks share their best node
                            lower = _after_paying(cash, i, p * (rd[m - 1] - left))
                            middle = _after_paying(cash, i, p * (rd[m] - left))
                            upper, priced = _after_paying(cash, i, p * (rd[m + 1] - left)), m
                        low, mid = _worth(ahead, m - 1, o, r, lower), _worth(ahead, m, o, r, middle)
                        falling = m == j == below and low > mid
                        if not falling:
                            peak = _peak(log_rd, m, low, mid, _worth(ahead, m + 1, o, r, upper), j)
                            peak = min(max(peak, log_rd[start]), log_rd[stop - 1])
                    chosen[now, i, o, r] = (
                        left if peak <= log_left else min(np.expm1(peak), left + cash[i] / p)
                    )
    return chosen


@kernel
def _entrant_choices(
    worth: np.ndarray, slack: np.ndarray, rd: np.ndarray, log_rd: np.ndarray, start: int, stop: int
) -> tuple[np.ndarray, np.ndarray]:
    """The lottery over R' and its value, by shock. R' is capped where the debt limit's slack reaches zero."""
    shares, value = np.zeros(worth.shape), np.full((OUTPUT_SHOCKS, RESEARCH_SHOCKS), -np.inf)
    for o in range(OUTPUT_SHOCKS):
        for r in range(RESEARCH_SHOCKS):
            if slack[start, o, r] < 0:
                continue
            best = last = start
            while last + 1 < stop and slack[last + 1, o, r] >= 0:
                last += 1
                best = last if worth[last, o, r] > worth[best, o, r] else best
            cap, value[o, r] = rd[last], worth[best, o, r]
            if last + 1 < stop:
                reach = slack[last, o, r] / (slack[last, o, r] - slack[last + 1, o, r])
                cap += reach * (rd[last + 1] - rd[last])
                at_cap = worth[last, o, r] + reach * (worth[last + 1, o, r] - worth[last, o, r])
                if at_cap > value[o, r]:
                    best, value[o, r] = last + 1, at_cap
            peak = log_rd[best]
            if stop - start >= 3:
                m = min(max(best, start + 1), stop - 2)
                peak = _peak(log_rd, m, worth[m - 1, o, r], worth[m, o, r], worth[m + 1, o, r], best)
            chosen = min(max(np.expm1(peak), rd[start]), cap)
            j = locate(rd, chosen, FIRST)
            shares[j + 1, o, r] = (chosen - rd[j]) / (rd[j + 1] - rd[j])
            shares[j, o, r] = 1 - shares[j + 1, o, r]
    return shares, value

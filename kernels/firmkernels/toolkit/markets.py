"""One year's aggregates: the gaps in its markets, and its results. `sums` are those of `Firms.sums`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from firmkernels.protocol import Parameter, Unsolved
from firmkernels.toolkit.calling import Named, called, pointing_at
from firmkernels.toolkit.firms import Firms

_NEARLY_ONE = 1 - 1e-12


def prices_at(unknowns: Sequence[Parameter], free: np.ndarray) -> np.ndarray:
    """Searches run over the whole real line, which this maps into each unknown's range along the last axis."""
    prices = np.array(free, float)
    for i, (lower, upper) in enumerate(item.bounds for item in unknowns):
        if math.isfinite(lower) and math.isfinite(upper):
            prices[..., i] = lower + (upper - lower) / (1 + np.exp(-free[..., i]))
        elif math.isfinite(lower):
            prices[..., i] = lower + np.exp(free[..., i])
        elif math.isfinite(upper):
            prices[..., i] = upper - np.exp(-free[..., i])
    return prices


def first_guess(unknowns: Sequence[Parameter]) -> np.ndarray:
    """Where `prices_at` gives the unknowns' defaults."""
    free = []
    for item in unknowns:
        guess, (lower, upper) = float(item.default), item.bounds
        above = math.log(guess - lower) if math.isfinite(lower) else 0.0
        below = math.log(upper - guess) if math.isfinite(upper) else 0.0
        free.append(above - below if math.isfinite(lower) or math.isfinite(upper) else guess)
    return np.array(free)


def market_sides(firms: Firms, prices: np.ndarray, sums: np.ndarray, entrants: float) -> Any:
    return called(firms.economy.markets, firms.named(prices), _totals(firms, sums, entrants), firms.p)


def market_gaps(firms: Firms, prices: np.ndarray, sums: np.ndarray, entrants: float) -> dict[str, float]:
    """The log of one side over the other, so that no tolerance depends on the model's units."""
    economy, sides = firms.economy, market_sides(firms, prices, sums, entrants)
    try:
        gaps = {name: _log_ratio(float(one), float(other)) for name, (one, other) in sides.items()}
    except (AttributeError, TypeError, ValueError):
        raise pointing_at(economy.markets, "markets must return {name: (demand, supply)}") from None
    if len(gaps) != (count := len(economy.unknowns)):
        cause = f"there must be a market for each unknown, but there are {len(gaps)} for {count}"
        raise pointing_at(economy.markets, cause)
    return gaps


def entry_gap(firms: Firms, prices: np.ndarray, value: float) -> float:
    """Near 0, the share by which an entrant's value exceeds its cost."""
    assert firms.economy.entry
    cost = called(firms.economy.entry.cost, firms.named(prices), firms.p)
    if cost <= 0:
        raise Unsolved("invalid", "the cost of entry must be positive")
    return math.asinh(value / cost - 1)


def scalars(firms: Firms, prices: np.ndarray, sums: np.ndarray, entrants: float) -> dict[str, float]:
    economy = firms.economy
    values = {item.name: price for item, price in zip(economy.unknowns, prices, strict=False)}
    values |= dict(zip(economy.total_names, sums, strict=False))
    if economy.entry:
        values |= {"entrants": entrants, "firm_mass": sums[-2], "exit_rate": sums[-1] / sums[-2]}
    if economy.report:
        with np.errstate(all="ignore"):
            own = called(economy.report, firms.named(prices), _totals(firms, sums, entrants), firms.p)
        declared = [item.name for item in economy.results]
        if not isinstance(own, Mapping) or {*own} != {*declared}:
            raise pointing_at(economy.report, f"report must return exactly `results`: {', '.join(declared)}")
        values |= own
    return {name: float(value) for name, value in values.items()}


def _totals(firms: Firms, sums: np.ndarray, entrants: float) -> Named:
    totals = firms.totals(sums)
    if firms.economy.entry:
        totals |= {"firm_mass": sums[-2], "entrants": np.float64(entrants)}
        totals |= {} if firms.economy.is_continuous else {"exits": sums[-1]}
    return Named("total", totals)


def _log_ratio(one: float, other: float) -> float:
    """Large, and of the right sign, where the two sides differ in sign."""
    if not math.isfinite(size := abs(one) + abs(other)):
        return math.nan
    return 2 * math.atanh(max(-_NEARLY_ONE, min(_NEARLY_ONE, (one - other) / size))) if size else 0.0

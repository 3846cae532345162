"""The stationary equilibrium."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq, nnls

from firmkernels.numerics.accuracy import joined
from firmkernels.numerics.roots import Root, broyden
from firmkernels.protocol import Point, Unsolved, between
from firmkernels.toolkit.declaration import Economy
from firmkernels.toolkit.determinacy import REDUNDANT, has_roots_beside
from firmkernels.toolkit.firms import Firms
from firmkernels.toolkit.flows import FlowFirms
from firmkernels.toolkit.guards import (
    CLEARED,
    JUMP,
    checked_edges,
    checked_monotone,
    checked_monotone_unsolved,
    discount_warning,
    gap_warning,
    smoothing_advice,
)
from firmkernels.toolkit.markets import entry_gap, first_guess, market_gaps, market_sides, prices_at, scalars
from firmkernels.toolkit.periods import PeriodFirms

MIXED = "some firms are indifferent between two choices: totals mix the two, and policies show one"
TOLERANCE, _ROUGH_TOLERANCE = 1e-9, 1e-4
_ROUGH_NODES = 250  # a grid of over twice as many is first solved on about this many
_ENTRY_SIDES = ("entry never pays", "entry always pays")
_MARKET_SIDES = ("its second side is always the larger", "its first side is always the larger")
_MOST_STAGES = 12
_SAME_PRICES, _WIDEST_JUMP = 2e-3, 0.3
_LONGEST_STEP, _FARTHEST = 0.3, 40.0  # in the unknowns as `prices_at` takes them


@dataclass
class Steady:
    firms: Firms
    free: np.ndarray  # the unknowns as `prices_at` takes them
    entrants: float
    policy: Any
    mass: np.ndarray  # this year's entrants included
    sums: np.ndarray  # see `Firms.sums`
    gaps: dict[str, float]
    is_mixed: bool = False  # then `policy` is only one of those that make `mass` and `sums`
    rough: "Steady | None" = None  # the same on a thinned grid
    warning: str = ""

    @property
    def prices(self) -> np.ndarray:
        return prices_at(self.firms.economy.unknowns, self.free)

    @property
    def residual(self) -> float:
        return float(np.abs([*self.gaps.values()]).max())

    @cached_property
    def results(self) -> dict[str, float]:
        return scalars(self.firms, self.prices, self.sums, self.entrants)


def firms_at(
    economy: Economy, point: Point, loop: Callable[..., Any] | None = None, thinning: int = 1
) -> Firms:
    return (FlowFirms if economy.is_continuous else PeriodFirms)(economy, point, loop, thinning)


def price_taking(point: Point, old: Steady) -> Steady:
    """The steady state of a point at another one's unknowns and number of entrants."""
    firms = firms_at(old.firms.economy, point, old.firms.loop)
    with np.errstate(all="ignore"):
        found = _Search(firms).trial(old.free, old.entrants)
    checked_monotone(firms, found.prices, found.policy.values, found.mass)
    return replace(
        found, gaps=dict.fromkeys(found.gaps, 0.0), warning=checked_edges(firms, found.mass, found.policy)
    )


def steady_state(economy: Economy, point: Point) -> Steady:
    firms = firms_at(economy, point)
    with np.errstate(all="ignore"):
        try:
            found = _from_the_guess_or_the_defaults(firms)
        except Unsolved:
            checked_monotone_unsolved(firms, prices_at(economy.unknowns, first_guess(economy.unknowns)))
            raise
    checked_monotone(firms, found.prices, found.policy.values, found.mass)
    if not found.residual <= JUMP:
        checked_edges(firms, found.mass, found.policy)
        raise Unsolved("not_converged", _uncleared(found))
    warnings = (checked_edges(firms, found.mass, found.policy), gap_warning(found.residual))
    if not (economy.is_built_in or found.is_mixed) and _has_equilibria_beside(found):
        raise Unsolved("invalid", REDUNDANT)
    found.warning = joined(*warnings, discount_warning(firms, found.prices), MIXED if found.is_mixed else "")
    return found


def _uncleared(found: Steady) -> str:
    """Only a small gap can be put down to a jump."""
    name = max(found.gaps, key=lambda name: np.nan_to_num(abs(found.gaps[name]), nan=np.inf))
    message = f"no prices were found that clear the market for {name}"
    if found.residual <= _WIDEST_JUMP:
        return message + smoothing_advice(found.firms)
    if min(market_sides(found.firms, found.prices, found.sums, found.entrants).get(name, [1])) <= 0:
        return f"{message}: one of its sides is 0 or less, and both must be positive"
    return f"{message}: there may be none, or the unknowns may need wider ranges or better first guesses"


def _has_equilibria_beside(found: Steady) -> bool:
    search, count = _Search(found.firms), len(found.free)
    search.values, search.unit_mass = found.policy.values, found.mass / found.entrants

    def equations(unknowns: np.ndarray) -> np.ndarray:
        try:
            return np.array([*search.trial(unknowns[:count], math.exp(unknowns[count:].sum())).gaps.values()])
        except Unsolved:
            return np.full(len(unknowns), np.nan)

    entry = [math.log(found.entrants)] if found.firms.economy.entry else []
    with np.errstate(all="ignore"):
        return has_roots_beside(equations, np.append(found.free, entry))


def _from_the_guess_or_the_defaults(firms: Firms) -> Steady:
    """Several unknowns may be out of reach of their first guess, which suits the default parameters."""
    if len(firms.economy.unknowns) == 1:
        return _Search(firms).equilibrium()
    try:
        found = _Search(firms).equilibrium()
    except Unsolved:
        if walked := _walked(firms):
            return walked
        raise
    return found if found.residual <= JUMP else _walked(firms) or found


def _walked(firms: Firms) -> Steady | None:
    """From the default parameters to these, in stages that each start from the last one's answer."""
    economy, point = firms.economy, firms.point
    defaults = {
        item.name: item.default
        for item in economy.parameters
        if isinstance(item.default, float) and 0 < abs(item.default - point[item.name]) < math.inf
    }
    done, share, start = 0.0, 0.0, None
    for _ in range(_MOST_STAGES if defaults else 0):
        moved = {name: between(default, point[name], share) for name, default in defaults.items()}
        found = None
        with suppress(Unsolved):
            search = _Search(firms_at(economy, {**point, **moved}, firms.loop))
            found = search.several_prices(start)
        if found and found.residual <= JUMP:
            if share == 1:
                return found
            start, done, share = (
                found,
                share,
                min(share + max(2 * (share - done), 0.25 * (start is None)), 1.0),
            )
        elif start is None:
            return None
        else:
            share = (done + share) / 2
    return None


class _Search:
    """Each trial starts from the last one's values and distribution."""

    def __init__(self, firms: Firms) -> None:
        self.firms, self.economy = firms, firms.economy
        self.values = np.zeros(firms.shape)
        self.unit_mass: np.ndarray | None = None
        self.root: Root | None = None
        # Without entry, choices on nodes leave nothing that moves smoothly, and no exact root to look for.
        jumps = self.economy.has_choice and not (firms.between_nodes or self.economy.entry)
        self.tolerance = CLEARED if jumps else TOLERANCE

    def equilibrium(self) -> Steady:
        free = first_guess(self.economy.unknowns)
        if len(free) > 1:
            return self.several_prices()
        if self.economy.entry:
            return self._with_entrants(self._free_entry(free))
        name = next(iter(self.trial(free).gaps))
        root = _crossing(lambda u: self.trial(np.array([u])).gaps[name], free[0], f"the market for {name}")
        if (found := self.trial(np.array([root]))).residual > JUMP:
            return _mixture([found, *(self.trial(np.array([root + side])) for side in (-1e-9, 1e-9))])
        return found

    def trial(self, free: np.ndarray, entrants: float = 1.0) -> Steady:
        firms, prices, policy = self.firms, prices_at(self.economy.unknowns, free), self._policy(free)
        self.unit_mass = firms.settled_mass(policy, self.unit_mass)
        mass = entrants * self.unit_mass
        gaps = market_gaps(firms, prices, sums := firms.sums(mass, policy, entrants), entrants)
        if self.economy.entry:
            gaps["new firms"] = entry_gap(
                firms, prices, firms.entrant_value(self.values, self.values, prices)
            )
        return Steady(firms, free, entrants, policy, mass, sums, gaps)

    def _policy(self, free: np.ndarray) -> Any:
        policy = self.firms.settled_policy(prices_at(self.economy.unknowns, free), self.values)
        self.values = policy.values
        return policy

    def _free_entry(self, free: np.ndarray) -> np.ndarray:
        """With the first unknown moved until entrants break even, which needs no distribution."""

        def gap(first: float) -> float:
            moved = np.append(first, free[1:])
            values, prices = self._policy(moved).values, prices_at(self.economy.unknowns, moved)
            return entry_gap(self.firms, prices, self.firms.entrant_value(values, values, prices))

        return np.append(_crossing(gap, free[0], "free entry", _ENTRY_SIDES), free[1:])

    def _with_entrants(self, free: np.ndarray) -> Steady:
        """As many as clear the first market. Every total is in proportion to them."""
        one = self.trial(free)
        sums, prices, name = one.sums, one.prices, next(iter(one.gaps))

        def gaps(log_entrants: float) -> dict[str, float]:
            scale = math.exp(log_entrants)
            return market_gaps(self.firms, prices, self.firms.scaled(sums, scale), scale)

        root = _crossing(lambda u: gaps(u)[name], 0.0, f"the market for {name}")
        scale = math.exp(root)
        found = replace(one, entrants=scale, mass=scale * one.mass, sums=self.firms.scaled(sums, scale))
        return replace(found, gaps=one.gaps | gaps(root))

    def several_prices(self, nearby: Steady | None = None) -> Steady:
        free = nearby.free if nearby else first_guess(self.economy.unknowns)
        count, rough, slopes = len(free), None, None
        start = np.append(free, [math.log(nearby.entrants if nearby else 1.0)] if self.economy.entry else [])
        if (thinning := len(self.firms.nodes) // _ROUGH_NODES) > 1 and not self.economy.is_count:
            search = _Search(firms_at(self.economy, self.firms.point, self.firms.loop, thinning))
            search.firms.between_nodes, search.tolerance = True, _ROUGH_TOLERANCE
            with suppress(Unsolved):
                if (found := search.several_prices(nearby)).residual <= JUMP and search.root:
                    rough, start = found, search.root.x
                    self.values = _refined(found.policy.values, found.firms.nodes, self.firms.nodes)
                    slopes = None if found.is_mixed else search.root.jacobian
        if self.economy.entry and not (rough or nearby):
            with suppress(Unsolved):
                start[:count] = self._free_entry(free)
                start[count] = math.log(self._with_entrants(start[:count]).entrants)

        near: list[Steady] = []  # the best trial so far, and then those that are close to it

        def at(*unknowns: float) -> Steady:
            trial = self.trial(np.array(unknowns[:count]), math.exp(sum(unknowns[count:])))
            best, *others = sorted([*near, trial], key=lambda each: np.nan_to_num(each.residual, nan=np.inf))
            near[:] = [best, *(each for each in others if np.abs(each.free - best.free).max() < _SAME_PRICES)]
            return trial

        def equations(unknowns: np.ndarray) -> np.ndarray:
            try:
                return np.array([*at(*unknowns).gaps.values()])
            except Unsolved:
                return np.full(len(unknowns), np.nan)

        longest = np.full(len(start), _LONGEST_STEP)
        self.root = broyden(equations, start, longest, self.tolerance, slopes, most=80)
        found = near[0] if near else at(*start)
        if JUMP < found.residual < math.inf and not self.economy.is_continuous:
            found = _mixture(near)
        found.rough = rough
        return found


def _refined(values: np.ndarray, rough: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Values on a thinned grid, as a start for the whole one."""
    on_nodes = [np.interp(nodes, rough, row[: len(rough)]) for row in values]
    return np.hstack([on_nodes, values[:, len(rough) :]])


def _mixture(trials: list[Steady]) -> Steady:
    """Where many firms change their choice at one price, the markets clear only if some of them do.

    Trials at all but the same prices, on each side of that jump, are then weighted so that their gaps cancel.
    """
    best, trials = trials[0], [each for each in trials if math.isfinite(each.residual)]
    rows = np.array([[*each.gaps.values(), 1.0] for each in trials]).T
    weights = nnls(rows, np.eye(len(rows))[-1])[0]
    means: dict[str, Any] = {
        name: np.average([getattr(each, name) for each in trials], axis=0, weights=weights)
        for name in ("free", "entrants", "mass", "sums")
    }
    mixed = replace(best, is_mixed=True, **means)
    mixed.gaps = best.gaps | market_gaps(best.firms, mixed.prices, mixed.sums, mixed.entrants)
    return mixed


def _crossing(
    gap: Callable[[float], float], start: float, what: str, sides: tuple[str, str] = _MARKET_SIDES
) -> float:
    """Where `gap` changes sign, looked for in ever longer steps: first on the side where it shrinks."""
    gap = cache(gap)

    def defined(u: float) -> float:
        try:
            return gap(u)
        except Unsolved:
            return math.nan

    if math.isnan(first := gap(start)):
        raise Unsolved("invalid", f"{what} is undefined at the unknowns' first guess")
    if abs(first) <= 1e-13:
        return start
    probe = defined(start + 0.05)
    towards = 1 if probe * first <= 0 or abs(probe) <= abs(first) else -1
    for side in (towards, -towards):
        near, step = start, 0.05 * side
        while abs(near - start) < _FARTHEST and abs(step) > 1e-4:
            if math.isnan(value := defined(near + step)):
                step /= 4
            elif value * first <= 0:
                return float(brentq(gap, near, near + step, xtol=1e-12))
            else:
                near, step = near + step, 2 * step
    raise Unsolved("no_equilibrium", f"{what} cannot be brought into balance: {sides[int(first > 0)]}")

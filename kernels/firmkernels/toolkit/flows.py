"""Firms in continuous time: their rates, values and distribution. A path takes implicit steps, `steps` in a year.

Along a path, firms that drift past the point of leaving are carried to the end of the step, and the next
policy drops them. So exit answers to the prices of its own instant. With a step's lag, paths would swing ever wider.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from firmkernels.errors import InputError
from firmkernels.numerics.classes import YEARS_A_CLASS
from firmkernels.protocol import Point, Unsolved
from firmkernels.toolkit.calling import called, pointing_at
from firmkernels.toolkit.declaration import Economy
from firmkernels.toolkit.firms import NEVER_EXIT, Firms
from firmkernels.toolkit.flow_loops import CLOSED, FLOW, FOUND, JUMP, improve, lay_out, staying
from firmkernels.toolkit.flow_systems import Systems

_TOLERANCE, _MOST_STEPS = 1e-13, 200
_SLOWEST = 1e-13  # a rate of leaving that is lent to every state, so that no system is singular
_STEPS_A_YEAR = 8


class Rates(NamedTuple):
    """A policy in continuous time. But for `values`, its arrays list the states as `flow_loops` does."""

    values: np.ndarray
    table: np.ndarray
    to: np.ndarray
    rate: np.ndarray
    found: np.ndarray
    stays: np.ndarray  # these three are those of `staying`
    kept: np.ndarray
    cutoffs: np.ndarray
    arriving: np.ndarray  # each kind of `arrivals`, a year

    @property
    def memo(self) -> np.ndarray:
        return self.values


class FlowFirms(Firms):
    """Its sums are the totals; each kind of newcomer's value and part of each total; the cutoffs; firms; newcomers."""

    def __init__(
        self, economy: Economy, point: Point, loop: Callable[..., Any] | None = None, thinning: int = 1
    ) -> None:
        super().__init__(economy, point, loop, thinning)
        self.states = self._states(self.nodes)
        self.death = float(point[economy.death]) if economy.death else 0.0
        if self.death < 0:
            raise Unsolved("invalid", "the rate of death cannot be negative")
        self.entrant = self.draw[:, None] * (self._near_start() if economy.entry else 0 * self.nodes)
        draws = {name: self._checked_draw(name) for name in economy.arrivals}
        draws |= {"entrants": self.entrant} if economy.entry else {}
        self._draws = np.array([*draws.values()]).reshape(len(draws), self.states.size)
        self._arriving = [economy.price_names.index(name) for name in economy.arrivals]
        self._names = [*economy.total_names]
        self._names += [f"{kind}_{name}" for kind in draws for name in ("value", *economy.total_names)]
        self._has_cutoffs = economy.exit != "never" and bool(economy.grid)
        self._systems = Systems(*self.shape)
        self._to, self._rate = self._shocks_moves()

    def settled_policy(self, prices: np.ndarray, start: np.ndarray) -> Rates:
        return self._solved(start, prices, start, 0.0)

    def decide(self, later: np.ndarray, prices: np.ndarray) -> Rates:
        return self._solved(later, prices, later, float(self.steps))

    def revisit(self, later: np.ndarray, prices: np.ndarray, memo: np.ndarray, between_nodes: bool) -> Rates:
        return self._solved(later, prices, memo, float(self.steps))

    def settled_mass(self, policy: Rates, start: np.ndarray | None) -> np.ndarray:
        if not self.economy.has_turnover:
            if policy.rate[policy.to == CLOSED].any():
                raise pointing_at(self.economy.function, "firms that close need `entry` or `arrivals`")
            mass = self.draw[:, None] * (self.nodes == self.nodes[0])
            for _ in range(2):
                mass = self._step(mass / mass.sum(), policy, 1e-8)
            return mass / mass.sum()
        inflow = self.inflow(policy, 1.0)
        mass = self._step(inflow, policy, _SLOWEST)
        if not 0 <= mass.sum() <= 1e6 * inflow.sum():
            raise Unsolved("no_equilibrium", NEVER_EXIT)
        return mass

    def inflow(self, policy: Rates, entrants: float) -> np.ndarray:
        """Newcomers in a year."""
        if self.economy.entry:
            return entrants * self.entrant
        return (policy.arriving @ self._draws).reshape(self.shape)

    def opening(self, mass: np.ndarray, policy: Rates) -> np.ndarray:
        return mass / np.where(policy.stays > 0, policy.stays, 1.0).reshape(self.shape)

    def present(self, mass: np.ndarray, policy: Rates, entrants: float) -> np.ndarray:
        return mass * policy.stays.reshape(self.shape)

    def forward(self, mass: np.ndarray, policy: Rates, entrants: float) -> tuple[np.ndarray, np.ndarray]:
        sums = self.sums(self.present(mass, policy, entrants), policy, entrants)
        later = self._carried(
            self.steps * policy.kept * mass.ravel() + self.inflow(policy, entrants).ravel(), policy, True
        )
        if name := self.economy.conserved:  # an implicit step would let a little of it leak
            row = self.economy.total_names.index(name)
            later *= sums[row] / (self._parts(policy)[row] * policy.stays @ later)
        return later.reshape(self.shape), sums

    def expected(self, later: np.ndarray, policy: Rates) -> np.ndarray:
        rows = [
            self._carried(each.flatten(), policy, False) if each.any() else each.ravel() for each in later
        ]
        return (self.steps * policy.kept * rows).reshape(later.shape)

    def amounts(self, policy: Rates) -> np.ndarray:
        rows = np.zeros((len(self._names) + self._has_cutoffs * self.shape[0] + 2, self.states.size))
        rows[: len(self.economy.totals)], rows[-2] = self._parts(policy), 1.0
        return np.where(policy.stays > 0, rows, 0.0).reshape(-1, *self.shape)

    def weights(self, policy: Rates) -> np.ndarray:
        return self.amounts(policy) * policy.stays.reshape(self.shape)

    def sums(self, mass: np.ndarray, policy: Rates, entrants: float) -> np.ndarray:
        parts, draws = self._parts(policy), self._draws
        of_newcomers = np.column_stack([draws @ policy.values.ravel(), (draws * policy.stays) @ parts.T])
        cutoffs = policy.cutoffs if self._has_cutoffs else np.empty(0)
        counts = [mass.sum(), entrants if self.economy.entry else policy.arriving.sum()]
        return np.concatenate([parts @ mass.ravel(), of_newcomers.ravel(), cutoffs, counts])

    def totals(self, sums: np.ndarray) -> dict[str, Any]:
        totals = dict(zip(self._names, sums, strict=False))
        if self._has_cutoffs:
            cutoffs = sums[len(self._names) : -2]
            totals["cutoff"] = np.where(
                (cutoffs > self.nodes[0]) & (cutoffs < self.nodes[-1]), cutoffs, np.nan
            )
        return totals

    def scaled(self, sums: np.ndarray, scale: float) -> np.ndarray:
        scaled, of_no_mass = scale * sums, slice(len(self.economy.totals), -2)
        scaled[of_no_mass] = sums[of_no_mass]
        return scaled

    def entrant_value(self, values: np.ndarray, later: np.ndarray, prices: np.ndarray) -> float:
        return float(np.vdot(self.entrant, values))

    def by_age(self, mass: np.ndarray, policy: Rates, entrants: float) -> np.ndarray:
        """Firms over a given age are what is left of the whole measure after so many years."""
        older = [mass]
        for _ in range(2):
            older.append(self._left_after(YEARS_A_CLASS, older[-1], policy, True))
        return -np.diff(older, axis=0, append=0.0)

    def sizes(self, policy: Rates) -> np.ndarray:
        return self._parts(policy)[self.economy.total_names.index(self.economy.size)].reshape(self.shape)

    def policies(self, policy: Rates) -> dict[str, np.ndarray]:
        if not self.economy.has_turnover:
            return {}
        return {"exit_policy": np.clip(1 - self._left_after(1, np.ones(self.shape), policy, False), 0, 1)}

    def at_edges(self, mass: np.ndarray, policy: Rates) -> tuple[float, float]:
        if self.economy.is_count:  # firms slow down well before the top, so it is too late to look there
            held = (mass * self.nodes).sum(axis=0)
            return held[self.nodes > 0.9 * self.nodes[-1]].sum() / max(held.sum(), 1e-300), 0.0
        jumps, drift = len(self.economy.jumps), policy.table[:, FLOW.drift].reshape(self.shape)
        goals = policy.table[:, policy.table.shape[1] - jumps * len(JUMP) + JUMP.to :: len(JUMP)].T
        rates = (
            policy.found[FOUND.jumps :: 2] * np.isfinite(goals) * (policy.to[:, : 2 * jumps : 2].T != CLOSED)
        )
        top = (rates * (goals > self.nodes[-1])).sum(axis=0) @ mass.ravel() + mass[:, -1] @ (drift[:, -1] > 0)
        bottom = (rates * (goals < self.nodes[0])).sum(axis=0) @ mass.ravel() + mass[:, 0] @ (drift[:, 0] < 0)
        return top / max(mass.sum(), 1e-300), bottom / max(mass.sum(), 1e-300) if self.nodes[0] != 0 else 0.0

    def _solved(self, later: np.ndarray, prices: np.ndarray, start: np.ndarray, speed: float) -> Rates:
        """Newton's steps on the values, between sweeps that carry a decision to leave across the grid."""
        table, to, rate, share = self._moves(prices)
        discount, may_leave = self.discount(prices), self.economy.exit != "never"
        if not discount + speed + self.death > 0:
            raise Unsolved("invalid", "the rate at which firms discount must be positive")
        values, found = start.flatten(), np.empty((FOUND.jumps + 2 * share.shape[1], start.size))
        given = (table, to, rate, share, later.ravel(), speed, discount, self.death, may_leave)
        for _ in range(_MOST_STEPS):
            change = improve(*given, True, values, found)
            if may_leave and change > _TOLERANCE:
                change = improve(*given, False, values, found)
            if change <= _TOLERANCE:
                stays = staying(found[FOUND.gain], table[:, FLOW.drift].copy(), self.nodes)
                return Rates(
                    values.reshape(self.shape), table, to, rate, found, *stays, prices[self._arriving]
                )
            if np.isnan(change):
                break
            goes_on = found[FOUND.gain] >= 0
            diagonal = np.where(goes_on, discount + speed + found[FOUND.out], 1.0)
            right = np.where(goes_on, found[FOUND.flow], values)
            values = self._systems.solve(to, rate, diagonal, goes_on.astype(float), False, right)
        raise Unsolved("not_converged", "firms' values did not converge")

    def _moves(self, prices: np.ndarray) -> tuple[np.ndarray, ...]:
        economy, size = self.economy, self.states.size
        jumps = len(economy.jumps)
        table = np.empty((size, FLOW.totals + len(economy.given_names) + jumps * (len(JUMP) - 1)))
        with self._compiled_call(prices) as (x, p):
            saw_nan = self.loop(self.states.ravel(), x, p, table)
        if saw_nan:
            raise Unsolved("invalid", "flow gives NaN in some state")
        to, rate, share = self._to.copy(), self._rate.copy(), np.empty((size, jumps))
        if not lay_out(table, self.nodes, economy.is_count, to, rate, share):
            raise Unsolved("invalid", "a Jump needs a rate of 0 or more, a cost above 0 and a power above 1")
        return table, to, rate, share

    def _parts(self, policy: Rates) -> np.ndarray:
        """Each state's part of each total."""
        given = self.economy.given_names  # the jumps come last, and are replaced
        parts = dict(zip(given, policy.table.T[FLOW.totals :], strict=False))
        for j, jump in enumerate(self.economy.jumps):
            parts[jump.name], parts[f"{jump.name}_cost"] = policy.found[FOUND.jumps + 2 * j :][:2]
        return np.array([parts[name] for name in self.economy.total_names]).reshape(-1, self.states.size)

    def _carried(self, right: np.ndarray, policy: Rates, is_forward: bool) -> np.ndarray:
        """A path's step in which those who are to leave go on drifting, or its transpose."""
        rate, drift = policy.rate * policy.stays[:, None], 2 * len(self.economy.jumps)
        rate[:, drift] = np.where(
            policy.stays[policy.to[:, drift]] > 0, rate[:, drift], policy.rate[:, drift]
        )
        return self._systems.solve(
            policy.to, rate, self.steps + policy.found[FOUND.out], np.ones(len(right)), is_forward, right
        )

    def _left_after(self, years: int, start: np.ndarray, policy: Rates, is_forward: bool) -> np.ndarray:
        """Of a measure that nobody joins, or the transpose. The errors of long and short steps cancel."""
        long = short = start
        for _ in range(years * _STEPS_A_YEAR):
            long = self._step(_STEPS_A_YEAR * long, policy, _STEPS_A_YEAR, is_forward)
            for _ in range(2):
                short = self._step(2 * _STEPS_A_YEAR * short, policy, 2 * _STEPS_A_YEAR, is_forward)
        return 2 * short - long

    def _step(self, right: np.ndarray, policy: Rates, speed: float, is_forward: bool = True) -> np.ndarray:
        """The m of speed m = right + what flows in - what flows out; or the transpose of that step."""
        stays = policy.stays
        diagonal = np.where(stays > 0, speed * stays + policy.found[FOUND.out], 1.0)
        found = self._systems.solve(
            policy.to, policy.rate, diagonal, stays, is_forward, stays * right.ravel()
        )
        return found.reshape(self.shape)

    def _shocks_moves(self) -> tuple[np.ndarray, np.ndarray]:
        """All the moves, with those of jumps and drift yet to be filled in."""
        most, count = (self.moves > 0).sum(axis=1).max(), len(self.nodes)
        others = np.argsort(-self.moves, axis=1)[:, :most]
        to = (others[:, None] * count + np.arange(count)[:, None]).reshape(self.states.size, most)
        rate = np.take_along_axis(self.moves, others, axis=1).repeat(count, axis=0)
        room = np.zeros((self.states.size, 2 * len(self.economy.jumps) + 1))
        return np.hstack([room, to]).astype(np.int32), np.hstack([room, rate])

    def _near_start(self) -> np.ndarray:
        """An entrant, shared between the two nodes around its start."""
        start = self._start() if self.economy.grid else 0.0
        if not self.nodes[0] <= start <= self.nodes[-1]:
            raise Unsolved(
                "off_grid", f"the `start` of entrants lies outside the nodes of {self.economy.grid_name}"
            )
        places = np.arange(len(self.nodes))
        return np.maximum(1 - np.abs(places - np.interp(start, self.nodes, places)), 0)

    def _checked_draw(self, name: str) -> np.ndarray:
        make = self.economy.arrivals[name]
        weights = np.asarray(called(make, self.nodes, self.p), float)
        if weights.shape not in (self.shape, self.shape[1:]) or not (
            weights.min() >= 0 and weights.sum() > 0
        ):
            raise InputError(
                f"the draw of {name} needs a weight of 0 or more for each node, or each shock and node"
            )
        return weights / weights.sum() * (self.draw[:, None] if weights.ndim == 1 else 1.0)

"""Firms in discrete time: their choices, values and distribution."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from firmkernels.numerics.anderson import fixed_point
from firmkernels.numerics.classes import age_groups
from firmkernels.protocol import Point, Unsolved
from firmkernels.toolkit.declaration import Economy
from firmkernels.toolkit.firms import NEVER_EXIT, Firms
from firmkernels.toolkit.loops import EXIT, ROW, follow_policy, mix_rows, years_on

_TOLERANCE, _ROUGH_TOLERANCE = 1e-12, 1e-8
_STRIDE, _DIGITS_A_SEARCH = 8, 1.5
_MOST_SEARCHES, _MOST_CLIMBS = 300, 30


class Policy(NamedTuple):
    choice: np.ndarray  # the best node
    table: np.ndarray  # see `loops.ROW`

    @property
    def values(self) -> np.ndarray:
        return self.table[ROW.value]

    @property
    def memo(self) -> np.ndarray:
        return self.choice

    @property
    def beside(self) -> np.ndarray:
        """The node that a share |shift| of firms take."""
        return self.choice + np.sign(self.table[ROW.shift]).astype(int)


class PeriodFirms(Firms):
    """With entry, firms in their first year have a column of their own, after those of the nodes."""

    def __init__(
        self, economy: Economy, point: Point, loop: Callable[..., Any] | None = None, thinning: int = 1
    ) -> None:
        super().__init__(economy, point, loop, thinning)
        self.survival = 1 - point[economy.death] if economy.death else 1.0
        if not 0 <= self.survival <= 1:
            raise Unsolved("invalid", "the chance of death must lie in [0, 1]")
        self.states = self._states(np.append(self.nodes, [self._start()] if economy.entry else []))
        self.states["new"][:, len(self.nodes) :] = True
        self.order = _search_order(len(self.nodes), self.shape[1], economy.monotone)
        self._own_bounds = np.arange(self.shape[1]).repeat(3).reshape(-1, 3)
        self.between_nodes = bool(point.get("between_nodes", False))
        self.enters_at_once = economy.entry is not None and economy.entry.delay == 0
        self.entrant = np.zeros(self.shape)
        self.entrant[:, len(self.nodes) :] = self.draw[:, None]
        # Choices on nodes clear markets only roughly, unless entrants take up the slack.
        is_rough = thinning > 1 or (economy.has_choice and not (self.between_nodes or economy.entry))
        self._tolerance = _ROUGH_TOLERANCE if is_rough else _TOLERANCE
        self._ahead, self._back, self._is_redraw = _packed(self.survival * self.moves)
        self._last_choice: np.ndarray | None = None

    def decide(self, later: np.ndarray, prices: np.ndarray, order: np.ndarray | None = None) -> Policy:
        order = self.order if order is None else order
        return self._searched(later, prices, order, np.zeros(self.shape, np.int32), False)

    def revisit(self, later: np.ndarray, prices: np.ndarray, memo: np.ndarray, between_nodes: bool) -> Policy:
        return self._searched(later, prices, self._own_bounds, memo, between_nodes)

    def _searched(
        self,
        later: np.ndarray,
        prices: np.ndarray,
        order: np.ndarray,
        choice: np.ndarray,
        between_nodes: bool,
        reach: int = 0,
    ) -> Policy:
        economy, ahead = self.economy, np.empty(self.shape)
        mix_rows(self._ahead, self._is_redraw, self.discount(prices) * later, ahead)
        policy = Policy(
            choice,
            (np.empty if len(order) == self.shape[1] else np.zeros)(
                (ROW.totals + len(economy.totals), *self.shape)
            ),
        )
        with self._compiled_call(prices) as (x, p):
            saw_nan = self.loop(
                *(self.states, self.nodes, order, ahead, x, p),
                *(getattr(EXIT, economy.exit), float(self.point.get("exit_spread", 0.0)), between_nodes),
                len(self.nodes) if self.enters_at_once else self.shape[1],
                reach,
                *policy,
            )
        if saw_nan:
            raise Unsolved(
                "invalid", "period gives NaN for some state or choice: a payoff of -inf forbids one"
            )
        if not (is_finite := np.isfinite(policy.values)).all():
            raise Unsolved("invalid", f"no choice has a finite payoff at {self._first_state(~is_finite)}")
        return policy

    def settled_policy(self, prices: np.ndarray, start: np.ndarray) -> Policy:
        if not 0 <= (factor := self.discount(prices) * self.survival) < 1:
            raise Unsolved("invalid", "the discount factor times the chance of survival must lie in [0, 1)")
        values, choice, is_local = start, self._last_choice, self._last_choice is not None
        years_a_digit = math.log(10) / (1 - factor)
        for count in range(_MOST_SEARCHES):
            climbed = self._climbed(values, prices, choice) if is_local and count < _MOST_CLIMBS else None
            policy = climbed or self.decide(values, prices)
            size = np.abs(policy.values)
            gap = (np.abs(policy.values - values) / (size + size.mean() + 1e-300)).max() / self._tolerance
            if gap <= 1 and climbed is None:
                break
            is_same = choice is not None and np.array_equal(choice, policy.choice)
            digits = math.log10(max(gap, 1)) + 0.5
            is_last = is_same or digits <= _DIGITS_A_SEARCH
            values, choice, is_local = (
                policy.values.copy(),
                policy.choice,
                not is_last and self.economy.has_choice,
            )
            steps = min(
                math.ceil(
                    years_a_digit * (digits if is_last or not self.economy.has_choice else _DIGITS_A_SEARCH)
                ),
                3000,
            )
            follow_policy(values, self._ahead, self._is_redraw, self.discount(prices), *policy, steps)
        else:
            raise Unsolved("not_converged", "firms' values did not converge")
        if not (is_finite := np.isfinite(policy.table[ROW.totals :]).all(axis=0)).all():
            raise Unsolved(
                "invalid", f"period gives a total that is not finite at {self._first_state(~is_finite)}"
            )
        self._last_choice = policy.choice if self.economy.has_choice else None
        return self.revisit(values, prices, policy.choice, True) if self.between_nodes else policy

    def _first_state(self, where: np.ndarray) -> str:
        state, economy = self.states[where][0], self.economy
        words = ", ".join(f"{name} = {state[name]:.4g}" for name in (*economy.shocks, *economy.grid))
        return f"{words}, the `start` of entrants" if state["new"] and economy.grid else words

    def _climbed(self, later: np.ndarray, prices: np.ndarray, choice: Any) -> Policy | None:
        """The nearest peaks to these choices, which cost far less than a search. None if some state has none."""
        try:
            return self._searched(later, prices, self._own_bounds, choice.copy(), False, reach=1)
        except Unsolved:
            return None

    def a_year_on(self, mass: np.ndarray, policy: Policy) -> np.ndarray:
        """Where the survivors are."""
        return years_on(mass, self._back, self._is_redraw, *policy, np.empty(0), 1)

    def forward(self, mass: np.ndarray, policy: Policy, entrants: float) -> tuple[np.ndarray, np.ndarray]:
        mass = self.present(mass, policy, entrants)
        later = self.a_year_on(mass, policy)
        return later if self.enters_at_once else later + entrants * self.entrant, self.sums(
            mass, policy, entrants
        )

    def expected(self, later: np.ndarray, policy: Policy) -> np.ndarray:
        ahead, rows = self.survival * self.moves @ later, np.arange(self.shape[0])[:, None]
        share = np.abs(policy.table[ROW.shift])
        mixed = (1 - share) * ahead[:, rows, policy.choice] + share * ahead[:, rows, policy.beside]
        return policy.table[ROW.stays] * mixed

    def settled_mass(self, policy: Policy, start: np.ndarray | None) -> np.ndarray:
        if start is None:
            start = np.zeros(self.shape)
            start[:, -1 if self.economy.entry else 0] = self.draw
        exits = 1 - self.survival * policy.table[ROW.stays]
        if self.economy.entry and not exits.any():
            raise Unsolved("no_equilibrium", NEVER_EXIT)
        given = (
            self._back,
            self._is_redraw,
            *policy,
            self.draw if self.economy.entry else np.empty(0),
            _STRIDE,
        )
        tolerance = _TOLERANCE if self.economy.entry else self._tolerance
        mass, error = fixed_point(lambda now: years_on(now, *given), start, tolerance, 600, 10)
        mass = np.maximum(mass, 0)
        if self.economy.entry and not abs(np.vdot(mass, exits) - 1) < 1e-7:
            raise Unsolved("no_equilibrium", f"{NEVER_EXIT}, or exit is too rare for that number to be found")
        if not error <= 100 * tolerance * mass.sum():
            raise Unsolved("not_converged", "the distribution did not converge")
        return mass if self.economy.entry else mass / mass.sum()

    def amounts(self, policy: Policy) -> np.ndarray:
        table = policy.table
        produced = np.where(table[ROW.produces] > 0, table[ROW.totals :], 0.0) * table[ROW.produces]
        return np.concatenate([produced, [np.ones(self.shape), 1 - self.survival * table[ROW.stays]]])

    def sums(self, mass: np.ndarray, policy: Policy, entrants: float) -> np.ndarray:
        table, count = policy.table.reshape(len(policy.table), -1), mass.sum()
        totals = table[ROW.totals :] @ (mass.ravel() * table[ROW.produces])
        return np.append(totals, [count, count - self.survival * (table[ROW.stays] @ mass.ravel())])

    def entrant_value(self, values: np.ndarray, later: np.ndarray, prices: np.ndarray) -> float:
        if self.enters_at_once:
            return float(self.draw @ values[:, -1])
        return float(self.discount(prices) * self.draw @ later[:, -1])

    def distribution(self, mass: np.ndarray) -> np.ndarray:
        """With firms in their first year at the node nearest to their start."""
        folded = mass.copy()
        if self.economy.entry:
            folded[:, np.abs(self.nodes - self._start()).argmin()] += mass[:, -1]
        return self.on_nodes(folded)

    def by_age(self, mass: np.ndarray, policy: Policy, entrants: float) -> np.ndarray:
        return age_groups(entrants * self.entrant, lambda cohort: self.a_year_on(cohort, policy), mass)

    def sizes(self, policy: Policy) -> np.ndarray:
        return policy.table[ROW.totals + self.economy.total_names.index(self.economy.size)]

    def policies(self, policy: Policy) -> dict[str, np.ndarray]:
        best, share = self.nodes[policy.choice], np.abs(policy.table[ROW.shift])
        chosen = best + share * (self.nodes[policy.beside] - best)
        exits = {"exit_policy": 1 - self.survival * policy.table[ROW.stays]} if self.economy.entry else {}
        return exits | {f"{name}_policy": chosen for name in self.economy.grid}

    def at_edges(self, mass: np.ndarray, policy: Policy) -> tuple[float, float]:
        """A lowest node of 0 is taken for a true limit."""
        producers, at_top = mass * policy.table[ROW.produces], policy.choice == len(self.nodes) - 1
        held = producers * (self.nodes[policy.choice] - self.nodes[0])  # a few large firms can hold much
        top = max(held[at_top].sum() / max(held.sum(), 1e-300), producers[at_top].sum() / mass.sum())
        bottom = (mass * policy.table[ROW.stays])[policy.choice == 0].sum() / mass.sum()
        return top, bottom if self.nodes[0] != 0 else 0.0


def _packed(moves: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """The moves and their transpose as `mix_rows` takes them, and whether they are a redraw."""
    drawn = np.diag(np.roll(moves, 1, axis=0))  # each column's chance, from a row other than its own
    kept, ones = np.diag(moves) - drawn, np.ones(len(moves))
    if len(moves) > 3 and np.abs(np.diag(kept) + drawn - moves).max() < 1e-15:
        return np.array([kept, ones, drawn]), np.array([kept, drawn, ones]), True
    return moves, np.ascontiguousarray(moves.T), False


def full_search(columns: np.ndarray) -> np.ndarray:
    """An order for `loops.decide` in which these columns try every node."""
    return np.column_stack([columns, np.full((len(columns), 2), -1)])


@lru_cache(maxsize=16)
def _search_order(nodes: int, columns: int, monotone: bool) -> np.ndarray:
    """If the choice rises with the state, each middle state's choice lies between those of its two ends."""
    if not monotone or nodes < 3:
        return full_search(np.arange(columns))
    rows, spans = [(0, -1, -1), (nodes - 1, 0, -1)], [(0, nodes - 1)]
    while spans:
        left, right = spans.pop()
        if (middle := (left + right) // 2) > left:
            rows.append((middle, left, right))
            spans += [(middle, right), (left, middle)]
    return np.vstack([rows, full_search(np.arange(nodes, columns))])

"""Firms at given parameters and prices: their choices, values and distribution."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from firmkernels.errors import InputError, unknown
from firmkernels.numerics.anderson import fixed_point
from firmkernels.protocol import Point, Unsolved
from firmkernels.toolkit import chains
from firmkernels.toolkit.calling import Named, called, pointing_at, record
from firmkernels.toolkit.compiling import explained, search_of
from firmkernels.toolkit.declaration import Economy
from firmkernels.toolkit.loops import EXIT, ROW, chosen_nodes, follow_policy

NEVER_EXIT = "some firms never exit, so with entry their number grows for ever"
_MOST_STATES, _MOST_SHOCKS = 2_000_000, 2_000
_VALUE_TOLERANCE, _MASS_TOLERANCE = 1e-12, 1e-12
_MOST_SEARCHES = 300


class Policy(NamedTuple):
    choice: np.ndarray  # the best node
    table: np.ndarray  # see `loops.ROW`

    @property
    def values(self) -> np.ndarray:
        return self.table[ROW.value]

    @property
    def beside(self) -> np.ndarray:
        """The node that a share |shift| of firms take."""
        return self.choice + np.sign(self.table[ROW.shift]).astype(int)


class Firms:
    """One economy at one point. With `thinning`, it keeps only every so many nodes of the grid."""

    def __init__(
        self, economy: Economy, point: Point, search: Callable[..., bool] | None = None, thinning: int = 1
    ) -> None:
        self.economy, self.point, self.search = economy, point, search or search_of(economy, point)
        self.p, self._record = Named("parameter", point), record(point)
        self._prices = np.zeros(1, [(item.name, float) for item in economy.unknowns])
        self.chains = [chains.checked(name, called(make, self.p)) for name, make in economy.shocks.items()]
        self.nodes = self._grid(thinning)
        count = np.prod([len(chain.nodes) for chain in self.chains])
        if count > _MOST_SHOCKS or count * len(self.nodes) > _MOST_STATES:
            raise Unsolved(
                "invalid", f"the limit is {_MOST_SHOCKS:,} joint shocks and {_MOST_STATES:,} states"
            )
        self.shocks, self.moves, self.draw = chains.joint(self.chains)
        self.discount = point[economy.discount]
        self.survival = 1 - point[economy.death] if economy.death else 1.0
        if not (0 <= self.survival <= 1 and 0 <= self.discount * self.survival < 1):
            raise Unsolved("invalid", "the discount factor times the chance of survival must lie in [0, 1)")
        self._discounted_moves = self.discount * self.survival * self.moves
        self.states = self._states()
        self.shape = self.states.shape
        self.order = _search_order(len(self.nodes), self.shape[1], economy.monotone)
        self._own_bounds = np.arange(self.shape[1]).repeat(3).reshape(-1, 3)
        self.between_nodes = bool(point.get("between_nodes", False))
        self.enters_at_once = economy.entry is not None and economy.entry.delay == 0
        self.entrant = np.zeros(self.shape)  # one entrant, spread over its first draw
        self.entrant[:, len(self.nodes) :] = self.draw[:, None]

    def named(self, prices: np.ndarray) -> Named:
        return Named("unknown", dict(zip(self._prices.dtype.names or (), prices, strict=True)))

    def decide(self, later: np.ndarray, prices: np.ndarray, order: np.ndarray | None = None) -> Policy:
        """This year's policy on the nodes, given next year's values."""
        order = self.order if order is None else order
        return self._searched(later, prices, order, np.zeros(self.shape, np.int32), False)

    def revisit(
        self, later: np.ndarray, prices: np.ndarray, choice: np.ndarray, between_nodes: bool
    ) -> Policy:
        """The whole policy from its best nodes, with no search."""
        return self._searched(later, prices, self._own_bounds, choice, between_nodes)

    def _searched(
        self,
        later: np.ndarray,
        prices: np.ndarray,
        order: np.ndarray,
        choice: np.ndarray,
        between_nodes: bool,
    ) -> Policy:
        economy, x = self.economy, self._prices.copy()
        x[0] = tuple(prices)
        policy = Policy(choice, np.zeros((ROW.totals + len(economy.totals), *self.shape)))
        try:
            saw_nan = self.search(
                *(self.states, self.nodes, order),
                *(self._discounted_moves @ later, x[0], self._record),
                *(getattr(EXIT, economy.exit), float(self.point.get("exit_spread", 0.0)), between_nodes),
                len(self.nodes) if self.enters_at_once else self.shape[1],
                *policy,
            )
        except Exception as error:  # numba raises many kinds, such as KeyError for a misspelt name
            self.try_in_python(prices)
            raise explained(economy.period, error) from None
        if saw_nan:
            raise Unsolved(
                "invalid", "period gives NaN for some state or choice: a payoff of -inf forbids one"
            )
        if not np.isfinite(policy.values).all():
            raise Unsolved("invalid", "in some state no choice has a finite payoff")
        return policy

    def try_in_python(self, prices: np.ndarray) -> None:
        """Python's own errors are far plainer than the compiler's."""
        economy, state = self.economy, self.states[-1, len(self.nodes) - 1]
        s = Named("state", {name: state[name] for name in state.dtype.names})
        choice = self.nodes[:1] if economy.grid else ()
        function = getattr(economy.period, "py_func", economy.period)
        with np.errstate(all="ignore"):
            outcome = called(function, s, *choice, self.named(prices), self.p)
        if not isinstance(outcome, dict) or "payoff" not in outcome:
            raise pointing_at(function, "period must return Period(payoff, ...)")
        for name in outcome.keys() - {"payoff", "leave", *economy.total_names}:
            raise pointing_at(function, str(unknown("total", name, economy.total_names)))

    def settled_policy(self, prices: np.ndarray, start: np.ndarray) -> Policy:
        """The policy at prices that last for ever, searched for from the values `start`."""
        steps = int(np.clip(12 / (1 - self.discount * self.survival), 10, 1000))
        values = start
        for _ in range(_MOST_SEARCHES):
            policy = self.decide(values, prices)
            size = np.abs(policy.values)
            if (np.abs(policy.values - values) <= _VALUE_TOLERANCE * (size + size.mean())).all():
                return self.revisit(values, prices, policy.choice, True) if self.between_nodes else policy
            values = policy.values.copy()
            follow_policy(values, self._discounted_moves, *policy, steps)
        raise Unsolved("not_converged", "firms' values did not converge")

    def a_year_on(self, mass: np.ndarray, policy: Policy) -> np.ndarray:
        """Where the survivors are."""
        return (self.survival * self.moves.T) @ chosen_nodes(mass, *policy)

    def expected(self, later: np.ndarray, policy: Policy) -> np.ndarray:
        """The transpose of `a_year_on`, for a stack of arrays."""
        ahead, rows = self.survival * self.moves @ later, np.arange(self.shape[0])[:, None]
        share = np.abs(policy.table[ROW.shift])
        mixed = (1 - share) * ahead[:, rows, policy.choice] + share * ahead[:, rows, policy.beside]
        return policy.table[ROW.stays] * mixed

    def settled_mass(self, policy: Policy, start: np.ndarray | None) -> np.ndarray:
        """The stationary measure: of one entrant a year or, without entry, of a mass of 1."""
        if start is None:
            start = np.zeros(self.shape)
            start[:, -1 if self.economy.entry else 0] = self.draw
        exits = 1 - self.survival * policy.table[ROW.stays]
        if self.economy.entry and not exits.any():
            raise Unsolved("no_equilibrium", NEVER_EXIT)
        mass, error = fixed_point(
            lambda now: self.a_year_on(now, policy) + self.entrant, start, _MASS_TOLERANCE, 600, 10, stride=8
        )
        mass = np.maximum(mass, 0)
        if self.economy.entry and not abs(np.vdot(mass, exits) - 1) < 1e-7:
            raise Unsolved("no_equilibrium", f"{NEVER_EXIT}, or exit is too rare for that number to be found")
        if not error <= 100 * _MASS_TOLERANCE * mass.sum():
            raise Unsolved("not_converged", "the distribution did not converge")
        return mass if self.economy.entry else mass / mass.sum()

    def amounts(self, policy: Policy) -> np.ndarray:
        """What one firm in each state adds to each total, to the number of firms and to exits."""
        table = policy.table
        produced = np.where(table[ROW.produces] > 0, table[ROW.totals :], 0.0) * table[ROW.produces]
        return np.concatenate([produced, [np.ones(self.shape), 1 - self.survival * table[ROW.stays]]])

    def sums(self, mass: np.ndarray, policy: Policy) -> np.ndarray:
        """Of `amounts`."""
        table, count = policy.table.reshape(len(policy.table), -1), mass.sum()
        totals = table[ROW.totals :] @ (mass.ravel() * table[ROW.produces])
        return np.append(totals, [count, count - self.survival * (table[ROW.stays] @ mass.ravel())])

    def entrant_value(self, values: np.ndarray, later: np.ndarray) -> float:
        """In the year in which it pays, from that year's values and the next one's."""
        if self.enters_at_once:
            return float(self.draw @ values[:, -1])
        return float(self.discount * self.draw @ later[:, -1])

    def _grid(self, thinning: int) -> np.ndarray:
        if not (name := self.economy.grid_name):
            return np.zeros(1)
        nodes = np.array(called(self.economy.grid[name], self.p), float)
        if nodes.ndim != 1 or len(nodes) < 2 or not (np.isfinite(nodes).all() and (np.diff(nodes) > 0).all()):
            raise InputError(f"the grid of {name} must be two or more finite numbers that rise")
        return np.append(nodes[:-1:thinning], nodes[-1])

    def _states(self) -> np.ndarray:
        economy, columns = self.economy, self.nodes
        if economy.entry:
            start = economy.entry.start
            columns = np.append(columns, self.point[start] if isinstance(start, str) else start)
        layout = [*((name, "f8") for name in (*economy.shocks, *economy.grid)), ("new", "?")]
        states = np.zeros((len(self.draw), len(columns)), np.dtype(layout, align=True))
        for name, nodes in zip(economy.shocks, self.shocks, strict=True):
            states[name] = nodes[:, None]
        for name in economy.grid:
            states[name] = columns
        states["new"][:, len(self.nodes) :] = True
        return states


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

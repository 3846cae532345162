"""Firms at given parameters and prices: what both kinds of time share, and what each must supply.

Arrays over states are [shock, column]. `prices` hold the unknowns and then, on a path, their yearly changes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any

import numpy as np

from firmkernels.errors import InputError, unknown
from firmkernels.protocol import Point, Unsolved
from firmkernels.toolkit import chains
from firmkernels.toolkit.calling import Named, called, pointing_at, record
from firmkernels.toolkit.compiling import explained, loop_of
from firmkernels.toolkit.declaration import Economy

NEVER_EXIT = "some firms never exit, so with entry their number grows for ever"
_MOST_STATES, _MOST_SHOCKS = 2_000_000, 2_000


class Firms(ABC):
    """One economy at one point. With `thinning`, it keeps only every so many nodes of the grid.

    A policy has `values`, and a `memo` from which `revisit` rebuilds it.
    """

    states: np.ndarray
    entrant: np.ndarray  # one entrant, spread over its first draw
    between_nodes = False
    enters_at_once = False  # a year's entrants count among its firms
    steps = 1  # of a path, in a year; more only in continuous time

    def __init__(
        self, economy: Economy, point: Point, loop: Callable[..., Any] | None = None, thinning: int = 1
    ) -> None:
        self.economy, self.point, self.loop = economy, point, loop or loop_of(economy, point)
        self.p, self._record = Named("parameter", point), record(point)
        self._price_layout = np.dtype([(name, float) for name in economy.price_names])
        self.chains = [
            chains.checked(name, called(make, self.p), economy.is_continuous)
            for name, make in economy.shocks.items()
        ]
        self.nodes = self._grid(thinning)
        count = np.prod([len(chain.nodes) for chain in self.chains])
        if count > _MOST_SHOCKS or count * len(self.nodes) > _MOST_STATES:
            raise Unsolved(
                "invalid", f"the limit is {_MOST_SHOCKS:,} joint shocks and {_MOST_STATES:,} states"
            )
        self.shocks, self.moves, self.draw = chains.joint(self.chains, economy.is_continuous)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.states.shape

    def in_steps(self, steps: int) -> "Firms":
        firms = copy(self)
        firms.steps = steps
        return firms

    def named(self, prices: np.ndarray) -> Named:
        return Named("name in x", dict(zip(self.economy.price_names, self._padded(prices), strict=True)))

    def discount(self, prices: np.ndarray) -> float:
        """Firms' factor or, in continuous time, their rate."""
        if own := self.economy.firm_discount:
            return float(called(own, self.named(prices), self.p))
        return float(self.point[self.economy.discount])

    def totals(self, sums: np.ndarray) -> dict[str, Any]:
        """`sums` by name, but for the last two."""
        return dict(zip(self.economy.total_names, sums, strict=False))

    def scaled(self, sums: np.ndarray, scale: float) -> np.ndarray:
        """The sums of so many times the firms."""
        return scale * sums

    def opening(self, mass: np.ndarray, policy: Any) -> np.ndarray:
        """What a path opens with, from a stationary measure."""
        return mass * (self.entrant == 0) if self.enters_at_once else mass

    def weights(self, policy: Any) -> np.ndarray:
        """What one unit of a year's opening mass adds to each of `sums`."""
        return self.amounts(policy)

    def present(self, mass: np.ndarray, policy: Any, entrants: float) -> np.ndarray:
        """The firms that count in a year, from those that it opens with."""
        return mass + entrants * self.entrant if self.enters_at_once else mass

    def on_nodes(self, array: np.ndarray) -> np.ndarray:
        """An array over states, along the dimensions that results have."""
        array = array[:, : len(self.nodes)]
        return array[
            slice(None) if self.economy.shocks else 0, slice(None) if self.economy.grid else 0
        ].copy()

    def distribution(self, mass: np.ndarray) -> np.ndarray:
        return self.on_nodes(mass)

    @abstractmethod
    def settled_policy(self, prices: np.ndarray, start: np.ndarray) -> Any:
        """The policy at prices that last for ever, searched for from the values `start`."""

    @abstractmethod
    def decide(self, later: np.ndarray, prices: np.ndarray) -> Any:
        """This year's policy, given next year's values."""

    @abstractmethod
    def revisit(self, later: np.ndarray, prices: np.ndarray, memo: np.ndarray, between_nodes: bool) -> Any:
        """The whole policy, with no search."""

    @abstractmethod
    def settled_mass(self, policy: Any, start: np.ndarray | None) -> np.ndarray:
        """The stationary measure: of one entrant a year, of the arrivals, or else of a mass of 1."""

    @abstractmethod
    def forward(self, mass: np.ndarray, policy: Any, entrants: float) -> tuple[np.ndarray, np.ndarray]:
        """Next year's opening mass and this year's `sums`."""

    @abstractmethod
    def expected(self, later: np.ndarray, policy: Any) -> np.ndarray:
        """The transpose of the forward step, for a stack of arrays."""

    @abstractmethod
    def amounts(self, policy: Any) -> np.ndarray:
        """What one firm in each state adds to each of `sums`."""

    @abstractmethod
    def sums(self, mass: np.ndarray, policy: Any, entrants: float) -> np.ndarray:
        """Of a stationary measure. The totals come first, and the number of firms and their exits last."""

    @abstractmethod
    def entrant_value(self, values: np.ndarray, later: np.ndarray, prices: np.ndarray) -> float:
        """In the year in which it pays, from that year's values and the next one's."""

    @abstractmethod
    def by_age(self, mass: np.ndarray, policy: Any, entrants: float) -> np.ndarray:
        """A stationary measure, [age class, *states]."""

    @abstractmethod
    def sizes(self, policy: Any) -> np.ndarray:
        """Of the firms in each state, if they produce."""

    @abstractmethod
    def policies(self, policy: Any) -> dict[str, np.ndarray]:
        """Results over states, beside the values and the totals."""

    @abstractmethod
    def at_edges(self, mass: np.ndarray, policy: Any) -> tuple[float, float]:
        """The shares of firms that the highest and the lowest node hold back."""

    def _padded(self, prices: np.ndarray) -> np.ndarray:
        padded = np.zeros(len(self.economy.price_names))
        padded[: len(prices)] = prices
        return padded

    @contextmanager
    def _compiled_call(self, prices: np.ndarray) -> Iterator[tuple[Any, Any]]:
        """Gives `x` and `p` as compiled code takes them, and words what goes wrong with it."""
        try:
            yield self._padded(prices).view(self._price_layout)[0], self._record
        except Exception as error:  # numba raises many kinds, such as KeyError for a misspelt name
            self._try_in_python(prices)
            raise explained(self.economy, error) from None

    def _try_in_python(self, prices: np.ndarray) -> None:
        """Python's own errors are far plainer than the compiler's."""
        economy, state = self.economy, self.states[-1, len(self.nodes) - 1]
        s = Named("state", {name: state[name] for name in state.dtype.names})
        choice = self.nodes[:1] if economy.has_choice else ()
        with np.errstate(all="ignore"):
            outcome = called(economy.function, s, *choice, self.named(prices), self.p)
        if not isinstance(outcome, dict) or ("drift" in outcome) != economy.is_continuous:
            raise pointing_at(
                economy.function, f"{economy.kind.lower()} must return {economy.kind}(payoff, ...)"
            )
        jumps = [item.name for item in economy.jumps]
        for name, value in outcome.items():
            if name not in ("payoff", "leave", "drift", *economy.given_names):
                raise pointing_at(economy.function, str(unknown("total", name, economy.given_names)))
            if isinstance(value, tuple) != (name in jumps):
                raise pointing_at(
                    economy.function, f"{name} must be a Jump if it is in `jumps`, and else a number"
                )

    def _grid(self, thinning: int) -> np.ndarray:
        if not (name := self.economy.grid_name):
            return np.zeros(1)
        nodes = np.array(called(self.economy.grid[name], self.p), float)
        if self.economy.is_count:
            if nodes.ndim or not 2 <= nodes <= _MOST_STATES or nodes % 1:
                raise InputError(f"the count {name} needs its highest value, a whole number from 2")
            return np.arange(1.0, nodes + 1)
        if nodes.ndim != 1 or len(nodes) < 2 or not (np.isfinite(nodes).all() and (np.diff(nodes) > 0).all()):
            raise InputError(f"the grid of {name} must be two or more finite numbers that rise")
        return np.append(nodes[:-1:thinning], nodes[-1])

    def _start(self) -> float:
        """Entrants' state on the grid."""
        assert self.economy.entry
        start = self.economy.entry.start
        return float(self.point[start] if isinstance(start, str) else start)

    def _states(self, columns: np.ndarray) -> np.ndarray:
        economy = self.economy
        layout = [(name, "f8") for name in (*economy.shocks, *economy.grid)]
        layout += [] if economy.is_continuous else [("new", "?")]
        states = np.zeros((len(self.draw), len(columns)), np.dtype(layout, align=True))
        for name, nodes in zip(economy.shocks, self.shocks, strict=True):
            states[name] = nodes[:, None]
        for name in economy.grid:
            states[name] = columns
        return states

"""What a user declares. This imports no numba, since every start of a study loads it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from firmkernels.protocol import Parameter, Result
from firmkernels.toolkit.chains import Chain

LEVELS = ("output", "consumption", "employment", "capital")  # these results get NAME_above_base_path


def Period(payoff: float, leave: float = 0.0, **totals: float) -> dict[str, float]:
    """What `period` returns: the payoff, the value of leaving, and this firm's part of each total.

    A payoff of -inf forbids the choice. A total that is left out is 0.
    """
    return {"payoff": payoff, "leave": leave, **totals}


def Flow(payoff: float, leave: float = 0.0, drift: float = 0.0, **totals: Any) -> dict[str, Any]:
    """What `flow` returns: the payoff a year, the value of leaving, the state's drift, totals and Jumps."""
    return {"payoff": payoff, "leave": leave, "drift": drift, **totals}


def Jump(
    *,
    rate: float = 0.0,
    cost: float = math.inf,
    power: float = 2.0,
    bonus: float = 0.0,
    to: float = math.inf,
    closes: bool = False,
) -> tuple[float, ...]:
    """An event that pays `bonus`, and moves the state `to` a new value or `closes` the firm.

    It comes at the given `rate`, plus whatever rate r the firm buys at `cost` * r ** `power` a year.
    """
    return (rate, cost, power, bonus, to, closes)


@dataclass(frozen=True)
class Entry:
    """Free entry: firms enter until an entrant's expected value has fallen to `cost(x, p)`."""

    cost: Callable[[Any, Any], float]
    delay: int = 1  # 1 if entrants first produce in the year after they pay, and 0 if at once; not for a flow
    start: float | str = 0.0  # their state on the grid: a number, or a parameter's name


@dataclass(frozen=True, eq=False)
class Economy:
    """The economics in a call of `economy`, which describes each field."""

    function: Callable[..., Any]  # `period` or `flow`
    is_continuous: bool
    markets: Callable[[Any, Any, Any], Mapping[str, tuple[float, float]]]
    parameters: Sequence[Parameter]
    unknowns: Sequence[Parameter]
    totals: Sequence[Result]  # with the jumps, which come last
    jumps: Sequence[Result]
    shocks: Mapping[str, Callable[[Any], Chain]]
    grid: Mapping[str, Callable[[Any], Any]]
    is_count: bool  # then `grid` gives the highest node alone
    limits: str
    monotone: bool
    discount: str
    firm_discount: Callable[[Any, Any], float] | None
    exit: str
    death: str
    entry: Entry | None
    arrivals: Mapping[str, Callable[[Any, Any], Any]]
    report: Callable[[Any, Any, Any], Mapping[str, float]] | None
    results: Sequence[Result]
    size: str
    welfare: Callable[[Any, Any], float] | None
    risk_aversion: str
    preferences: Sequence[str]
    growth: str
    conserved: str

    @property
    def kind(self) -> str:
        return "Flow" if self.is_continuous else "Period"

    @property
    def is_built_in(self) -> bool:
        return str(self.function.__module__).startswith("firmkernels.")

    @property
    def has_choice(self) -> bool:
        """Whether firms choose among nodes."""
        return bool(self.grid) and not self.is_continuous

    @property
    def has_turnover(self) -> bool:
        return bool(self.entry or self.arrivals)

    @cached_property
    def price_names(self) -> tuple[str, ...]:
        """Those in `x`: the unknowns, and then their changes over the coming year."""
        return tuple(f"{prefix}{item.name}" for prefix in ("", "d_") for item in self.unknowns)

    @cached_property
    def given_names(self) -> tuple[str, ...]:
        """The totals that the user's function gives: all but the costs of jumps."""
        costs = [f"{item.name}_cost" for item in self.jumps]
        return tuple(name for name in self.total_names if name not in costs)

    @cached_property
    def total_names(self) -> tuple[str, ...]:
        return tuple(item.name for item in self.totals)

    @property
    def grid_name(self) -> str:
        return next(iter(self.grid), "")

    @property
    def mass_name(self) -> str:
        """Without entry the units may be people, and their mass is 1."""
        return "firm_mass" if self.entry else "mass"

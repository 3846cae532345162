"""What a user declares. This imports no numba, since every start of a study loads it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from firmkernels.protocol import Parameter, Result
from firmkernels.toolkit.chains import Chain

LEVELS = ("output", "consumption", "employment", "capital")  # these results get NAME_above_base_path


def Period(payoff: float, leave: float = 0.0, **totals: float) -> dict[str, float]:
    """What `period` returns: the payoff, the value of leaving, and this firm's part of each total.

    A payoff of -inf forbids the choice. A total that is left out is 0.
    """
    return {"payoff": payoff, "leave": leave, **totals}


@dataclass(frozen=True)
class Entry:
    """Free entry: firms enter until an entrant's expected value has fallen to `cost(x, p)`."""

    cost: Callable[[Any, Any], float]
    delay: int = 1  # 1 if entrants first produce in the year after they pay, and 0 if at once
    start: float | str = 0.0  # their state on the grid: a number, or a parameter's name


@dataclass(frozen=True, eq=False)
class Economy:
    """The economics in a call of `economy`, which describes each field."""

    period: Callable[..., Any]
    markets: Callable[[Any, Any, Any], Mapping[str, tuple[float, float]]]
    parameters: Sequence[Parameter]
    unknowns: Sequence[Parameter]
    totals: Sequence[Result]
    shocks: Mapping[str, Callable[[Any], Chain]]
    grid: Mapping[str, Callable[[Any], Any]]
    monotone: bool
    discount: str
    exit: str
    death: str
    entry: Entry | None
    report: Callable[[Any, Any, Any], Mapping[str, float]] | None
    results: Sequence[Result]
    size: str
    welfare: Callable[[Any, Any], float] | None
    risk_aversion: str
    preferences: Sequence[str]

    @property
    def total_names(self) -> tuple[str, ...]:
        return tuple(item.name for item in self.totals)

    @property
    def grid_name(self) -> str:
        return next(iter(self.grid), "")

    @property
    def mass_name(self) -> str:
        """Without entry the units may be people, and their mass is 1."""
        return "firm_mass" if self.entry else "mass"

"""Checks that an answer belongs to the model, and not to its grid or to a wrong declaration."""

from typing import Any

import numpy as np

from firmkernels.protocol import Unsolved
from firmkernels.toolkit.firms import Firms
from firmkernels.toolkit.periods import PeriodFirms, full_search

JUMP = 1e-3  # the largest gap in a market that is put down to choices on a grid
CLEARED = 1e-4  # a smaller one gets no warning
_FELT, _DECISIVE = 1e-5, 1e-2  # shares at an edge of the grid
_CHECKED_PAYOFFS = 2_000_000
_YEARS_BETWEEN_CHECKS = (2, 20)


def gap_warning(residual: float) -> str:
    if residual <= CLEARED:
        return ""
    return "markets clear only to within 0.1%, as choices jump with prices: see `residual`"


def smoothing_advice(firms: Firms) -> str:
    """For the end of a message that markets did not clear."""
    remedies = ["between_nodes=true"] if firms.economy.has_choice and not firms.between_nodes else []
    remedies += ["an exit_spread above 0"] if firms.point.get("exit_spread") == 0 else []
    return f": totals may jump with prices, so try {' or '.join(remedies)}" if remedies else ""


def discount_warning(firms: Firms, prices: np.ndarray) -> str:
    """Death keeps firms' values finite even then, so nothing else would show it."""
    discount = firms.discount(prices)
    if discount < 0 if firms.economy.is_continuous else discount > 1:
        return "firms value the future above the present: the interest rate is below the growth rate"
    return ""


def checked_edges(firms: Firms, mass: np.ndarray, policy: Any) -> str:
    """A warning if an end of the grid holds firms back."""
    if not (name := firms.economy.grid_name):
        return ""
    (top, bottom), reach = firms.at_edges(mass, policy), "choose" if firms.economy.has_choice else "reach"
    top *= firms.economy.limits not in ("highest", "both")
    bottom *= firms.economy.limits not in ("lowest", "both")
    findings = (
        (top, f"firms {reach} the highest node of {name}: extend its grid"),
        (bottom, f"firms {reach} the lowest node of {name}: extend its grid, or declare `limits`"),
    )
    for share, finding in findings:
        if share > _DECISIVE:
            raise Unsolved("off_grid", finding)
    return next((f"a few {finding}" for share, finding in findings if share > _FELT), "")


def checked_monotone(firms: Firms, prices: np.ndarray, later: np.ndarray, mass: np.ndarray) -> None:
    """Against a search of every node: in all states or, on a large grid, across it and where the firms are."""
    if not (isinstance(firms, PeriodFirms) and firms.economy.monotone):
        return
    count = len(firms.nodes)
    columns, affordable = np.arange(count), max(_CHECKED_PAYOFFS // (count * firms.shape[0]), 20)
    if affordable < count:
        shares, below = np.linspace(0, 1, affordable // 2), mass[:, :count].sum(axis=0).cumsum()
        columns = np.union1d((shares * (count - 1)).astype(int), below.searchsorted(shares * below[-1]))
    quick = firms.decide(later, prices).values[:, columns]
    full = firms.decide(later, prices, full_search(columns)).values[:, columns]
    if (full - quick > 1e-9 * (np.abs(full) + np.abs(full).mean())).any():
        name = firms.economy.grid_name
        raise Unsolved("invalid", f"the choice of {name} does not rise with {name}: remove monotone=True")


def checked_monotone_unsolved(firms: Firms, prices: np.ndarray) -> None:
    """A wrong declaration can make a search fail in any way, so look for one in the last years of a firm's life."""
    if not firms.economy.monotone:
        return
    values = np.zeros(firms.shape)
    for years in _YEARS_BETWEEN_CHECKS:
        try:
            for _ in range(years):
                values = firms.decide(values, prices).values
        except Unsolved:
            return
        checked_monotone(firms, prices, values, np.ones(firms.shape))

"""The minimum-savings rule. It moves only cash, debt and payouts, so it is applied once prices are known."""

import numpy as np

from firmkernels.models.rd_spillovers.distribution import Measure
from firmkernels.models.rd_spillovers.economy import Year
from firmkernels.models.rd_spillovers.market import Market

_MOST_STEPS = 20_000


def most_kept(market: Market) -> np.ndarray:
    """K_free - q B_safe by R' and output shock: the net worth with which a firm is never constrained again."""
    economy, p, free = market.economy, market.economy.point, market.free
    q, shares = p["beta"], np.array([choice.share[:, -1] for choice in market.choices])
    likelier = shares.argmax(axis=0)
    stock = np.choose(likelier, [choice.rd[:, -1] for choice in market.choices])
    price = np.choose(likelier, [each[:, None] for each in economy.prices])
    outlay = p["fixed_cost"] + price * (stock - (1 - p["delta_r"]) * economy.rd[:, None, None])
    below = np.clip(np.searchsorted(economy.rd, stock) - 1, 0, len(economy.rd) - 2)
    weight = (stock - economy.rd[below]) / np.diff(economy.rd)[below]
    shock, stays = np.arange(free.shape[1])[:, None], shares.any(axis=0)
    income = (
        market.scale[:, None] * free[..., None] ** economy.curvature + (1 - p["delta_k"]) * free[..., None]
    )
    limit = economy.debt_limit(free)
    kept = free - q * limit
    for _ in range(_MOST_STEPS):
        need = stays * (outlay + (1 - weight) * kept[below, shock] + weight * kept[below + 1, shock])
        earlier, kept = kept, free - q * np.minimum(limit, (income - need.max(axis=2)[:, None]).min(axis=2))
        if np.abs(kept - earlier).max() <= 1e-11 * free.max():
            break
    return kept


def under_rule(market: Market, kept: np.ndarray) -> tuple[Year, Measure, float]:
    """The stayers' year ahead, the stationary measure and all debt, when firms pay out all that they can spare."""
    year, entry = market.balance_sheets(kept), market.entry
    measure = market.measure_under(year, 10 * market.finest, market.saving_guess)
    market.saving_guess = measure.producers
    debt = np.vdot(measure.stayers.sum(axis=3), year.debt) + np.vdot(entry.mass.sum(axis=3), entry.year.debt)
    return year, measure, float(debt)


def policies(market: Market, kept: np.ndarray) -> dict[str, np.ndarray]:
    """Stayers' choices by state, as means where firms split at the threshold."""
    economy, p = market.economy, market.economy.point
    stays = sum(choice.share for choice in market.choices)
    found = dict.fromkeys(("rd_policy", "capital_policy", "debt_policy"), np.zeros(economy.shape))
    for choice, price in zip(market.choices, economy.prices, strict=True):
        spent = price[:, None, None] * (choice.rd - (1 - p["delta_r"]) * economy.rd[:, None, None, None])
        net_worth = np.minimum(economy.cash[:, None, None] - spent, _at(economy.rd, kept, choice.rd))
        capital = economy.capital(net_worth, choice.rd, _at(economy.rd, market.free, choice.rd))
        chosen = (choice.rd, capital, (capital - net_worth) / p["beta"])
        found = {
            name: total + choice.share * value
            for (name, total), value in zip(found.items(), chosen, strict=True)
        }
    means = {name: total / np.where(stays > 0, stays, np.nan) for name, total in found.items()}
    states = {
        "policy_rd_stock": economy.rd,
        "policy_cash": economy.cash + p["fixed_cost"],
        "log_output_shock": economy.output_shock.nodes,
        "log_research_shock": economy.research_shock.nodes,
    }
    return states | means | {"stay_policy": stays / (1 - p["exit_prob"]), "firm_value": market.values}


def _at(nodes: np.ndarray, by_node_and_shock: np.ndarray, stock: np.ndarray) -> np.ndarray:
    return np.stack(
        [np.interp(stock[:, :, o], nodes, column) for o, column in enumerate(by_node_and_shock.T)], axis=2
    )

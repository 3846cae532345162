"""Firms by class of employment and of age."""

import numpy as np

from firmkernels.models.vintage_adoption.equilibrium import Economy
from firmkernels.models.vintage_adoption.layout import CLASSES, POLICY, TOTAL, YEAR, efficiency
from firmkernels.models.vintage_adoption.market import investment
from firmkernels.numerics.classes import by_class, size_shares, value_gains


def class_totals(economy: Economy) -> dict[str, np.ndarray]:
    policy, row = economy.full_policy(), economy.row
    firms = economy.mass * policy[POLICY.survival]
    workers, sales = firms * policy[POLICY.size], firms * policy[POLICY.sales]
    capital = row[YEAR.alpha] * row[YEAR.returns_to_scale] / row[YEAR.rental] * sales
    amounts = {
        "firm_mass": firms,
        "employment": workers,
        "sales": sales + workers * [[efficiency(row, age)] for age in range(CLASSES)],
        "capital": capital,
        "investment": capital * investment(row, economy.totals) / economy.totals[TOTAL.capital],
        "rd": firms * policy[POLICY.research],
        "value": economy.mass * policy[POLICY.value],
    }
    return by_class(amounts, size_shares(policy[POLICY.size], economy.point))


def class_gains(old: Economy, values: np.ndarray) -> dict[str, np.ndarray]:
    """`values` are those just after the news, in units of the old trend."""
    policy = old.full_policy()
    shares = size_shares(policy[POLICY.size], old.point)
    return value_gains(old.mass * policy[POLICY.value], old.mass * values, shares)

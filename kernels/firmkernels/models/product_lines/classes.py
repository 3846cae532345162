"""Firms by class of employment and of age."""

import numpy as np

from firmkernels.models.product_lines.equilibrium import Economy
from firmkernels.numerics.classes import age_groups, by_class, size_shares, value_gains


def class_totals(economy: Economy) -> dict[str, np.ndarray]:
    mass, research, size = _by_age(economy), economy.research, economy.grid.size
    amounts = {
        "firm_mass": mass,
        "employment": mass * size,
        "sales": mass * size * economy.point["demand"],
        "rd": mass * (research.internal_outlay + research.external_outlay) / economy.firms.own_share,
        "value": mass * economy.values,
    }
    return by_class(amounts, size_shares(size, economy.point))


def class_gains(old: Economy, values: np.ndarray) -> dict[str, np.ndarray]:
    """`values` are those just after the news."""
    mass = _by_age(old)
    return value_gains(mass * old.values, mass * values, size_shares(old.grid.size, old.point))


def _by_age(economy: Economy) -> np.ndarray:
    def a_year_on(mass: np.ndarray) -> np.ndarray:
        return economy.survivors(economy.survivors(mass, 0.5), 0.5)

    return age_groups(economy.mass - a_year_on(economy.mass), a_year_on, economy.mass)

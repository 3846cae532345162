"""Firms by class of employment and by age group."""

import numpy as np

from firmkernels.models.long_shadows.economy import Economy
from firmkernels.models.long_shadows.layout import ENTRANT, LOG_Q, POLICY, SIZE, YEAR
from firmkernels.models.long_shadows.moments import unit_employment, unit_profits
from firmkernels.numerics.classes import by_class, size_shares, value_gains
from firmkernels.numerics.paths import Trajectory


def class_totals(economy: Economy) -> dict[str, np.ndarray]:
    producers, policy = economy.producers, economy.policy[:, :ENTRANT]
    sales = economy.point["eta"] * np.outer(unit_profits(economy.row), economy.grid[SIZE])
    amounts = {
        "firm_mass": producers,
        "employment": producers * _employment(economy),
        "sales": producers * sales,
        "rd": producers * policy[POLICY.rd],
        "value": economy.mass * policy[POLICY.worth],
    }
    return by_class(amounts, size_shares(_employment(economy), economy.point))


def values_after_news(path: Trajectory, old: Economy) -> np.ndarray:
    """Of the firm at each old node, in the old Q. Exit in year 0 moves Q, and with it every firm's place."""
    log_q, jump = old.grid[LOG_Q], path.inputs[0, YEAR.last_drift] - old.drift
    per_size = path.values[0] - jump * np.gradient(path.values[0], log_q, axis=1)
    return per_size * old.grid[SIZE] * np.exp((2 - old.point["eta"]) * jump)


def class_gains(old: Economy, values: np.ndarray) -> dict[str, np.ndarray]:
    before = old.mass * old.policy[POLICY.worth, :ENTRANT]
    return value_gains(before, old.mass * values, size_shares(_employment(old), old.point))


def _employment(economy: Economy) -> np.ndarray:
    return np.outer(unit_employment(economy.row), economy.grid[SIZE])

"""Firms' R&D and exit. Values are stored over q^e, which makes them nearly flat at the grid's ends."""

import math

import numpy as np

from firmkernels.models.long_shadows import layout
from firmkernels.models.long_shadows.layout import DOWN, ENTRANT, LOG_Q, OLD, POLICY, SIZE, UP, YEAR, YOUNG
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.interpolation import read_shifted

ROOT_HALF = math.sqrt(0.5)


@kernel
def research(prize: float, cost: float, curvature: float, paid_share: float) -> tuple[float, float]:
    """The best chance of success and its R&D, over q^e (eq. 19 and 21)."""
    ratio = min(max(prize / (paid_share * curvature * cost), 0.0), 1.0)
    chance = ratio if curvature == 2 else ratio ** (1 / (curvature - 1))
    return chance, cost * chance * ratio


@kernel
def choose(
    later: np.ndarray,
    row: np.ndarray,
    grid: np.ndarray,
    wedge: np.ndarray,
    age: int,
    policy: np.ndarray,
    values: np.ndarray,
) -> None:
    """Fill in one age's policy and its values before the cost draw. `wedge` is added to UP and DOWN."""
    first, weights = layout.stencils(row, grid)
    same, older = layout.ageing(row, age)
    for i in range(len(values)):
        values[i] = same * later[age, i] + older * later[min(age + 1, OLD), i]
    read_shifted(values, first[UP], weights[UP], policy[UP, age])
    read_shifted(values, first[DOWN], weights[DOWN], policy[DOWN, age])
    discount_up, discount_down = layout.discounts(row)
    profit, paid_share = layout.unit_profit(row, age), 1 - row[YEAR.subsidy]
    mean, sd, power = row[YEAR.fixed_cost_mean], row[YEAR.fixed_cost_sd], row[YEAR.eta] - 1
    cost, curvature, mean_cost = row[YEAR.rd_cost], row[YEAR.rd_curvature], math.exp(mean + sd * sd / 2)
    for i in range(len(values)):
        up = policy[UP, age, i] = discount_up * policy[UP, age, i] + wedge[UP, age, i]
        down = policy[DOWN, age, i] = discount_down * policy[DOWN, age, i] + wedge[DOWN, age, i]
        chance, rd = research(up - down, cost, curvature, paid_share)
        policy[POLICY.success, age, i], policy[POLICY.rd, age, i] = chance, rd * grid[SIZE, i]
        values[i] = profit - paid_share * rd + down + chance * (up - down)
    for i in range(len(values)):
        cutoff = (math.log(values[i]) + power * grid[LOG_Q, i] - mean) / sd
        stay = math.erfc(-cutoff * ROOT_HALF) / 2
        paid = mean_cost * math.erfc((sd - cutoff) * ROOT_HALF) / 2
        policy[POLICY.active, age, i], policy[POLICY.fixed_cost, age, i] = stay, paid
        values[i] = stay * values[i] - paid / grid[SIZE, i]
        policy[POLICY.worth, age, i] = values[i] * grid[SIZE, i]


@kernel
def choose_entry(
    later: np.ndarray, row: np.ndarray, grid: np.ndarray, wedge: np.ndarray, policy: np.ndarray
) -> None:
    """A prototype becomes a young firm if its R&D succeeds, and is otherwise lost."""
    first, weights = layout.stencils(row, grid)
    read_shifted(later[YOUNG], first[UP], weights[UP], policy[UP, ENTRANT])
    discount, paid_share, sd = layout.discounts(row)[UP], 1 - row[YEAR.subsidy], row[YEAR.prototype_sd]
    peak = (grid[LOG_Q, 1] - grid[LOG_Q, 0]) / (sd * math.sqrt(2 * math.pi))
    for i in range(grid.shape[1]):
        up = policy[UP, ENTRANT, i] = discount * policy[UP, ENTRANT, i] + wedge[UP, ENTRANT, i]
        chance, rd = research(up, row[YEAR.rd_cost_entrant], row[YEAR.rd_curvature], paid_share)
        policy[POLICY.success, ENTRANT, i], policy[POLICY.rd, ENTRANT, i] = chance, rd * grid[SIZE, i]
        policy[POLICY.worth, ENTRANT, i] = (chance * up - paid_share * rd) * grid[SIZE, i]
        score = (grid[LOG_Q, i] - row[YEAR.prototype_mean]) / sd
        policy[POLICY.active, ENTRANT, i] = peak * math.exp(-score * score / 2) if abs(score) < 12 else 0.0
        policy[DOWN, ENTRANT, i] = policy[POLICY.fixed_cost, ENTRANT, i] = 0.0


@kernel
def backward(
    later: np.ndarray, row: np.ndarray, grid: np.ndarray, wedge: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """This year's values and policy from next year's values."""
    values, policy = np.empty(later.shape), np.empty((len(POLICY), ENTRANT + 1, grid.shape[1]))
    for age in range(ENTRANT):
        choose(later, row, grid, wedge, age, policy, values[age])
    choose_entry(later, row, grid, wedge, policy)
    return values, policy

"""The measure of firms before their cost draw, by age and node, from one year to the next."""

import numpy as np

from firmkernels.models.long_shadows import year
from firmkernels.models.long_shadows.year import ACTIVE, DOWN, ENTRANT, OLD, SUCCESS, UP, YOUNG
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.lagrange import add_shifted, read_shifted


@kernel
def moved(mass: np.ndarray, policy: np.ndarray, row: np.ndarray, grid: np.ndarray, group: int) -> np.ndarray:
    """Next year's nodes of one group, before death and ageing. For entrants `mass` is not read."""
    first, weights = year.stencils(row, grid)
    size = grid.shape[1]
    leaving, arrived = np.empty((2, size)), np.zeros(size)
    for i in range(size):
        acting = policy[ACTIVE, group, i] * (row[year.ENTRY] if group == ENTRANT else mass[group, i])
        leaving[UP, i] = acting * policy[SUCCESS, group, i]
        leaving[DOWN, i] = acting - leaving[UP, i]
    add_shifted(leaving[UP], first[UP], weights[UP], arrived)
    if group != ENTRANT:
        add_shifted(leaving[DOWN], first[DOWN], weights[DOWN], arrived)
    return arrived


@kernel
def add_up(mass: np.ndarray, policy: np.ndarray, row: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The year's totals, in the order that `year` names."""
    totals = np.empty(year.TOTALS)
    firms = rd = fixed_costs = entry_value = 0.0
    for age in range(ENTRANT):
        index = 0.0
        for i in range(grid.shape[1]):
            producing = mass[age, i] * policy[ACTIVE, age, i]
            firms += producing
            index += producing * grid[year.SIZE, i]
            rd += producing * policy[year.RD, age, i]
            fixed_costs += mass[age, i] * policy[year.FIXED_COST, age, i]
        totals[age] = index
    for i in range(grid.shape[1]):
        rd += row[year.ENTRY] * policy[ACTIVE, ENTRANT, i] * policy[year.RD, ENTRANT, i]
        entry_value += policy[ACTIVE, ENTRANT, i] * policy[year.WORTH, ENTRANT, i]
    totals[year.FIRMS], totals[year.ALL_RD] = firms, rd
    totals[year.ALL_FIXED_COSTS], totals[year.ENTRY_VALUE] = fixed_costs, entry_value
    return totals


@kernel
def advance(mass: np.ndarray, policy: np.ndarray, row: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Next year's measure."""
    following = np.zeros(mass.shape)
    for group in range(ENTRANT + 1):
        arrived = moved(mass, policy, row, grid, group)
        age = YOUNG if group == ENTRANT else group
        same, older = (1.0, 0.0) if group == ENTRANT else year.ageing(row, age)
        for i in range(len(arrived)):
            following[age, i] += same * arrived[i]
            following[min(age + 1, OLD), i] += older * arrived[i]
    return following


@kernel
def expect(later: np.ndarray, policy: np.ndarray, row: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The transpose of `advance` for incumbents, on a stack of functions [function, age, node]."""
    first, weights = year.stencils(row, grid)
    size = grid.shape[1]
    expected, mixed, up, down = np.empty(later.shape), np.empty(size), np.empty(size), np.empty(size)
    for j in range(len(later)):
        for age in range(ENTRANT):
            same, older = year.ageing(row, age)
            for i in range(size):
                mixed[i] = same * later[j, age, i] + older * later[j, min(age + 1, OLD), i]
            read_shifted(mixed, first[UP], weights[UP], up)
            read_shifted(mixed, first[DOWN], weights[DOWN], down)
            for i in range(size):
                mean = down[i] + policy[SUCCESS, age, i] * (up[i] - down[i])
                expected[j, age, i] = policy[ACTIVE, age, i] * mean
    return expected


def total_weights(policy: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The derivatives of `add_up` in the measure."""
    stay = policy[ACTIVE, :ENTRANT]
    weights = np.zeros((year.TOTALS, *stay.shape))
    for age in range(ENTRANT):
        weights[age, age] = stay[age] * grid[year.SIZE]
    weights[year.FIRMS], weights[year.ALL_RD] = stay, stay * policy[year.RD, :ENTRANT]
    weights[year.ALL_FIXED_COSTS] = policy[year.FIXED_COST, :ENTRANT]
    return weights

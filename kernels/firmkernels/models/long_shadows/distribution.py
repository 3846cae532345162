"""The measure of firms before their cost draw, by age and node, from one year to the next."""

import numpy as np

from firmkernels.models.long_shadows import layout
from firmkernels.models.long_shadows.layout import DOWN, ENTRANT, OLD, POLICY, TOTAL, UP, YEAR, YOUNG
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.interpolation import add_shifted, read_shifted


@kernel
def moved(mass: np.ndarray, policy: np.ndarray, row: np.ndarray, grid: np.ndarray, group: int) -> np.ndarray:
    """Next year's nodes of one group, before death and ageing. For entrants `mass` is not read."""
    first, weights = layout.stencils(row, grid)
    size = grid.shape[1]
    leaving, arrived = np.empty((2, size)), np.zeros(size)
    for i in range(size):
        acting = policy[POLICY.active, group, i] * (row[YEAR.entry] if group == ENTRANT else mass[group, i])
        leaving[UP, i] = acting * policy[POLICY.success, group, i]
        leaving[DOWN, i] = acting - leaving[UP, i]
    add_shifted(leaving[UP], first[UP], weights[UP], arrived)
    if group != ENTRANT:
        add_shifted(leaving[DOWN], first[DOWN], weights[DOWN], arrived)
    return arrived


@kernel
def add_up(mass: np.ndarray, policy: np.ndarray, row: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The year's totals, in the order of TOTAL."""
    totals = np.empty(len(TOTAL))
    firms = rd = fixed_costs = entry_value = 0.0
    for age in range(ENTRANT):
        index = 0.0
        for i in range(grid.shape[1]):
            producing = mass[age, i] * policy[POLICY.active, age, i]
            firms += producing
            index += producing * grid[layout.SIZE, i]
            rd += producing * policy[POLICY.rd, age, i]
            fixed_costs += mass[age, i] * policy[POLICY.fixed_cost, age, i]
        totals[TOTAL.index_young + age] = index
    for i in range(grid.shape[1]):
        rd += row[YEAR.entry] * policy[POLICY.active, ENTRANT, i] * policy[POLICY.rd, ENTRANT, i]
        entry_value += policy[POLICY.active, ENTRANT, i] * policy[POLICY.worth, ENTRANT, i]
    totals[TOTAL.firms], totals[TOTAL.rd] = firms, rd
    totals[TOTAL.fixed_costs], totals[TOTAL.entry_value] = fixed_costs, entry_value
    return totals


@kernel
def advance(mass: np.ndarray, policy: np.ndarray, row: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Next year's measure."""
    following = np.zeros(mass.shape)
    for group in range(ENTRANT + 1):
        arrived = moved(mass, policy, row, grid, group)
        age = YOUNG if group == ENTRANT else group
        same, older = (1.0, 0.0) if group == ENTRANT else layout.ageing(row, age)
        for i in range(len(arrived)):
            following[age, i] += same * arrived[i]
            following[min(age + 1, OLD), i] += older * arrived[i]
    return following


@kernel
def expect(later: np.ndarray, policy: np.ndarray, row: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The transpose of `advance` for incumbents, on a stack of functions [function, age, node]."""
    first, weights = layout.stencils(row, grid)
    size = grid.shape[1]
    expected, mixed, up, down = np.empty(later.shape), np.empty(size), np.empty(size), np.empty(size)
    for j in range(len(later)):
        for age in range(ENTRANT):
            same, older = layout.ageing(row, age)
            for i in range(size):
                mixed[i] = same * later[j, age, i] + older * later[j, min(age + 1, OLD), i]
            read_shifted(mixed, first[UP], weights[UP], up)
            read_shifted(mixed, first[DOWN], weights[DOWN], down)
            for i in range(size):
                mean = down[i] + policy[POLICY.success, age, i] * (up[i] - down[i])
                expected[j, age, i] = policy[POLICY.active, age, i] * mean
    return expected


def total_weights(policy: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The derivatives of `add_up` in the measure."""
    stay = policy[POLICY.active, :ENTRANT]
    weights = np.zeros((len(TOTAL), *stay.shape))
    for age in range(ENTRANT):
        weights[TOTAL.index_young + age, age] = stay[age] * grid[layout.SIZE]
    weights[TOTAL.firms], weights[TOTAL.rd] = stay, stay * policy[POLICY.rd, :ENTRANT]
    weights[TOTAL.fixed_costs] = policy[POLICY.fixed_cost, :ENTRANT]
    return weights

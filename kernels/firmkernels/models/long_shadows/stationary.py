"""Values and the measure at constant prices, by one banded solve for each age and Newton step."""

import numpy as np

from firmkernels.models.long_shadows import layout
from firmkernels.models.long_shadows.distribution import moved
from firmkernels.models.long_shadows.firm import choose, choose_entry
from firmkernels.models.long_shadows.layout import DOWN, ENTRANT, OLD, POLICY, STENCIL, UP
from firmkernels.numerics.banded import new_band, solve_banded
from firmkernels.numerics.compile import kernel

NEWTON_STEPS = 40


@kernel
def accumulate(
    flow: np.ndarray, policy: np.ndarray, row: np.ndarray, grid: np.ndarray, age: int, of_values: np.bool_
) -> None:
    """Overwrite a yearly flow with its sum over a firm's stay in one age group: present values, or firms."""
    first, weights = layout.stencils(row, grid)
    size, same = len(flow), layout.ageing(row, age)[0]
    up, down = layout.discounts(row) if of_values else (1.0, 1.0)
    behind, ahead = min(max(-first[DOWN], 0), size), min(max(first[UP] + STENCIL - 1, 0), size)
    lower, upper = (behind, ahead) if of_values else (ahead, behind)
    band = new_band(size, lower, upper)
    for i in range(size):
        band[i, lower] += 1.0
        staying, chance = same * policy[POLICY.active, age, i], policy[POLICY.success, age, i]
        for move in range(2):
            share = staying * (chance * up if move == UP else (1 - chance) * down)
            for j in range(STENCIL):
                to = min(max(i + first[move] + j, 0), size - 1)
                r, c = (i, to) if of_values else (to, i)
                band[np.uint64(r), np.uint64(lower + c - r)] -= share * weights[move, j]
    solve_banded(band, lower, flow)


@kernel
def settle_values(
    values: np.ndarray,
    row: np.ndarray,
    grid: np.ndarray,
    wedge: np.ndarray,
    policy: np.ndarray,
    tolerance: float,
) -> bool:
    """Improve `values` in place, oldest first, and fill in `policy`. False if they have no finite limit."""
    change = np.empty(grid.shape[1])
    for age in range(OLD, -1, -1):
        for step in range(NEWTON_STEPS + 1):
            choose(values, row, grid, wedge, age, policy, change)
            error = scale = 0.0
            for i in range(len(change)):
                scale += change[i]
                change[i] -= values[age, i]
                error += abs(change[i])
            if error <= tolerance * scale:
                break
            if step == NEWTON_STEPS or not error < np.inf:
                return False
            accumulate(change, policy, row, grid, age, np.bool_(True))
            for i in range(len(change)):
                values[age, i] += change[i]
    choose_entry(values, row, grid, wedge, policy)
    return True


@kernel
def settle_mass(policy: np.ndarray, row: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The stationary measure, youngest first."""
    mass = np.empty((ENTRANT, grid.shape[1]))
    for age in range(ENTRANT):
        arrived = moved(mass, policy, row, grid, age - 1 if age else ENTRANT)
        share = layout.ageing(row, age - 1)[1] if age else 1.0
        for i in range(len(arrived)):
            mass[age, i] = share * arrived[i]
        accumulate(mass[age], policy, row, grid, age, np.bool_(False))
    return mass

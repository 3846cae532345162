"""The mass of firms at the start of a year, [class, rung], and what it adds up to."""

import numpy as np

from firmkernels.models.vintage_adoption import year as y
from firmkernels.models.vintage_adoption.firm import adopt
from firmkernels.numerics.compile import kernel


@kernel(_nrt=False)
def entry(policy: np.ndarray, row: np.ndarray) -> tuple[float, float]:
    """Successful entrants, and the resources that all who tried have used (eq. 19)."""
    share, cost = policy[y.OWN_SHARE, 0, 0] * (1 + row[y.LOAN_COST]), row[y.CHI] * y.rd_price(row)
    chance, research = adopt(row[y.THETA] * policy[y.VALUE, 0, 0], row[y.MEAN_GAMMA], cost, row[y.ETA], share)
    return row[y.POTENTIAL] * row[y.THETA] * chance, row[y.ENTRY_IN_GOODS] * row[y.POTENTIAL] * research


@kernel(_nrt=False)
def _send(mass: np.ndarray, policy: np.ndarray, theta: float, age: int, share: float, to: np.ndarray) -> None:
    """Add a share of one class's survivors to their next rungs."""
    rungs, successes = mass.shape[1], 0.0
    for j in range(rungs if age else 1):
        active, chance = share * mass[age, j] * policy[y.SURVIVAL, age, j], policy[y.ADOPTION, age, j]
        successes += active * chance
        to[j] += active * chance * (1 - theta)
        if j + 1 < rungs:
            to[j + 1] += active * (1 - chance)
    to[0] += theta * successes


@kernel(_nrt=False)
def advance(mass: np.ndarray, policy: np.ndarray, row: np.ndarray, later: np.ndarray) -> None:
    """Add next year's incumbents to `later`."""
    for age in range(y.CLASSES):
        up = y.moving_up(row, age)
        if up < 1:
            _send(mass, policy, row[y.THETA], age, 1 - up, later[age])
        if up > 0:
            _send(mass, policy, row[y.THETA], age, up, later[age + 1])


@kernel(_nrt=False)
def settle_mass(policy: np.ndarray, row: np.ndarray, mass: np.ndarray, work: np.ndarray) -> bool:
    """The stationary mass and mean productivity, without iteration; false if some firms never exit.

    Within a class, each rung's mass is linear in the one unknown flow back to rung 0.
    """
    rungs, theta = mass.shape[1], row[y.THETA]
    mass[0, 0] = 1.0
    firms = gamma_sum = policy[y.SURVIVAL, 0, 0]
    for age in range(1, y.CLASSES):
        for j in range(rungs):
            mass[age, j] = 0.0
        _send(mass, policy, theta, age - 1, y.moving_up(row, age - 1), mass[age])
        remain, own, linked, own_jumps, linked_jumps = 1 - y.moving_up(row, age), 0.0, 1.0, 0.0, 0.0
        for j in range(rungs):
            active = remain * policy[y.SURVIVAL, age, j]
            success = active * policy[y.ADOPTION, age, j]
            scale = 1 / (1 - (1 - theta) * success)
            own, linked = (own + mass[age, j]) * scale, linked * scale
            mass[age, j], work[0, j] = own, linked
            own_jumps += theta * success * own
            linked_jumps += theta * success * linked
            own, linked = own * (active - success), linked * (active - success)
        if not linked_jumps < 1 - 1e-12:
            return False
        jumps = own_jumps / (1 - linked_jumps)
        for j in range(rungs):
            mass[age, j] += work[0, j] * jumps
            firms += mass[age, j] * policy[y.SURVIVAL, age, j]
            gamma_sum += mass[age, j] * policy[y.SURVIVAL, age, j] * row[y.LADDER + j]
    row[y.MEAN_GAMMA] = gamma_sum / firms
    entrants = mass[0, 0] = entry(policy, row)[0]
    for age in range(1, y.CLASSES):
        for j in range(rungs):
            mass[age, j] *= entrants
    return True


@kernel(_nrt=False)
def add_up(mass: np.ndarray, policy: np.ndarray, row: np.ndarray, totals: np.ndarray) -> None:
    rungs, tau = mass.shape[1], row[y.TAU]
    firms = gamma_sum = successes = sales = workers = gains = rd = own_rd = profit = fixed = lost = 0.0
    for age in range(y.CLASSES):
        psi = y.efficiency(row, age)
        for j in range(rungs if age else 1):
            active, size = mass[age, j] * policy[y.SURVIVAL, age, j], policy[y.SIZE, age, j]
            firms += active
            gamma_sum += active * row[y.LADDER + j]
            successes += active * policy[y.ADOPTION, age, j]
            sales += active * policy[y.SALES, age, j]
            workers += active * size
            gains += active * size * psi
            rd += active * policy[y.RESEARCH, age, j]
            own_rd += active * policy[y.RESEARCH, age, j] * policy[y.OWN_SHARE, age, j]
            profit += active * policy[y.PROFIT, age, j]
            fixed += mass[age, j] * policy[y.FIXED_COST, age, j]  # this has the chance of survival in it
            lost += (mass[age, j] - active) * size if age else 0.0
            lost += active * (1 - policy[y.ADOPTION, age, j]) * size if j == rungs - 1 else 0.0
    startups, tried = mass[0, 0] * policy[y.SURVIVAL, 0, 0], entry(policy, row)[1]
    borrowed, researchers = tried * (1 + row[y.LOAN_COST]), row[y.RD_LABOUR] * (rd + tried) / y.rd_price(row)
    taxable = profit - rd - fixed - borrowed
    credits = (1 - tau) * (rd + borrowed) - own_rd - policy[y.OWN_SHARE, 0, 0] * borrowed
    totals[y.FIRMS], totals[y.GAMMA_SUM], totals[y.SUCCESSES] = firms, gamma_sum, successes + startups
    totals[y.EMPLOYMENT], totals[y.RESEARCHERS], totals[y.LABOUR] = (
        workers,
        researchers,
        workers + researchers,
    )
    totals[y.OUTPUT], totals[y.CAPITAL] = sales + gains, row[y.ALPHA] * row[y.KAPPA] * sales / row[y.RENTAL]
    totals[y.NET] = sales + gains - rd - fixed - tried + row[y.WAGE] * researchers
    totals[y.ENTRANTS], totals[y.RD], totals[y.ENTRY_SPENDING] = mass[0, 0], rd, tried
    totals[y.REVENUE], totals[y.CREDIT_COST] = tau * taxable, credits
    totals[y.TRANSFERS], totals[y.DIVIDENDS] = tau * taxable - credits, (1 - tau) * taxable + credits
    totals[y.REALLOCATED] = lost + startups * policy[y.SIZE, 0, 0]

"""The mass of firms at the start of a year, [class, rung], and what it adds up to."""

import numpy as np

from firmkernels.models.vintage_adoption import layout
from firmkernels.models.vintage_adoption.firm import adopt
from firmkernels.models.vintage_adoption.layout import CLASSES, LADDER, POLICY, TOTAL, YEAR
from firmkernels.numerics.compile import kernel


@kernel(_nrt=False)
def entry(policy: np.ndarray, row: np.ndarray) -> tuple[float, float]:
    """Successful entrants, and the resources that all who tried have used (eq. 19)."""
    share, cost = (
        policy[POLICY.own_share, 0, 0] * (1 + row[YEAR.entry_loan_cost]),
        row[YEAR.adoption_cost] * layout.rd_price(row),
    )
    chance, research = adopt(
        row[YEAR.radical_share] * policy[POLICY.value, 0, 0],
        row[YEAR.mean_gamma],
        cost,
        row[YEAR.adoption_curvature],
        share,
    )
    return row[YEAR.potential_entrants] * row[YEAR.radical_share] * chance, row[
        YEAR.entry_cost_in_goods
    ] * row[YEAR.potential_entrants] * research


@kernel(_nrt=False)
def _send(mass: np.ndarray, policy: np.ndarray, theta: float, age: int, share: float, to: np.ndarray) -> None:
    """Add a share of one class's survivors to their next rungs."""
    rungs, successes = mass.shape[1], 0.0
    for j in range(rungs if age else 1):
        active, chance = (
            share * mass[age, j] * policy[POLICY.survival, age, j],
            policy[POLICY.adoption, age, j],
        )
        successes += active * chance
        to[j] += active * chance * (1 - theta)
        if j + 1 < rungs:
            to[j + 1] += active * (1 - chance)
    to[0] += theta * successes


@kernel(_nrt=False)
def advance(mass: np.ndarray, policy: np.ndarray, row: np.ndarray, later: np.ndarray) -> None:
    """Add next year's incumbents to `later`."""
    for age in range(CLASSES):
        up = layout.moving_up(row, age)
        if up < 1:
            _send(mass, policy, row[YEAR.radical_share], age, 1 - up, later[age])
        if up > 0:
            _send(mass, policy, row[YEAR.radical_share], age, up, later[age + 1])


@kernel(_nrt=False)
def settle_mass(policy: np.ndarray, row: np.ndarray, mass: np.ndarray, work: np.ndarray) -> bool:
    """The stationary mass and mean productivity, without iteration; false if some firms never exit.

    Within a class, each rung's mass is linear in the one unknown flow back to rung 0.
    """
    rungs, theta = mass.shape[1], row[YEAR.radical_share]
    mass[0, 0] = 1.0
    firms = gamma_sum = policy[POLICY.survival, 0, 0]
    for age in range(1, CLASSES):
        for j in range(rungs):
            mass[age, j] = 0.0
        _send(mass, policy, theta, age - 1, layout.moving_up(row, age - 1), mass[age])
        remain, own, linked, own_jumps, linked_jumps = 1 - layout.moving_up(row, age), 0.0, 1.0, 0.0, 0.0
        for j in range(rungs):
            active = remain * policy[POLICY.survival, age, j]
            success = active * policy[POLICY.adoption, age, j]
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
            firms += mass[age, j] * policy[POLICY.survival, age, j]
            gamma_sum += mass[age, j] * policy[POLICY.survival, age, j] * row[LADDER + j]
    row[YEAR.mean_gamma] = gamma_sum / firms
    entrants = mass[0, 0] = entry(policy, row)[0]
    for age in range(1, CLASSES):
        for j in range(rungs):
            mass[age, j] *= entrants
    return True


@kernel(_nrt=False)
def add_up(mass: np.ndarray, policy: np.ndarray, row: np.ndarray, totals: np.ndarray) -> None:
    rungs, tau = mass.shape[1], row[YEAR.tau]
    firms = gamma_sum = successes = sales = workers = gains = rd = own_rd = profit = fixed = lost = 0.0
    for age in range(CLASSES):
        psi = layout.efficiency(row, age)
        for j in range(rungs if age else 1):
            active, size = mass[age, j] * policy[POLICY.survival, age, j], policy[POLICY.size, age, j]
            firms += active
            gamma_sum += active * row[LADDER + j]
            successes += active * policy[POLICY.adoption, age, j]
            sales += active * policy[POLICY.sales, age, j]
            workers += active * size
            gains += active * size * psi
            rd += active * policy[POLICY.research, age, j]
            own_rd += active * policy[POLICY.research, age, j] * policy[POLICY.own_share, age, j]
            profit += active * policy[POLICY.profit, age, j]
            fixed += mass[age, j] * policy[POLICY.fixed_cost, age, j]  # this has the chance of survival in it
            lost += (mass[age, j] - active) * size if age else 0.0
            lost += active * (1 - policy[POLICY.adoption, age, j]) * size if j == rungs - 1 else 0.0
    startups, tried = mass[0, 0] * policy[POLICY.survival, 0, 0], entry(policy, row)[1]
    borrowed, researchers = (
        tried * (1 + row[YEAR.entry_loan_cost]),
        row[YEAR.rd_labor_share] * (rd + tried) / layout.rd_price(row),
    )
    taxable = profit - rd - fixed - borrowed
    credits = (1 - tau) * (rd + borrowed) - own_rd - policy[POLICY.own_share, 0, 0] * borrowed
    totals[TOTAL.firm_mass], totals[TOTAL.gamma_sum], totals[TOTAL.successes] = (
        firms,
        gamma_sum,
        successes + startups,
    )
    totals[TOTAL.employment], totals[TOTAL.research_employment], totals[TOTAL.labour] = (
        workers,
        researchers,
        workers + researchers,
    )
    totals[TOTAL.output], totals[TOTAL.capital] = (
        sales + gains,
        row[YEAR.alpha] * row[YEAR.returns_to_scale] * sales / row[YEAR.rental],
    )
    totals[TOTAL.net_output] = sales + gains - rd - fixed - tried + row[YEAR.wage] * researchers
    totals[TOTAL.entrants], totals[TOTAL.rd], totals[TOTAL.entry_spending] = mass[0, 0], rd, tried
    totals[TOTAL.tax_revenue], totals[TOTAL.credit_cost] = tau * taxable, credits
    totals[TOTAL.transfers], totals[TOTAL.dividends] = tau * taxable - credits, (1 - tau) * taxable + credits
    totals[TOTAL.reallocated_jobs] = lost + startups * policy[POLICY.size, 0, 0]

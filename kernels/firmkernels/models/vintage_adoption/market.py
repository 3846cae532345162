"""The steady wage: one unknown, with values solved only as closely as each trial needs."""

import math

import numpy as np

from firmkernels.models.vintage_adoption import layout
from firmkernels.models.vintage_adoption.distribution import add_up, settle_mass
from firmkernels.models.vintage_adoption.firm import improve
from firmkernels.models.vintage_adoption.layout import CLASSES, POLICY, TOTAL, YEAR
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.roots import secant_step

EXACT = 3e-13  # the relative error left in values
NEWTON_STEPS, PLAIN_STEPS = 25, 20_000
FIRST_SLOPE = -12.0  # consumption is very elastic in the wage
DAMPED_STEPS = 1000  # with exit on cash flow, where plain steps diverge


@kernel(_nrt=False)
def investment(row: np.ndarray, totals: np.ndarray) -> float:
    return (row[YEAR.trend] - 1 + row[YEAR.delta]) * totals[TOTAL.capital]


@kernel(_nrt=False)
def labour_gap(
    row: np.ndarray,
    values: np.ndarray,
    policy: np.ndarray,
    mass: np.ndarray,
    totals: np.ndarray,
    work: np.ndarray,
    slack: float,
) -> float:
    """Log of the wage that households ask over the row's, with values within `slack` times that gap.

    It is inf if some firms never exit, -inf if nothing is left to consume, and NaN if values do not settle.
    """
    newton_steps, plain_steps = (DAMPED_STEPS, 0) if row[YEAR.cash_flow_exit] else (NEWTON_STEPS, PLAIN_STEPS)
    for step in range(newton_steps + plain_steps):
        if step == newton_steps:
            values.fill(0.0)
        error = improve(values, row, policy, work, step < newton_steps)
        if step >= newton_steps:
            if math.isnan(error):
                break
            error *= 30  # plain steps understate the distance that is left
        if not error <= max(0.5 * slack, EXACT):
            continue
        gap = math.inf
        if settle_mass(policy, row, mass, work):
            add_up(mass, policy, row, totals)
            consumption = totals[TOTAL.net_output] - investment(row, totals)
            effort = (totals[TOTAL.labour] / row[YEAR.reference_employment]) ** row[YEAR.inverse_frisch]
            asked = row[YEAR.labor_disutility] * consumption * effort
            gap = math.log(asked / row[YEAR.wage]) if consumption > 0 else -math.inf
        elif not row[YEAR.radical_share] * policy[POLICY.value, 0, 0] > 0:
            gap = -math.inf
        if error <= EXACT or (error <= slack * abs(gap) and math.isfinite(gap)):
            return gap
    return math.nan


@kernel(_nrt=False)
def clear_market(
    row: np.ndarray,
    values: np.ndarray,
    policy: np.ndarray,
    mass: np.ndarray,
    totals: np.ndarray,
    work: np.ndarray,
    slack: float,
    tolerance: float,
) -> float:
    """A bracketed secant on the log wage, from the row's; returns the last gap."""
    floor = max(layout.highest_efficiency(row), 1e-100)
    x, lower, upper, reach = math.log(max(row[YEAR.wage], 1.5 * floor)), math.log(floor), math.inf, 0.4
    last = last_gap = gap = math.nan
    for trial in range(150):
        row[YEAR.wage] = math.exp(x)
        gap = labour_gap(row, values, policy, mass, totals, work, slack)
        lower, upper = (x, upper) if gap > 0 else (lower, x)
        if not abs(gap) > tolerance or upper - lower < 1e-15 * max(abs(x), 1.0):
            break
        x0, gap0 = (last, last_gap) if math.isfinite(last_gap) else (x - 1, gap - FIRST_SLOPE)
        if trial > 12 and trial % 2:
            gap0 = math.nan  # bisect, in case the secant creeps
        ahead = secant_step(x0, gap0, x, gap, max(lower, x - reach), min(upper, x + reach))
        onward = (ahead - x) / (x - last)
        if not abs(onward) < 1.5:
            onward = 0.0
        for age in range(CLASSES):  # the last two trials predict the next one's values
            for j in range(values.shape[1]):
                now = values[age, j]
                values[age, j] += onward * (now - work[2 + age, j])
                work[2 + age, j] = now
        last, last_gap, x, reach = x, gap, ahead, min(1.5 * reach, 4.0)
    return gap

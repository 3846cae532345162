"""Firms' choices, given next year's values. The equations are in docs/models/vintage_adoption.md."""

import math

import numpy as np

from firmkernels.models.vintage_adoption import year as y
from firmkernels.models.vintage_adoption.logistic import logistic
from firmkernels.numerics.compile import kernel


@kernel(_nrt=False)
def adopt(gain: float, gamma: float, cost: float, eta: float, share: float) -> tuple[float, float]:
    """The chance of success and its R&D, for one who bears `share` of it (eq. 18)."""
    effort = max(gain, 0.0) / (cost * eta * share)
    if eta == 2 and gamma * effort < 1:
        return gamma * effort, cost * gamma * effort * effort
    chance = min(gamma * effort ** (1 / (eta - 1)), 1.0)
    return chance, cost * gamma * (chance / gamma) ** eta


@kernel(_nrt=False)
def _hire_with_credit(
    row: np.ndarray, gain: float, gamma: float, unit_cost: float, plain_size: float
) -> tuple[float, float]:
    """The marginal cost of a worker over `unit_cost`, and the firm's share of R&D, when hiring cuts the credit.

    The wedge is the root of a gap that is positive at 1 and negative far above; NaN if it is not found.
    """
    tau, kept, cost = row[y.TAU], 1 - row[y.SUBSIDY], row[y.CHI] * y.rd_price(row)
    elasticity = (1 - row[y.ALPHA] * row[y.KAPPA]) / (1 - row[y.KAPPA])
    wedge, lower, upper, last, last_gap = 1.0, 0.0, math.inf, 0.0, 0.0
    for attempt in range(100):
        size = plain_size * wedge**-elasticity / row[y.SMALL_SIZE]
        fade = 1 / (1 + size * size)
        share = kept * (1 - tau * (1 + row[y.CREDIT] + row[y.SMALL_CREDIT] * fade))
        research = adopt(gain, gamma, cost, row[y.ETA], share)[1]
        lost_credit = 2 * row[y.SMALL_CREDIT] * size * fade * fade / row[y.SMALL_SIZE]
        gap = 1 + kept * tau / (1 - tau) * lost_credit * research / unit_cost - wedge
        if abs(gap) < 2e-15 * wedge or upper - lower < 2e-15 * wedge:
            return wedge, share
        lower, upper = (wedge, upper) if gap > 0 else (lower, wedge)
        trial = wedge + (gap if attempt == 0 else gap * (wedge - last) / (last_gap - gap))
        last, last_gap = wedge, gap
        wedge = trial if lower < trial < upper else min((lower + upper) / 2, wedge + abs(gap))
    return math.nan, math.nan


@kernel(_nrt=False)
def _plan(later: np.ndarray, row: np.ndarray, age: int, count: int, policy: np.ndarray) -> None:
    """What firms do if they stay, what that is worth, and the highest fixed cost that they would pay."""
    rungs, up, older = later.shape[1], y.moving_up(row, age), min(age + 1, y.CLASSES - 1)
    same, aged = row[y.DISCOUNT] * (1 - up), row[y.DISCOUNT] * up
    kappa, eta, theta, tau = row[y.KAPPA], row[y.ETA], row[y.THETA], row[y.TAU]
    ek, en, unit_cost = row[y.ALPHA] * kappa, (1 - row[y.ALPHA]) * kappa, row[y.WAGE] - y.efficiency(row, age)
    log_inputs = ek * math.log(ek / row[y.RENTAL]) + en * math.log(en / unit_cost)
    top_sales = math.exp((math.log(row[y.TFP]) + row[y.LOG_TFP] + log_inputs) / (1 - kappa))
    cost, share = row[y.CHI] * y.rd_price(row), (1 - row[y.SUBSIDY]) * (1 - tau * (1 + row[y.CREDIT]))
    loan = 1 + row[y.PREMIUM] + (row[y.ENTRANT_PREMIUM] if age == 0 else 0.0)
    workers, by_size, lean = en / unit_cost, row[y.SMALL_CREDIT] != 0, (1 - loan / share) / (eta - 1)
    top = stay = same * later[age, 0] + aged * later[older, 0]
    for j in range(count):
        fall = same * later[age, j + 1] + aged * later[older, j + 1] if j + 1 < rungs else 0.0
        gain, gamma = theta * top + (1 - theta) * stay - fall, row[y.LADDER + j]
        sales = top_sales * row[y.LADDER + rungs + j]
        size = workers * sales
        if by_size:
            wedge, share = _hire_with_credit(row, gain, gamma, unit_cost, size)
            sales *= wedge ** (-en / (1 - kappa))
            size, lean = workers * sales / wedge, (1 - loan / share) / (eta - 1)
        chance, research = adopt(gain, gamma, cost, eta, share)
        profit, future = (1 - ek) * sales - unit_cost * size, fall + chance * gain
        policy[y.ADOPTION, age, j], policy[y.RESEARCH, age, j] = chance, research
        policy[y.SALES, age, j], policy[y.SIZE, age, j] = sales, size
        policy[y.PROFIT, age, j], policy[y.OWN_SHARE, age, j] = profit, share
        policy[y.VALUE, age, j] = (1 - tau) * profit - share * research + future
        policy[y.CUTOFF, age, j] = profit - loan * research + future  # eq. 17
        policy[y.BY_GAIN, age, j] = 1 + lean if chance < 1 else 1.0  # the cutoff's slope, over the chance
        stay = fall


@kernel(_nrt=False)
def decide(later: np.ndarray, row: np.ndarray, age: int, count: int, policy: np.ndarray) -> None:
    """Fill in the policy of one class on its first `count` rungs."""
    _plan(later, row, age, count, policy)
    mu, sigma, per_sigma, kept = row[y.MU], row[y.SIGMA], 1 / row[y.SIGMA], 1 - row[y.TAU]
    survival, fixed_cost, slope = policy[y.SURVIVAL, age], policy[y.FIXED_COST, age], policy[y.BY_FALL, age]
    exit_held = row[y.EXIT_HELD] != 0
    for j in range(count):
        slope[j] = 0.0 if exit_held else (policy[y.CUTOFF, age, j] - mu) * per_sigma
    if not exit_held:
        logistic(slope, survival, fixed_cost, count)
        for j in range(count):
            fixed_cost[j] = mu * survival[j] + sigma * fixed_cost[j]
    for j in range(count):
        worth = policy[y.VALUE, age, j]
        # The cutoff does not maximise the value, so moving it has a first-order effect.
        margin = (worth - kept * policy[y.CUTOFF, age, j]) * slope[j] * per_sigma
        policy[y.VALUE, age, j] = survival[j] * worth - kept * fixed_cost[j]
        policy[y.BY_GAIN, age, j] = policy[y.ADOPTION, age, j] * (
            survival[j] + margin * policy[y.BY_GAIN, age, j]
        )
        slope[j] = survival[j] + margin


@kernel(_nrt=False)
def backward(later: np.ndarray, row: np.ndarray, policy: np.ndarray) -> None:
    """Startups stand only on the first rung."""
    for age in range(y.CLASSES):
        decide(later, row, age, later.shape[1] if age else 1, policy)


@kernel(_nrt=False)
def improve(values: np.ndarray, row: np.ndarray, policy: np.ndarray, work: np.ndarray, newton: bool) -> float:
    """One step towards stationary values, old firms first; returns its relative size.

    A class's Jacobian is bidiagonal but for the column of rung 0, so each rung's change is
    work[0] + work[1] times that of rung 0.
    """
    theta, error = row[y.THETA], 0.0
    for age in range(y.CLASSES - 1, -1, -1):
        count = values.shape[1] if age else 1
        decide(values, row, age, count, policy)
        weight = row[y.DISCOUNT] * (1 - y.moving_up(row, age)) if newton else 0.0
        own = linked = 0.0
        for j in range(count - 1, -1, -1):
            by_gain = weight * policy[y.BY_GAIN, age, j]
            by_next, scale = weight * policy[y.BY_FALL, age, j] - by_gain, 1 / (1 - (1 - theta) * by_gain)
            own = (policy[y.VALUE, age, j] - values[age, j] + by_next * own) * scale
            linked = (theta * by_gain + by_next * linked) * scale
            work[0, j], work[1, j] = own, linked
        first, moved, level = own / (1 - linked), 0.0, 1e-300
        for j in range(count):
            change = work[0, j] + work[1, j] * first
            values[age, j] += change
            moved += abs(change)
            level += abs(values[age, j])
        error += moved / level
    return error

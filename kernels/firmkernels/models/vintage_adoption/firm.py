"""Firms' choices, given next year's values. The equations are in docs/models/vintage_adoption.md."""

import math

import numpy as np

from firmkernels.models.vintage_adoption import layout
from firmkernels.models.vintage_adoption.layout import CLASSES, LADDER, POLICY, YEAR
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
    tau, kept, cost = row[YEAR.tau], 1 - row[YEAR.subsidy], row[YEAR.adoption_cost] * layout.rd_price(row)
    elasticity = (1 - row[YEAR.alpha] * row[YEAR.returns_to_scale]) / (1 - row[YEAR.returns_to_scale])
    wedge, lower, upper, last, last_gap = 1.0, 0.0, math.inf, 0.0, 0.0
    for attempt in range(100):
        size = plain_size * wedge**-elasticity / row[YEAR.small_firm_size]
        fade = 1 / (1 + size * size)
        share = kept * (1 - tau * (1 + row[YEAR.tax_credit] + row[YEAR.small_firm_credit] * fade))
        research = adopt(gain, gamma, cost, row[YEAR.adoption_curvature], share)[1]
        lost_credit = 2 * row[YEAR.small_firm_credit] * size * fade * fade / row[YEAR.small_firm_size]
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
    rungs, up, older = later.shape[1], layout.moving_up(row, age), min(age + 1, CLASSES - 1)
    same, aged = row[YEAR.discount] * (1 - up), row[YEAR.discount] * up
    kappa, eta, theta, tau = (
        row[YEAR.returns_to_scale],
        row[YEAR.adoption_curvature],
        row[YEAR.radical_share],
        row[YEAR.tau],
    )
    capital_share, labour_share, unit_cost = (
        row[YEAR.alpha] * kappa,
        (1 - row[YEAR.alpha]) * kappa,
        row[YEAR.wage] - layout.efficiency(row, age),
    )
    log_inputs = capital_share * math.log(capital_share / row[YEAR.rental]) + labour_share * math.log(
        labour_share / unit_cost
    )
    top_sales = math.exp((math.log(row[YEAR.tfp]) + row[YEAR.log_tfp] + log_inputs) / (1 - kappa))
    cost, share = (
        row[YEAR.adoption_cost] * layout.rd_price(row),
        (1 - row[YEAR.subsidy]) * (1 - tau * (1 + row[YEAR.tax_credit])),
    )
    loan = 1 + row[YEAR.lending_premium] + (row[YEAR.entrant_premium] if age == 0 else 0.0)
    workers, by_size = labour_share / unit_cost, row[YEAR.small_firm_credit] != 0
    top = stay = same * later[age, 0] + aged * later[older, 0]
    for j in range(count):
        fall = same * later[age, j + 1] + aged * later[older, j + 1] if j + 1 < rungs else 0.0
        gain, gamma = theta * top + (1 - theta) * stay - fall, row[LADDER + j]
        sales = top_sales * row[LADDER + rungs + j]
        size = workers * sales
        if by_size:
            wedge, share = _hire_with_credit(row, gain, gamma, unit_cost, size)
            sales *= wedge ** (-labour_share / (1 - kappa))
            size = workers * sales / wedge
        chance, research = adopt(gain, gamma, cost, eta, share)
        profit, future = (1 - capital_share) * sales - unit_cost * size, fall + chance * gain
        policy[POLICY.adoption, age, j], policy[POLICY.research, age, j] = chance, research
        policy[POLICY.sales, age, j], policy[POLICY.size, age, j] = sales, size
        policy[POLICY.profit, age, j], policy[POLICY.own_share, age, j] = profit, share
        policy[POLICY.value, age, j] = (1 - tau) * profit - share * research + future
        policy[POLICY.cutoff, age, j] = profit - loan * research + future  # eq. 17
        # The cutoff's slope in `gain`, over the chance. R&D is chosen at its cost after tax, `share`, but enters
        # the cutoff at `loan`, so the envelope theorem leaves a second term.
        policy[POLICY.by_gain, age, j] = 1 + (1 - loan / share) / (eta - 1) if chance < 1 else 1.0
        stay = fall


@kernel(_nrt=False)
def _cut_off_on_cash_flow(row: np.ndarray, age: int, count: int, policy: np.ndarray) -> None:
    """Leave the future out of the cutoff of `_plan`, and out of its slope."""
    loan = 1 + row[YEAR.lending_premium] + (row[YEAR.entrant_premium] if age == 0 else 0.0)
    for j in range(count):
        policy[POLICY.cutoff, age, j] = policy[POLICY.profit, age, j] - loan * policy[POLICY.research, age, j]
        slope = -loan / (policy[POLICY.own_share, age, j] * (row[YEAR.adoption_curvature] - 1))
        policy[POLICY.by_gain, age, j] = slope if policy[POLICY.adoption, age, j] < 1 else 0.0


@kernel(_nrt=False)
def decide(later: np.ndarray, row: np.ndarray, age: int, count: int, policy: np.ndarray) -> None:
    """Fill in the policy of one class on its first `count` rungs."""
    _plan(later, row, age, count, policy)
    if row[YEAR.cash_flow_exit]:
        _cut_off_on_cash_flow(row, age, count, policy)
    mu, sigma, per_sigma, kept = (
        row[YEAR.fixed_cost_mean],
        row[YEAR.fixed_cost_scale],
        1 / row[YEAR.fixed_cost_scale],
        1 - row[YEAR.tau],
    )
    survival, fixed_cost, slope = (
        policy[POLICY.survival, age],
        policy[POLICY.fixed_cost, age],
        policy[POLICY.by_fall, age],
    )
    exit_held, counts_future = row[YEAR.exit_held] != 0, 1 - row[YEAR.cash_flow_exit]
    for j in range(count):
        slope[j] = 0.0 if exit_held else (policy[POLICY.cutoff, age, j] - mu) * per_sigma
    if not exit_held:
        logistic(slope, survival, fixed_cost, count)
        for j in range(count):
            fixed_cost[j] = mu * survival[j] + sigma * fixed_cost[j]
    for j in range(count):
        worth = policy[POLICY.value, age, j]
        # The cutoff does not maximise the value, so moving it has a first-order effect.
        margin = (worth - kept * policy[POLICY.cutoff, age, j]) * slope[j] * per_sigma
        policy[POLICY.value, age, j] = survival[j] * worth - kept * fixed_cost[j]
        policy[POLICY.by_gain, age, j] = policy[POLICY.adoption, age, j] * (
            survival[j] + margin * policy[POLICY.by_gain, age, j]
        )
        slope[j] = survival[j] + margin * counts_future


@kernel(_nrt=False)
def backward(later: np.ndarray, row: np.ndarray, policy: np.ndarray) -> None:
    """Startups stand only on the first rung."""
    for age in range(CLASSES):
        decide(later, row, age, later.shape[1] if age else 1, policy)


@kernel(_nrt=False)
def _damping(values: np.ndarray, policy: np.ndarray, age: int, count: int) -> float:
    """What is added to the Jacobian's diagonal far from the root, where exit on cash flow defeats Newton's method."""
    residual, level = 0.0, 1e-300
    for j in range(count):
        residual += abs(policy[POLICY.value, age, j] - values[age, j])
        level += abs(values[age, j])
    return min(3.0, 4 * residual / level)


@kernel(_nrt=False)
def improve(values: np.ndarray, row: np.ndarray, policy: np.ndarray, work: np.ndarray, newton: bool) -> float:
    """One step towards stationary values, old firms first; returns its relative size.

    A class's Jacobian is bidiagonal but for the column of rung 0, so each rung's change is
    work[0] + work[1] times that of rung 0.
    """
    theta, error, is_damped = row[YEAR.radical_share], 0.0, row[YEAR.cash_flow_exit] != 0
    for age in range(CLASSES - 1, -1, -1):
        count = values.shape[1] if age else 1
        decide(values, row, age, count, policy)
        weight = row[YEAR.discount] * (1 - layout.moving_up(row, age)) if newton else 0.0
        diagonal = 1 + _damping(values, policy, age, count) if is_damped else 1.0
        own = linked = 0.0
        for j in range(count - 1, -1, -1):
            by_gain = weight * policy[POLICY.by_gain, age, j]
            by_next, scale = (
                weight * policy[POLICY.by_fall, age, j] - by_gain,
                1 / (diagonal - (1 - theta) * by_gain),
            )
            own = (policy[POLICY.value, age, j] - values[age, j] + by_next * own) * scale
            linked = (theta * by_gain + by_next * linked) * scale
            work[0, j], work[1, j] = own, linked
        first, moved, level = own / (1 - linked), 0.0, 1e-300
        if is_damped:  # apart from the loop below, which a branch would slow
            for j in range(count):
                most = 5 + 0.05 * abs(values[age, j])
                work[0, j], work[1, j] = min(max(work[0, j] + work[1, j] * first, -most), most), 0.0
        for j in range(count):
            change = work[0, j] + work[1, j] * first
            values[age, j] += change
            moved += abs(change)
            level += abs(values[age, j])
        error += moved / level
    return error

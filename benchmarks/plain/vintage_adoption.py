"""vintage_adoption the plain way: value iteration and power iteration inside Brent's method.

It shares no code with the model. Growth is exogenous.
"""

import math
from collections import namedtuple

import numpy as np
from scipy.optimize import brentq

from firmkernels.models.vintage_adoption.parameters import PARAMETERS
from firmkernels.numerics.compile import kernel

Numbers = namedtuple("Numbers", [item.name for item in PARAMETERS])
NAMES = ("consumption", "labour", "output", "capital", "firm_mass", "entrants", "rd", "transfers")


@kernel
def own_share(c, n):
    credit = c.tax_credit + c.small_firm_credit / (1 + (n / c.small_firm_size) ** 2)
    return (1 - c.subsidy) * (1 - c.tau * (1 + credit))


@kernel
def research(c, gain, gamma, share, wage):
    chi, eta = c.adoption_cost * (1 - c.rd_labor_share + c.rd_labor_share * wage), c.adoption_curvature
    p = min(1.0, gamma * (max(gain, 0.0) / (chi * eta * share)) ** (1 / (eta - 1)))
    return p, chi * gamma * (p / gamma) ** eta


@kernel
def produce(c, gamma, rental, cost):
    ek, en = c.alpha * c.returns_to_scale, (1 - c.alpha) * c.returns_to_scale
    y = (c.tfp * gamma * (ek / rental) ** ek * (en / cost) ** en) ** (1 / (1 - c.returns_to_scale))
    return y, en * y / cost


@kernel
def iterate_values(c, wage, rental, gamma, psi, up, V, tolerance):
    J, theta, ek = len(gamma), c.radical_share, c.alpha * c.returns_to_scale
    H, F, P, Q, Y, N = np.zeros((6, 4, J))
    for a in range(4):
        for j in range(J):
            Y[a, j], N[a, j] = produce(c, gamma[j], rental, wage - psi[a])
    EV = np.zeros(J + 1)
    for _ in range(100_000):
        change = 0.0
        for a in range(3, -1, -1):
            loan = 1 + c.lending_premium + c.entrant_premium * (a == 0)
            for j in range(J):
                EV[j] = c.beta * ((1 - up[a]) * V[a, j] + up[a] * V[min(a + 1, 3), j])
            for j in range(J):
                if c.small_firm_credit:  # the slope of the share, by a five-point difference
                    n, h = N[a, j], 1e-3 * c.small_firm_size
                    near, far = (
                        own_share(c, n + h) - own_share(c, n - h),
                        own_share(c, n + 2 * h) - own_share(c, n - 2 * h),
                    )
                    wedge = (8 * near - far) / (12 * h) * Q[a, j] / (1 - c.tau)
                    Y[a, j], N[a, j] = produce(c, gamma[j], rental, wage - psi[a] + wedge)
                gain, share = theta * EV[0] + (1 - theta) * EV[j] - EV[j + 1], own_share(c, N[a, j])
                P[a, j], Q[a, j] = research(c, gain, gamma[j], share, wage)
                profit, future = (1 - ek) * Y[a, j] - (wage - psi[a]) * N[a, j], EV[j + 1] + P[a, j] * gain
                x = (profit - loan * Q[a, j] + future - c.fixed_cost_mean) / c.fixed_cost_scale
                H[a, j] = 1 / (1 + math.exp(-x))
                F[a, j] = c.fixed_cost_mean * H[a, j] + c.fixed_cost_scale * (
                    x * H[a, j] - np.logaddexp(0.0, x)
                )
                new = H[a, j] * ((1 - c.tau) * profit - share * Q[a, j] + future) - (1 - c.tau) * F[a, j]
                change, V[a, j] = max(change, abs(new / (V[a, j] + 1e-300) - 1)), new
        if change < tolerance:
            break
    return H, F, P, Q, Y, N


@kernel
def iterate_mass(H, P, up, theta, omega, tolerance):
    """Per entrant."""
    J = H.shape[1]
    for _ in range(20_000):
        new = np.zeros((5, J + 1))
        new[0, 0] = 1.0
        for a in range(4):
            for j in range(J):
                for b, share in ((a, 1 - up[a]), (a + 1, up[a])):
                    m = omega[a, j] * H[a, j] * share
                    new[b, 0] += m * P[a, j] * theta
                    new[b, j] += m * P[a, j] * (1 - theta)
                    new[b, j + 1] += m * (1 - P[a, j])
        change = 0.0
        for a in range(4):
            for j in range(J):
                change, omega[a, j] = change + abs(new[a, j] - omega[a, j]), new[a, j]
        if change < tolerance:
            break


def aggregates(c, wage, V, omega, tolerance):
    ek, tau = c.alpha * c.returns_to_scale, c.tau
    trend = math.exp(c.trend_in_capital * c.frontier_growth / (1 - ek))
    rental, gamma = trend / c.beta - 1 + c.delta, np.exp(-c.frontier_growth * np.arange(V.shape[1]))
    psi = np.array([c.efficiency_startup, c.efficiency_young, c.efficiency_medium, 0.0])
    up = np.array([1.0, c.ageing, c.ageing, 0.0])
    H, F, P, Q, Y, N = iterate_values(c, wage, rental, gamma, psi, up, V, tolerance)
    iterate_mass(H, P, up, c.radical_share, omega, tolerance)
    mean_gamma, share = np.sum(omega * H * gamma) / np.sum(omega * H), own_share(c, N[0, 0])
    p, tried = research(c, c.radical_share * V[0, 0], mean_gamma, share * (1 + c.entry_loan_cost), wage)
    entrants, tried = (
        c.potential_entrants * c.radical_share * p,
        c.entry_cost_in_goods * c.potential_entrants * tried,
    )
    m, fixed = entrants * omega * H, entrants * np.sum(omega * F)
    output, capital, workers, rd = (np.sum(m * x) for x in (Y + psi[:, None] * N, ek * Y / rental, N, Q))
    researchers = c.rd_labor_share * (rd + tried) / (1 - c.rd_labor_share + c.rd_labor_share * wage)
    consumption = output - (trend - 1 + c.delta) * capital - rd - fixed - tried + wage * researchers
    # The government gets what firms do not keep.
    kept = np.sum(m * own_share.py_func(c, N) * Q) + share * (1 + c.entry_loan_cost) * tried
    transfers = (
        tau * (output - rental * capital - wage * workers - fixed)
        - rd
        - (1 + c.entry_loan_cost) * tried
        + kept
    )
    found = (consumption, workers + researchers, output, capital, m.sum(), entrants, rd, transfers)
    return dict(zip(NAMES, found, strict=True))


def solve(point, tolerance=1e-12, bracket=(0.95, 1.1)):
    c = Numbers(*(float(point[name]) for name in Numbers._fields))
    V, omega = np.zeros((2, 4, point["n_vintages"]))  # each trial starts from the last

    def gap(wage):
        found = aggregates(c, wage, V, omega, tolerance)
        effort = (found["labour"] / c.reference_employment) ** c.inverse_frisch
        return 1 - wage / (c.labor_disutility * found["consumption"] * effort)

    wage = brentq(gap, *bracket, xtol=tolerance)
    found = aggregates(c, wage, V, omega, tolerance)
    del found["labour"]
    return found | {"wage": wage}

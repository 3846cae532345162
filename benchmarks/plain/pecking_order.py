"""pecking_order the obvious way, sharing no code with the model and using no first-order condition.

Value iteration on a fixed grid of net worth with golden-section searches (and Howard's steps), power
iteration for the measure, and Brent's method on growth.
"""

from collections import namedtuple

import numpy as np
from scipy.optimize import brentq

from firmkernels.numerics.compile import kernel

Setup = namedtuple("Setup", "R GA p c tau alpha delta pi eta0 step theta pledged payout top")
GOLD = (np.sqrt(5) - 1) / 2
NODES, WEIGHTS = np.array([-np.sqrt(3), 0, np.sqrt(3)]), np.array([1, 4, 1]) / 6


@kernel
def split(x, top, n):
    place = np.sqrt(min(max(x, 0.0), top) / top) * (n - 1)
    j = min(int(place), n - 2)
    return j, (place * place - j * j) / (2 * j + 1)


@kernel
def objective(s, gains, yields, V, x, k, i):
    b = max(s.R * (s.p * k + s.c * i - x), s.payout * k)
    eta, y, total = 1 - np.exp(-s.eta0 * i), k**s.alpha, 0.0
    for o in range(6):
        n = (1 - s.tau) * yields[o] * y + s.p * (1 - s.delta) * k - b
        j, w = split(n / gains[o], s.top, len(V))
        later = (1 - w) * V[j] + w * V[j + 1] + max(n / gains[o] - s.top, 0.0)
        total += (eta if o >= 3 else 1 - eta) * WEIGHTS[o % 3] * (s.pi * n + (1 - s.pi) * gains[o] * later)
    return x - s.p * k - s.c * i + (b + total) / s.R


@kernel
def best_capital(s, gains, yields, V, x, i):
    down, most = s.p - s.theta / s.R, 1e6
    for _ in range(40 if s.pledged else 1):
        most = (x - s.c * i + s.pledged * most**s.alpha / s.R) / down
    low, high = 0.0, min(most, 2 * s.top)
    a, b = high - GOLD * high, GOLD * high
    fa, fb = objective(s, gains, yields, V, x, a, i), objective(s, gains, yields, V, x, b, i)
    for _ in range(24):
        if fa > fb:
            high, b, fb = b, a, fa
            a = high - GOLD * (high - low)
            fa = objective(s, gains, yields, V, x, a, i)
        else:
            low, a, fa = a, b, fb
            b = low + GOLD * (high - low)
            fb = objective(s, gains, yields, V, x, b, i)
    at_limit = objective(s, gains, yields, V, x, high, i)
    return (high, at_limit) if at_limit >= fb else (b, fb)


@kernel
def best_choices(s, gains, yields, V, x):
    low, high = 0.0, min(x / s.c, 1 / s.eta0)
    a, b = high - GOLD * high, GOLD * high
    fa, fb = best_capital(s, gains, yields, V, x, a)[1], best_capital(s, gains, yields, V, x, b)[1]
    for _ in range(24):
        if fa > fb:
            high, b, fb = b, a, fa
            a = high - GOLD * (high - low)
            fa = best_capital(s, gains, yields, V, x, a)[1]
        else:
            low, a, fa = a, b, fb
            b = low + GOLD * (high - low)
            fb = best_capital(s, gains, yields, V, x, b)[1]
    i = (low + high) / 2 if low > 0 else 0.0
    return best_capital(s, gains, yields, V, x, i)[0], i


@kernel
def iterate_values(s, gains, yields, grid, V, k, i):
    for _ in range(100):
        start = V.copy()
        for node in range(len(grid)):
            k[node], i[node] = best_choices(s, gains, yields, V, grid[node])
        for _ in range(150):
            for node in range(len(grid) - 1, -1, -1):
                V[node] = objective(s, gains, yields, V, grid[node], k[node], i[node])
        if np.abs(V - start).max() < 1e-6 * V[-1]:
            return
    raise RuntimeError("value iteration did not converge")


@kernel
def iterate_measure(s, gains, yields, grid, k, i, entrant_capital, sd):
    n = len(grid)
    eta = 1 - np.exp(-s.eta0 * i)
    y, b = k**s.alpha, np.maximum(s.R * (s.p * k + s.c * i - grid), s.payout * k)
    draws = np.linspace(-4, 4, 33)
    chances = np.exp(-(draws**2) / 2) / np.exp(-(draws**2) / 2).sum()
    psi = np.full(n, 1 / n)
    for _ in range(5000):
        new, growth_z = np.zeros(n), 0.0
        for node in range(n):
            for o in range(6):
                worth = (1 - s.tau) * yields[o] * y[node] + s.p * (1 - s.delta) * k[node] - b[node]
                j, w = split(worth / gains[o], s.top, n)
                mass = psi[node] * (eta[node] if o >= 3 else 1 - eta[node]) * WEIGHTS[o % 3] * gains[o] / s.GA
                new[j] += mass * (1 - w)
                new[j + 1] += mass * w
                growth_z += mass
        new *= (1 - s.pi) / growth_z
        capital = (1 - s.pi) * (psi * k).sum() / (growth_z * s.GA) / (1 - s.pi * entrant_capital)
        for draw, chance in zip(draws, chances):  # noqa: B905 (numba's zip has no `strict`)
            k0 = entrant_capital * capital * np.exp(sd * draw - sd**2 / 2)
            j, w = split((1 - s.tau) * k0**s.alpha + s.p * (1 - s.delta) * k0, s.top, n)
            new[j] += s.pi * chance * (1 - w)
            new[j + 1] += s.pi * chance * w
        change, psi = np.abs(new - psi).sum(), new
        if change < 1e-9:
            return growth_z, capital
    raise RuntimeError("power iteration did not converge")


def solve(point, bracket=(0.015, 0.025), nodes=300, top=40.0):
    """Growth and capital. `bracket` must hold growth, and `top` must exceed the payout threshold."""
    a, alpha, sigma = point["spillover"], point["alpha"], point["sigma_eps"]
    sd_z = point["step"] if point["entrant_sd_z"] < 0 else point["entrant_sd_z"]
    grid = top * np.linspace(0, 1, nodes) ** 2
    V, k, i, found = grid + top / 2, np.zeros(nodes), np.zeros(nodes), {}

    def excess(g):
        trend = (1 + g) ** (a / (1 + a))
        gains = trend * np.exp(np.concatenate([sigma * NODES, point["step"] + sigma * NODES]))
        yields = gains ** (1 - alpha)
        s = Setup(
            (1 + g) ** (1 / point["eis"]) / point["beta"],
            trend,
            (1 - point["tau"] * point["zeta"]) * (1 - point["capital_subsidy"]),
            (1 - point["tau"]) * (1 - point["subsidy"]),
            *(point[name] for name in ("tau", "alpha", "delta", "exit_rate", "eta0", "step", "theta")),
            point["earnings_limit"] * (yields[:3] @ WEIGHTS),
            point["payout_leverage"],
            top,
        )
        iterate_values(s, gains, yields, grid, V, k, i)
        sd = np.hypot(sd_z, point["entrant_sd_k"])
        growth_z, found["capital"] = iterate_measure(
            s, gains, yields, grid, k, i, point["entrant_capital"], sd
        )
        return growth_z ** (1 + a) - 1 - g

    return {"growth": brentq(excess, *bracket, xtol=1e-7), **found}

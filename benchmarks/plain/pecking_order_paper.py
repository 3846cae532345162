"""The algorithm of the paper's appendix C, with its slips corrected, for the untaxed economy.

Two states, productivity z over its mean and net worth n over Z; closed-form updates of the policies and the
multiplier; power iteration for the distribution; bisection on growth. Each trial starts from the last one.
Because it never divides by z, it also checks the model's reduction to one state.
"""

from collections import namedtuple

import numpy as np

from firmkernels.numerics.compile import kernel

Setup = namedtuple("Setup", "R G Gz alpha delta pi eta0 theta payout")
NODES, WEIGHTS = np.array([-np.sqrt(3), 0, np.sqrt(3)]), np.array([1, 4, 1]) / 6
K, B, RD, M, EXTRA = range(5)  # EXTRA is (v - n) / z, which varies little and so interpolates well


@kernel(forceinline=True, _nrt=False)
def split(grid, x):
    """Interval and weight on a geometric grid, clipped to its ends."""
    x = min(max(x, grid[0]), grid[-1])
    j = min(int(np.log(x / grid[0]) / np.log(grid[1] / grid[0])), len(grid) - 2)
    return j, (x - grid[j]) / (grid[j + 1] - grid[j])


@kernel(forceinline=True, _nrt=False)
def blend(table, row, a, u, j, w):
    low = table[a, j, row] + w * (table[a, j + 1, row] - table[a, j, row])
    return low + u * (table[a + 1, j, row] + w * (table[a + 1, j + 1, row] - table[a + 1, j, row]) - low)


@kernel
def free_firm(s, gains):
    """k*, i* and v* per unit of z."""
    i = v = k = 0.0
    yields = (gains * s.G) ** (1 - s.alpha)
    y0, y1 = (yields[:3] * WEIGHTS).sum(), (yields[3:] * WEIGHTS).sum()
    g0, g1 = s.G * (gains[:3] * WEIGHTS).sum(), s.G * (gains[3:] * WEIGHTS).sum()
    for _ in range(1500):
        eta = 1 - np.exp(-s.eta0 * i)
        k = (s.alpha * (y0 + eta * (y1 - y0)) / (s.R - 1 + s.delta)) ** (1 / (1 - s.alpha))
        w0, w1 = y0 * k**s.alpha + (1 - s.pi) * g0 * v, y1 * k**s.alpha + (1 - s.pi) * g1 * v
        v = -k - i + (w0 + eta * (w1 - w0) + (1 - s.delta) * k) / s.R
        i = max(np.log(s.eta0 * (w1 - w0) / s.R) / s.eta0, 0.0)
    return k, i, v


@kernel
def update_policies(s, gains, zs, ns, table, free):
    """One pass over all states, richest first so that news travels fast; returns the largest change."""
    change = 0.0
    lands, shares, yields = np.empty(6, np.int64), np.empty(6), np.empty(6)
    rich = free[0] * (1 - s.payout / s.R) + free[1]
    for a, z in enumerate(zs):
        for o in range(6):
            lands[o], shares[o] = split(zs, z * gains[o])
            yields[o] = (z * gains[o] * s.G) ** (1 - s.alpha)
        for c in range(len(ns) - 1, -1, -1):
            n, cell = ns[c], table[a, c]
            if n >= rich * z:
                cell[K], cell[B], cell[RD] = free[0] * z, s.payout * free[0] * z, free[1]
                cell[M], cell[EXTRA] = 1.0, free[2]
                continue
            k, eta = cell[K], 1 - np.exp(-s.eta0 * cell[RD])
            y = k**s.alpha
            w0 = w1 = m = product = 0.0
            for o in range(6):
                worth = yields[o] * y + (1 - s.delta) * k - cell[B]
                j, w = split(ns, worth / s.G)
                extra = blend(table, EXTRA, lands[o], shares[o], j, w)
                value = WEIGHTS[o % 3] * (worth + (1 - s.pi) * s.G * z * gains[o] * extra)
                w0, w1 = (w0, w1 + value) if o >= 3 else (w0 + value, w1)
                weight = s.pi + (1 - s.pi) * blend(table, M, lands[o], shares[o], j, w)
                weight *= WEIGHTS[o % 3] * (eta if o >= 3 else 1 - eta)
                m += weight
                product += weight * s.alpha * yields[o]
            shadow = max(m, (product * y / k + (1 - s.delta - s.theta) * m) / (s.R - s.theta))
            wish = max(np.log(s.eta0 * max(w1 - w0, 1e-12) / (z * shadow * s.R)) / s.eta0, 0.0)
            i = min(cell[RD] + 0.5 * (wish - cell[RD]), 0.5 * n / z)  # undamped, k and i chase each other
            k = (product / (m * (s.R - 1 + s.delta))) ** (1 / (1 - s.alpha))
            k = min(k, (n - z * i) / (1 - s.theta / s.R))
            extra = ((w0 + eta * (w1 - w0)) / s.R - n) / z
            change = max(change, abs(i - cell[RD]), abs(extra - cell[EXTRA]))
            cell[K], cell[B], cell[RD], cell[M], cell[EXTRA] = k, s.R * (k + z * i - n), i, shadow, extra
    return change


@kernel
def mean_success(s, gains, zs, ns, table, mass, entrant_capital, sd_z, sd_k):
    """Iterate `mass` to the stationary distribution; return the productivity-weighted chance of success."""
    etas = 1 - np.exp(-s.eta0 * table[:, :, RD])
    lands, shares = np.empty((len(zs), 6, len(ns)), np.uint32), np.empty((len(zs), 6, len(ns)))
    for a, z in enumerate(zs):
        for c in range(len(ns)):
            k, y = table[a, c, K], table[a, c, K] ** s.alpha
            for o in range(6):
                worth = (z * gains[o] * s.G) ** (1 - s.alpha) * y + (1 - s.delta) * k - table[a, c, B]
                lands[a, o, c], shares[a, o, c] = split(ns, worth / s.G)
    draws = np.linspace(-4, 4, 17)
    chances = np.exp(-(draws**2) / 2) / np.exp(-(draws**2) / 2).sum()
    success = 0.0
    for _ in range(3000):
        new, capital, weighted, total = np.zeros(mass.shape), 0.0, 0.0, 0.0
        for a, z in enumerate(zs):
            for c in range(len(ns)):
                capital += mass[a, c] * table[a, c, K]
                weighted += mass[a, c] * z * etas[a, c]
                total += mass[a, c] * z
            for o in range(6):
                e, u = split(zs, z * gains[o])
                for c in range(len(ns)):
                    moved = (
                        (1 - s.pi) * mass[a, c] * WEIGHTS[o % 3] * (etas[a, c] if o >= 3 else 1 - etas[a, c])
                    )
                    if moved > 1e-20:
                        spread(new, e, u, lands[a, o, c], shares[a, o, c], moved)
        capital *= (1 - s.pi) / s.G / (1 - s.pi * entrant_capital)
        for d in range(len(draws)):
            z = np.exp(sd_z * draws[d] - sd_z**2 / 2)
            e, u = split(zs, z)
            for f in range(len(draws)):
                k = entrant_capital * capital * np.exp(sd_k * draws[f] - sd_k**2 / 2)
                j, w = split(ns, z ** (1 - s.alpha) * k**s.alpha + (1 - s.delta) * k)
                spread(new, e, u, np.uint32(j), w, s.pi * chances[d] * chances[f])
        change, success = np.abs(new - mass).sum(), weighted / total
        mass[:] = new
        if change < 1e-6:
            break
    return success


@kernel(forceinline=True, _nrt=False)
def spread(mass, a, u, j, w, amount):
    mass[a, j] += amount * (1 - u) * (1 - w)
    mass[a, j + 1] += amount * (1 - u) * w
    mass[a + 1, j] += amount * u * (1 - w)
    mass[a + 1, j + 1] += amount * u * w


def solve(point, z_nodes=81, n_nodes=300, log_z=(-2.0, 4.0), bracket=(0.01, 0.03), bisections=12):
    """Growth, to a 2^bisections-th of half the bracket."""
    a, sigma, step = point["spillover"], point["sigma_eps"], point["step"]
    zs = np.exp(np.linspace(*log_z, z_nodes))
    ns = np.geomspace(0.3, 45 * zs[-1], n_nodes)
    table = np.zeros((z_nodes, n_nodes, 5))
    table[:, :, K], table[:, :, M] = np.minimum(ns, 25 * zs[:, None]), 1.0
    mass = np.zeros((z_nodes, n_nodes))
    mass[np.searchsorted(zs, 1.0), n_nodes // 3] = 1.0
    low, high = bracket
    for _ in range(bisections):
        g = (low + high) / 2
        growth_z = (1 + g) ** (1 / (1 + a))
        fixed = (point[name] for name in ("alpha", "delta", "exit_rate", "eta0", "theta", "payout_leverage"))
        s = Setup((1 + g) ** (1 / point["eis"]) / point["beta"], 1 + g, growth_z, *fixed)
        gains = np.exp(np.concatenate([sigma * NODES, step + sigma * NODES])) / growth_z
        free = free_firm(s, gains)
        for _ in range(500):
            if update_policies(s, gains, zs, ns, table, free) < 1e-5:
                break
        else:
            raise RuntimeError("the policies did not converge")
        success = mean_success(
            s, gains, zs, ns, table, mass, point["entrant_capital"], step, point["entrant_sd_k"]
        )
        implied = (np.exp(sigma**2 / 2) * (1 + np.expm1(step) * success)) ** (1 + a) - 1
        low, high = (g, high) if implied > g else (low, g)
    return (low + high) / 2

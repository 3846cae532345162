"""product_lines the obvious way, sharing no code with the model.

Value iteration and power iteration in small steps of time, bisection on the split of a binding budget, and a secant
search for the growth rate that gives a mean size of 1, all inside an iteration on tau and phi. Interpolation is
cubic in log z, where the model's is cubic in q.
"""

import numpy as np
from scipy.optimize import newton

from firmkernels.numerics.compile import kernel


@kernel
def spread(row, place, weight):
    """Add the weights that read a function at `place`, counted in nodes and held within the grid."""
    place = min(max(place, 0.0), len(row) - 1.0)
    first = min(max(int(place) - 1, 0), len(row) - 4)
    x = place - first
    row[first] -= weight * (x - 1) * (x - 2) * (x - 3) / 6
    row[first + 1] += weight * x * (x - 2) * (x - 3) / 2
    row[first + 2] -= weight * x * (x - 1) * (x - 3) / 2
    row[first + 3] += weight * x * (x - 1) * (x - 2) / 6


@kernel
def capture_matrices(z, phi, eta, lines):
    """Entry [n, i, j]: the chance of node j after a capture from node i with n lines; n = 0 is entry."""
    step, out = np.log(z[1] / z[0]), np.zeros((lines, len(z), len(z)))
    for n in range(lines):
        for i in range(len(z)):
            for j in range(len(z)):
                spread(out[n, i], np.log((n * z[i] + (1 + eta) * z[j]) / ((n + 1) * z[0])) / step, phi[j])
    return out


@kernel
def best_outlays(inner, outer, beta_i, beta_x, limit):
    """Maximise inner u^beta_i + outer v^beta_x - u - v, subject to u + v <= limit."""
    u, v = (beta_i * inner) ** (1 / (1 - beta_i)), (beta_x * outer) ** (1 / (1 - beta_x))
    if u + v <= limit or u * v == 0:
        return min(u, limit), min(v, limit)
    low, high = 0.0, limit
    for _ in range(30):
        u = (low + high) / 2
        if beta_i * inner * u ** (beta_i - 1) > beta_x * outer * (limit - u) ** (beta_x - 1):
            low = u
        else:
            high = u
    return u, limit - u


@kernel
def policies(gain_i, gain_x, scale_i, scale_x, beta_i, beta_x, limit):
    out = np.zeros((3, *limit.shape))
    for n in range(limit.shape[0]):
        for i in range(limit.shape[1]):
            inner, outer = scale_i[n, i] * max(gain_i[n, i], 0), scale_x[n, i] * max(gain_x[n, i], 0)
            u, v = best_outlays(inner, outer, beta_i, beta_x, limit[n, i])
            out[0, n, i], out[1, n, i], out[2, n, i] = (
                scale_i[n, i] * u**beta_i,
                scale_x[n, i] * v**beta_x,
                u + v,
            )
    return out


@kernel
def iterate(x, source, internal, external, improve, drift, captures, tau, discount, dt, forward, tolerance):
    """Steps of dt until values, or with `forward` masses, stop moving."""
    lines, nodes = x.shape
    for _ in range(200_000):
        change = source.copy()
        for n in range(lines):
            for i in range(nodes):
                change[n, i] -= (discount + internal[n, i] + external[n, i] + (n + 1) * tau) * x[n, i]
                for j in range(max(i - 3, 0), min(i + 8, nodes)):
                    rate = internal[n, i] * improve[i, j] + drift[i, j]
                    if forward:
                        change[n, j] += rate * x[n, i]
                    else:
                        change[n, i] += rate * x[n, j]
            if n + 1 < lines and forward:
                change[n + 1] += (external[n] * x[n]) @ captures[n + 1]
                change[n] += (n + 2) * tau * x[n + 1]
            elif n + 1 < lines:
                change[n] += external[n] * (captures[n + 1] @ x[n + 1])
                change[n + 1] += (n + 2) * tau * x[n]
        x = x + dt * change
        if np.abs(change).max() < tolerance * np.abs(x).max():
            break
    return x


def local_moves(z, gain):
    step, improve, drift = np.log(z[1] / z[0]), np.zeros((len(z), len(z))), np.zeros((len(z), len(z)))
    assert np.log1p(gain) < 5 * step, "an internal step must stay within the band"
    for i in range(len(z)):
        spread(improve[i], i + np.log1p(gain) / step, 1.0)
        spread(drift[i], i - 1e-6, 1e6 / step)
        drift[i, i] -= 1e6 / step
    return improve, drift


def solve(p, tolerance=1e-6):
    z, n = np.geomspace(p["z_min"], p["z_max"], p["z_points"]), np.arange(1.0, p["n_max"] + 1)[:, None]
    size, beta_i, beta_x = n * z ** (p["epsilon"] - 1), p["beta_internal"], p["beta_external"]
    own, profit = 1 / (1 / (1 - p["subsidy"]) + p["subsidy_slope"] / size), p["demand"] * size / p["epsilon"]
    scale_i = p["alpha_internal"] / (own * size) ** beta_i
    scale_x = p["alpha_external"] * n ** (1 + p["gamma"]) / (own * n) ** beta_x * (n < p["n_max"])
    improve, drift = local_moves(z, p["step_internal"])
    phi = np.exp(-((np.log(z) / 0.15) ** 2) / 2)
    phi /= phi.sum()
    value, mass, growth, tau = 5 * profit, phi * 0.25 * 0.5 ** (n - 1), 0.03, 0.1

    def settle(x, source, g, discount, forward):
        dt = 1 / (discount + (internal + external + n * tau).max() + abs(g) / np.log(z[1] / z[0]))
        moves = (internal, external, improve, g * drift, captures)
        return iterate(x, source, *moves, tau, discount, dt, forward, tolerance / 30)

    def excess_size(g):
        nonlocal mass
        mass = settle(mass, entrants, g, 0.0, True)
        return (size * mass).sum() / (n * mass).sum() - 1

    for _ in range(1000):
        captures = capture_matrices(z, phi, p["step_external"], p["n_max"])
        gain_x = np.zeros_like(value)
        gain_x[:-1] = np.einsum("nij,nj->ni", captures[1:], value[1:]) - value[:-1]
        terms = (scale_i, scale_x, beta_i, beta_x, p["pledgeability"] * profit)
        internal, external, outlay = policies(value @ improve.T - value, gain_x, *terms)
        value = settle(value, profit - outlay, growth, p["rho"] + (p["risk_aversion"] - 1) * growth, False)
        entry = (beta_x * (captures[0, 0] @ value[0]) / p["entry_cost"]) ** (beta_x / (1 - beta_x))
        entrants, before = entry * captures[0, 0] * (n == 1), (growth, tau, phi)
        tau = entry + (external * mass).sum() / (n * mass).sum()
        growth = newton(excess_size, growth, x1=growth + 1e-4, tol=tolerance / 10)
        phi = (n * mass).sum(axis=0) / (n * mass).sum()
        if (
            max(np.abs(new - old).max() for new, old in zip((growth, tau, phi), before, strict=True))
            < tolerance
        ):
            rd = (outlay / own * mass).sum() + p["entry_cost"] * entry ** (1 / beta_x)
            scalars = {
                "growth": growth,
                "creative_destruction": tau,
                "entry_rate": entry,
                "firm_mass": mass.sum(),
            }
            return scalars | {"consumption": p["demand"] - rd, "firm_value": value}
    raise RuntimeError("the plain solver did not settle")

"""Paths of product_lines where they need no grid: with epsilon 2, both betas 0.5 and no limit, V = a n z + B_n.

Heun's method steps (a, B_n) back and m_n forward, and the paths of g, tau and c are damped to a fixed point.
"""

import numpy as np

STEP, YEARS = 0.2, 60


def choices(p, subsidy, values):
    """Rates of innovation and entry, and the R&D behind them, from values in goods."""
    a, b, n = values[0], values[1:], np.arange(1, len(values))
    gain = np.append(a * (1 + p["step_external"]) + np.diff(b), 0.0)
    root_internal = p["alpha_internal"] * a * p["step_internal"] / (2 * (1 - subsidy))
    root_external = p["alpha_external"] * n ** p["gamma"] * gain / (2 * (1 - subsidy))
    entry = (a * (1 + p["step_external"]) + b[0]) / (2 * p["entry_cost"])
    captures = n ** (1 + p["gamma"]) * p["alpha_external"] * root_external
    return p["alpha_internal"] * root_internal, captures, entry, root_internal**2, n * root_external**2


def path(p, subsidy_by_year, opening=None):
    """Growth, creative destruction, consumption and m_n at each step. With no opening, the steady state."""
    count, n, theta = round(YEARS / STEP) + 1, np.arange(1, p["n_max"] + 1), p["risk_aversion"]
    subsidy = [subsidy_by_year[min(int(k * STEP + 1e-9), len(subsidy_by_year) - 1)] for k in range(count)]
    worth, mass = np.ones((count, len(n) + 1)), np.tile(np.eye(1, len(n))[0], (count, 1))
    # Each step's start and end, which differ from the next step's start where the subsidy jumps.
    totals = np.tile([0.03, 0.17, 0.7], (count - 1, 2, 1))

    def falling(w, s, g, tau, c):
        *_, internal_rd, external_rd = choices(p, s, w * c**theta)
        flows = np.append(p["demand"] / 2 + (1 - s) * internal_rd, (1 - s) * external_rd) * c**-theta
        lost = np.append((tau + g) * w[0], n * tau * np.diff(w[1:], prepend=0.0))
        return flows - lost - (p["rho"] + (theta - 1) * g) * w

    def rising(m, w, s, c):
        internal, captures, entry, internal_rd, external_rd = choices(p, s, w * c**theta)
        tau = entry + captures @ m
        left = p["demand"] - internal_rd - external_rd @ m - p["entry_cost"] * entry**2
        change = np.append(entry, (captures * m)[:-1]) - captures * m + tau * np.diff(n * m, append=0.0)
        return change, (internal * p["step_internal"] + tau * p["step_external"], tau, left)

    for _ in range(200):
        worth[-1], mass[0] = worth[count // 2], mass[-1] if opening is None else opening
        for k in range(count - 2, -1, -1):
            first = falling(worth[k + 1], subsidy[k], *totals[k, 1])
            worth[k] = worth[k + 1] + STEP / 2 * (
                first + falling(worth[k + 1] + STEP * first, subsidy[k], *totals[k, 0])
            )
        found = np.empty(totals.shape)
        for k in range(count - 1):
            first, found[k, 0] = rising(mass[k], worth[k], subsidy[k], totals[k, 0, 2])
            second, found[k, 1] = rising(mass[k] + STEP * first, worth[k + 1], subsidy[k], totals[k, 1, 2])
            mass[k + 1] = mass[k] + STEP / 2 * (first + second)
        if np.abs(found - totals).max() < 2e-6:
            return *totals[:, 0].T, mass
        totals += 0.5 * np.clip(found - totals, -0.05, 0.05)
    raise RuntimeError("the plain path did not settle")

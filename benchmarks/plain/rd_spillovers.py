"""rd_spillovers the plain way: value iteration, power iteration and nested root finding.

It takes the grids and shock chains as given, and covers general subsidies only. Arrays are [R, cash, o, r].
"""

import numpy as np
from scipy.optimize import brentq

from firmkernels.numerics.compile import kernel


@kernel
def _place(nodes, x):
    k = min(max(np.searchsorted(nodes, x) - 1, 0), len(nodes) - 2)
    return k, min(max((x - nodes[k]) / (nodes[k + 1] - nodes[k]), 0.0), 1.0)


@kernel
def _ahead(values, cash, later_cash, gain, moves_o, moves_r, beta):
    """W on (R', balance sheet, o, r). `later_cash` is [R', balance sheet, o, o']."""
    worth = np.zeros((*gain.shape, 7))
    for j, i, o in np.ndindex(gain.shape):
        for o2 in range(5):
            k, w = _place(cash, later_cash[j, i, o, o2])
            for r in range(7):
                for r2 in range(7):
                    later = (1 - w) * values[j, k, o2, r2] + w * values[j, k + 1, o2, r2]
                    worth[j, i, o, r] += moves_o[o, o2] * (
                        gain[j, i, o] * moves_r[r, r2] + beta * moves_r[r, r2] * later
                    )
    return worth


@kernel
def _vertex(rd, worths, best):
    m = min(max(best, 1), len(rd) - 2)
    x0, x1, x2 = np.log1p(rd[m - 1]), np.log1p(rd[m]), np.log1p(rd[m + 1])
    left, right = (worths[m] - worths[m - 1]) / (x1 - x0), (worths[m + 1] - worths[m]) / (x2 - x1)
    if not (left > right and np.isfinite(right)):
        return rd[best]
    return max(np.expm1((x0 + x1) / 2 + (x2 - x0) / 2 * left / (left - right)), 0.0)


@kernel
def _maximise(worth, rd, cash, price, kept, refine):
    gains, chosen, worths = np.empty(worth.shape), np.empty(worth.shape), np.empty(len(rd))
    for now, i, o, r in np.ndindex(worth.shape):
        left = kept * rd[now]
        best, w = _place(rd, left)
        top = (1 - w) * worth[best, i, o, r] + w * worth[best + 1, i, o, r]
        worths[:] = -np.inf
        for j in range(max(best - 1, 0), len(rd)):
            cost = price[r] * (rd[j] - left)
            if cost > cash[i]:
                break
            k, w = _place(cash, cash[i] - cost)
            worths[j] = (1 - w) * worth[j, k, o, r] + w * worth[j, k + 1, o, r] - cost
            if rd[j] > left and worths[j] > top:
                best, top = j, worths[j]
        gains[now, i, o, r] = top
        if refine:
            chosen[now, i, o, r] = min(max(_vertex(rd, worths, best), left), left + cash[i] / price[r])
    return gains, chosen


@kernel
def _decide(mass, chosen, rd, cash, price, kept):
    after = np.zeros(mass.shape)
    for now, i, o, r in np.ndindex(mass.shape):
        j, a = _place(rd, chosen[now, i, o, r])
        k, b = _place(cash, cash[i] - price[r] * (chosen[now, i, o, r] - kept * rd[now]))
        for dj, dk in np.ndindex(2, 2):
            after[j + dj, k + dk, o, r] += mass[now, i, o, r] * (a if dj else 1 - a) * (b if dk else 1 - b)
    return after


@kernel
def _advance(after, cash, later_cash, moves_o, moves_r):
    mass = np.zeros((after.shape[0], len(cash), 5, 7))
    for j, i, o, o2 in np.ndindex(later_cash.shape):
        k, w = _place(cash, later_cash[j, i, o, o2])
        for r in range(7):
            for r2 in range(7):
                moving = after[j, i, o, r] * moves_o[o, o2] * moves_r[r, r2]
                mass[j, k, o2, r2] += (1 - w) * moving
                mass[j, k + 1, o2, r2] += w * moving
    return mass


class Plain:
    def __init__(self, point, economy, tolerance):
        self.p, self.rd, self.cash, self.tolerance = point, economy.rd, economy.cash, tolerance
        self.o, self.r = economy.output_shock, economy.research_shock
        self.unit_cost = 1 / (point["research_level"] * np.exp(self.r.nodes))
        self.price = (1 - point["subsidy"]) * self.unit_cost
        self.values, self.mass = np.zeros((2, len(self.rd), len(self.cash), 5, 7))

    def equilibrium(self):
        def wage_at(index):
            return brentq(
                lambda w: self.p["psi"] * self.totals(w, index)["consumption"] - w,
                0.95,
                1.15,
                xtol=self.tolerance,
            )

        index = brentq(lambda x: self.totals(wage_at(x), x)["rd_index"] - x, 0.08, 0.25, xtol=self.tolerance)
        return self.totals(wage_at(index), index)

    def totals(self, wage, index):
        p, rd, cash, q = self.p, self.rd, self.cash, self.p["beta"]
        x, c, kept, undepreciated = (
            np.log1p(rd)[:, None],
            p["alpha"] / (1 - p["gamma"]),
            1 - p["delta_r"],
            1 - p["delta_k"],
        )
        f = self.o.nodes + p["rd_scale"] * x * (p["rd_linear"] + p["rd_square"] * x + p["spillover"] * index)
        u = (1 - p["gamma"]) * (np.exp(f) * (p["gamma"] / wage) ** p["gamma"]) ** (1 / (1 - p["gamma"]))
        free = ((c * u @ self.o.moves.T / (1 / q - undepreciated)) ** (1 / (1 - c)))[:, None]

        def year(capital, debt):
            income = u[:, None, None] * capital[..., None] ** c + undepreciated * capital[..., None]
            expected = (income * self.o.moves).sum(axis=3)
            return (
                income - debt[..., None] - p["fixed_cost"],
                q * expected - capital,
                expected - undepreciated * capital,
            )

        n, stock = cash[:, None], rd[:, None, None]
        capital = np.minimum(
            np.minimum(free, (n + q * p["theta_rd"] * stock) / (1 - q * p["theta"])),
            n / (1 - q * undepreciated),
        )
        later, gain, profit = year(capital, (capital - n) / q)
        chains, h, error = (self.o.moves, self.r.moves), p["exit_noise"] * p["fixed_cost"], np.inf
        while error > self.tolerance / 100:
            worth = _ahead(self.values, cash, later, gain, *chains, q)
            g = _maximise(worth, rd, cash, self.price, kept, False)[0] - p["fixed_cost"]
            stay = np.clip(0.5 + g / (2 * h), 0, 1)
            updated = (1 - p["exit_prob"]) * np.where(stay == 1, g, h * stay**2)
            error, self.values = np.abs(updated - self.values).max(), updated
        chosen, stay = _maximise(worth, rd, cash, self.price, kept, True)[1], (1 - p["exit_prob"]) * stay

        small, debt = (
            np.repeat(p["kappa"] * free, 7, axis=1),
            np.repeat((stock * self.price[:, None] / q), 5, axis=2),
        )
        first_cash, first_gain, first_profit = year(small, debt)
        first_worth = _ahead(self.values, cash, first_cash, first_gain - q * debt, *chains, q)
        limit = np.minimum(p["theta"] * small + p["theta_rd"] * stock, undepreciated * small)
        entrants, resources = np.zeros(first_worth.shape), 0.0
        for o, r in np.ndindex(5, 7):
            worths = np.where(debt[:, r, o] <= limit[:, r, o], first_worth[:, r, o, r], -np.inf)
            odds = max(worths.max(), 0) / ((1 - p["entry_subsidy"]) * p["entry_cost"])
            potential = p["potential_entrants"] * self.o.ergodic[o] * self.r.ergodic[r]
            j, w = _place(rd, _vertex(rd, worths, worths.argmax()))
            entrants[j : j + 2, r, o, r] = np.array([1 - w, w]) * potential * odds / (1 + odds)
            resources += potential * p["entry_cost"] * (np.log1p(odds) - odds / (1 + odds))

        newcomers, error = _advance(entrants, cash, first_cash, *chains), np.inf
        while error > self.tolerance / 10:
            after = _decide(self.mass * stay, chosen, rd, cash, self.price, kept)
            updated = _advance(after, cash, later, *chains) + newcomers
            error, self.mass = np.abs(updated - self.mass).sum(), updated
        by_rd, after, new = self.mass.sum(axis=(1, 2, 3)), after.sum(axis=3), entrants.sum(axis=3)
        output = ((after * profit).sum() + (new * first_profit).sum()) / (1 - p["gamma"])
        stock = stock[..., None]
        spending = (
            (self.mass * stay * (chosen - kept * stock)).sum(axis=1) + (entrants * stock).sum(axis=1)
        ).sum(axis=(0, 1)) @ self.unit_cost
        total_capital = (after * capital).sum() + (new * small).sum()
        return {
            "output": output,
            "capital": total_capital,
            "consumption": output
            - p["delta_k"] * total_capital
            - p["fixed_cost"] * after.sum()
            - spending
            - resources,
            "firm_mass": by_rd.sum(),
            "rd_stock": by_rd @ rd,
            "rd_spending": spending,
            "rd_index": by_rd @ np.log1p(rd) / by_rd.sum(),
        }

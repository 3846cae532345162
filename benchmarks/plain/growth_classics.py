"""The classics of continuous time in plain NumPy. They share no code with the toolkit.

Each class solves a steady state, and has one short step backward and one forward, with which to replay a path.
"""

from types import SimpleNamespace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq, fsolve


class AkcigitKerr:
    """Values `a` and `b` are over consumption `c`. In a steady state any c will do."""

    def __init__(self, point):
        self.p = SimpleNamespace(**point)
        self.n = np.arange(1, self.p.n_max + 1)

    def rates(self, a, b, c):
        """z, each n x, and what firms spend on them before the subsidy."""
        p, own = self.p, (1 - self.p.rd_subsidy) / c
        scale = p.cost_external * self.n ** (-2 * p.sigma)
        z = p.step_internal * a / (2 * own * p.cost_internal)
        wins = np.append(a * (1 + p.step_external) + np.diff(b), 0).clip(0) / (2 * own * scale)
        return z, wins, p.cost_internal * z**2, scale * wins**2

    def changes(self, a, b, tau, c):
        """da/dt and db/dt. At its best, R&D earns twice what it costs."""
        p, (z, _, inside, outside) = self.p, self.rates(a, b, c)
        growth, own = tau * p.step_external + z * p.step_internal, (1 - p.rd_subsidy) / c
        return (
            (p.rho + growth + tau) * a - p.profit / c - own * inside,
            p.rho * b - own * outside + self.n * tau * np.diff(b, prepend=0),
        )

    def forward(self, mass, wins, tau, dt):
        """The next mass, and the entrants."""
        up, down, entrants = wins * mass, self.n * tau * mass, tau - wins @ mass
        return mass + dt * (np.r_[entrants, up[:-1]] + np.r_[down[1:], 0] - up - down), entrants

    def steady(self):
        p, found = self.p, SimpleNamespace(b=np.zeros(len(self.n)))

        def entry_gain(tau):
            found.a = brentq(lambda a: self.changes(a, found.b, tau, 1)[0], 0, 100, xtol=1e-14)
            found.b = fsolve(lambda b: self.changes(found.a, b, tau, 1)[1], found.b, xtol=1e-11)
            return found.a * (1 + p.step_external) + found.b[0] - p.entry_cost

        near = p.profit / p.entry_cost
        entry_gain(tau := fsolve(lambda tau: entry_gain(tau[0]), 1.5 * near, xtol=1e-10)[0])
        z, wins, inside, outside = self.rates(found.a, found.b, 1)
        mass = np.cumprod(np.r_[1, wins[:-1] / (self.n[1:] * tau)])
        found.mass = mass / (mass @ self.n)
        found.tau, found.entrants, found.growth = (
            tau,
            tau * found.mass[0],
            tau * p.step_external + z * p.step_internal,
        )
        found.c = p.output - inside - outside @ found.mass - p.entry_cost * found.entrants
        return found


class AcemogluEtAl:
    """On even nodes of y, the log of quality over its mean. Values and densities are integrals along the drift."""

    def __init__(self, point, nodes=2001):
        self.p = p = SimpleNamespace(**point)
        self.y = np.linspace(-1.5, 1.5, nodes)
        self.theta = np.array([p.theta_low, p.theta_high])
        self.shares = np.array([1 - p.high_share, p.high_share])
        # Over all lines, step u F'(u) = F(u) - F(u - step), and F is a power of u up to the first step.
        u = np.arange(0, 5, p.step / 200)
        below = (u / p.step) ** (1 / p.step)
        for k in range(200, len(u) - 200, 200):
            span = slice(k, k + 201)
            lost = cumulative_trapezoid(
                below[k - 200 : k + 1] * u[span] ** (-1 - 1 / p.step), u[span], initial=0
            )
            below[span] = u[span] ** (1 / p.step) * (below[k] * u[k] ** (-1 / p.step) - lost / p.step)
        last = np.searchsorted(u, 1 + 6 * (p.step / 2) ** 0.5)  # beyond it, rounding errors take over
        self.draw = np.gradient(
            np.interp(np.exp(self.y) - p.step, u[:last], below[:last] / below[last - 1]), self.y
        )

    def mean(self, rows):
        return rows.sum(axis=-1) * (self.y[1] - self.y[0])

    def sales(self, level):
        return (np.exp(self.y) * level * (1 - 1 / self.p.epsilon)) ** (self.p.epsilon - 1)

    def profits(self, rates, wage, level):
        p = self.p
        net = (1 - p.fixed_subsidy) * p.fixed_labour - (1 - p.rd_subsidy) * rates**2 / self.theta
        return self.sales(level) / p.epsilon - wage * net[:, None]

    def along(self, source, rate, growth):
        """V, where rate V + growth dV/dy = source."""
        decay = np.exp(rate / growth * self.y)
        return cumulative_trapezoid(source * decay, self.y, initial=0) / decay / growth

    def at(self, growth, rates, wage, level, new):
        """Steady values and densities, if the high type is the one that lasts longer."""
        p, profits = self.p, self.profits(rates, wage, level)
        hazard = growth / p.step + p.death + np.array([0, p.downgrade])
        interest = p.rho + p.risk_aversion * growth
        low = self.along(profits[0].clip(0), interest + hazard[0], growth)
        high = self.along(profits[1].clip(0) + p.downgrade * low, interest + hazard[1], growth)
        active = (0.5 + profits / np.gradient(profits, axis=1)).clip(0, 1)
        highs = self.along(new[1] * self.draw[::-1], hazard[1], growth)[::-1] * active[1]
        lows = (
            self.along((new[0] * self.draw + p.downgrade * highs)[::-1], hazard[0], growth)[::-1] * active[0]
        )
        return np.array([low, high]), np.array([lows, highs])

    def gaps(self, values, density, rates, wage, level, new):
        p, prizes, active = self.p, self.mean(values * self.draw), self.mean(density)
        entrants = p.theta_entry * self.shares @ prizes / (2 * (1 - p.entry_subsidy) * wage)
        skilled = active @ (rates**2 / self.theta + p.fixed_labour) + entrants**2 / p.theta_entry
        best = self.theta * prizes / (2 * (1 - p.rd_subsidy) * wage)
        sales = self.mean(density * self.sales(level)).sum()
        return (
            np.r_[best / rates, (active * rates + entrants * self.shares) / new, skilled / p.skilled, sales]
            - 1
        )

    def backward(self, values, growth, interest, profits, dt):
        p = self.p
        ahead = np.array([np.interp(self.y - growth * dt, self.y, row) for row in values])
        ahead[1] += dt * p.downgrade * (ahead[0] - ahead[1])
        return ((ahead + dt * profits) / (1 + dt * (interest + growth / p.step + p.death))).clip(0)

    def forward(self, density, growth, new, dt):
        p = self.p
        moved = np.array([np.interp(self.y + growth * dt, self.y, row) for row in density])
        moved += dt * (np.outer([1, -1], p.downgrade * moved[1]) + np.outer(new, self.draw))
        return moved / (1 + dt * (growth / p.step + p.death))

    def steady(self):
        def unpacked(logs):
            numbers = np.exp(logs)
            return numbers[:2], numbers[2], numbers[3], numbers[4:]

        def gaps(logs):
            prices = unpacked(logs)
            return self.gaps(*self.at(self.p.step * prices[-1].sum(), *prices), *prices)

        prices = unpacked(fsolve(gaps, np.log([0.25, 0.35, 2, 1.7, 0.13, 0.03]), xtol=1e-10))
        values, density = self.at(growth := self.p.step * prices[-1].sum(), *prices)
        return SimpleNamespace(growth=growth, rates=prices[0], values=values, density=density)

"""The discrete-time classics in plain NumPy, with whole tables of payoffs. They share no code with the toolkit.

Each class has one year backward and one year forward, so it can solve a steady state or replay a path.
"""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq
from scipy.stats import binom, norm


def iterated(step, start, tolerance=1e-11):
    while np.abs((following := step(start)) - start).max() > tolerance * np.abs(following).max():
        start = following
    return following


class Hopenhayn:
    def __init__(self, point):
        self.p = p = SimpleNamespace(**point)
        last, stay = p.z_points - 1, (1 + p.rho) / 2
        self.z = np.exp(
            p.mean_log_z + np.linspace(-1, 1, last + 1) * p.sigma * np.sqrt(last / (1 - p.rho**2))
        )
        self.moves = np.array([[stay, 1 - stay], [1 - stay, stay]])
        for _ in range(last - 1):
            corners = {((0, 1), (0, 1)): stay, ((1, 0), (1, 0)): stay}
            corners |= {((0, 1), (1, 0)): 1 - stay, ((1, 0), (0, 1)): 1 - stay}
            self.moves = sum(weight * np.pad(self.moves, pad) for pad, weight in corners.items())
            self.moves[1:-1] /= 2
        self.draw = binom.pmf(np.arange(last + 1), last, 0.5)

    def output(self, price):
        return self.z * (self.p.alpha * price * self.z) ** (self.p.alpha / (1 - self.p.alpha))

    def backward(self, later, price):
        profit = (1 - self.p.alpha) * price * self.output(price) - self.p.fixed_cost
        return profit + self.p.beta * np.maximum(self.moves @ later, 0)

    def forward(self, mass, later, entrants):
        return (mass * (self.moves @ later >= 0)) @ self.moves + entrants * self.draw

    def steady(self):
        def values(price):
            return iterated(lambda later: self.backward(later, price), 0 * self.z)

        price = brentq(lambda price: self.p.beta * self.draw @ values(price) - self.p.entry_cost, 0.1, 10)
        value = values(price)
        unit = iterated(lambda mass: self.forward(mass, value, 1.0), self.draw)
        entrants = self.p.demand / (unit @ self.output(price))
        return SimpleNamespace(price=price, entrants=entrants, values=value, mass=entrants * unit)


class HopenhaynRogerson:
    def __init__(self, point):
        self.p = p = SimpleNamespace(**point)
        logs = np.linspace(-4, 4, p.z_points) * p.sigma / np.sqrt(1 - p.rho**2)
        edges = np.r_[-np.inf, (logs[1:] + logs[:-1]) / 2, np.inf]
        self.moves = np.diff(norm.cdf(edges, p.rho * logs[:, None], p.sigma))
        self.n = np.exp(np.linspace(0, np.log(1 + p.n_max), p.n_points)) - 1
        self.made = np.exp(p.mean_log_z + logs)[:, None] * self.n**p.alpha
        self.draw = (np.arange(p.z_points) < round(0.65 * p.z_points)) / round(0.65 * p.z_points)
        self.firing = p.firing_cost * np.maximum(self.n[:, None] - self.n, 0)

    def backward(self, later, price):
        p = self.p
        worth = price * self.made - self.n + p.beta * self.moves @ later
        table = worth[:, None, :] - self.firing
        staying, leaving = table.max(axis=2) - price * p.fixed_cost, -p.firing_cost * self.n
        gain = self.draw @ worth.max(axis=1) / (price * p.entry_cost) - 1
        plan = SimpleNamespace(choice=table.argmax(axis=2), stays=staying >= leaving, entry_gain=gain)
        return np.maximum(staying, leaving), plan

    def forward(self, mass, plan, entrants):
        """Next year's mass, and this year's output, employment and consumption."""
        producers, rows = np.zeros(mass.shape), np.arange(len(mass))
        np.add.at(producers, (rows[:, None], plan.choice), mass * plan.stays)
        costs = self.p.fixed_cost * producers.sum() + self.p.entry_cost * entrants
        producers[rows, plan.choice[:, 0]] += entrants * self.draw
        output = (producers * self.made).sum()
        return self.moves.T @ producers, (output, (producers * self.n).sum(), output - costs)

    def steady(self):
        found = SimpleNamespace(values=0 * self.made)

        def entry_gain(price):
            found.values = iterated(lambda later: self.backward(later, price)[0], found.values)
            found.plan = self.backward(found.values, price)[1]
            return found.plan.entry_gain

        found.price = brentq(entry_gain, 0.5, 2, xtol=1e-11)
        entry_gain(found.price)
        unit = iterated(lambda mass: self.forward(mass, found.plan, 1.0)[0], 0 * self.made)
        found.entrants = self.p.spending / found.price / self.forward(unit, found.plan, 1.0)[1][0]
        found.mass = found.entrants * unit
        found.totals = self.forward(found.mass, found.plan, found.entrants)[1]
        return found


class BueraShin:
    """At given prices, for a risk aversion other than 1."""

    def __init__(self, point):
        self.p = p = SimpleNamespace(**point)
        quantiles = 0.2 * (1 - np.array([0.3667, 0.998, 0.999, 0.9995])) ** (-1 / p.tail)
        self.z = np.r_[np.linspace(*quantiles[:2], 38), quantiles[2:]][:, None]
        self.draw = np.diff(np.r_[0, 1 - (0.2 / self.z[:, 0]) ** p.tail]) / 0.9995
        self.moves = p.persistence * np.eye(40) + (1 - p.persistence) * self.draw
        self.a = p.a_max * np.linspace(0, 1, p.a_points) ** 4

    def year(self, rate, wage):
        """The table of utilities, and each state's capital and use of people."""
        p, rent = self.p, rate + self.p.delta
        ratio = (1 - p.alpha) / p.alpha * rent / wage  # workers over capital, where no limit binds
        free = (p.alpha * p.span * self.z * ratio ** ((1 - p.alpha) * p.span) / rent) ** (1 / (1 - p.span))
        k = np.minimum(free, p.collateral * self.a) if np.isfinite(p.collateral) else free + 0 * self.a
        share = (1 - p.alpha) * p.span
        workers = (share * self.z * k ** (p.alpha * p.span) / wage) ** (1 / (1 - share))
        profit = self.z * (k**p.alpha * workers ** (1 - p.alpha)) ** p.span - wage * workers - rent * k
        runs = np.clip(0.5 + (profit / wage - 1) / max(p.occupation_spread, 1e-300), 0, 1)
        eaten = (runs * profit + (1 - runs) * wage + (1 + rate) * self.a)[:, :, None] - self.a
        utility = np.maximum(eaten, 1e-300) ** (1 - p.risk_aversion) / (1 - p.risk_aversion)
        return SimpleNamespace(
            utility=np.where(eaten > 0, utility, -np.inf), k=runs * k, people=runs * (workers + 1)
        )

    def backward(self, later, year):
        """Values, and the assets that are saved on average."""
        table = year.utility + (self.p.beta * self.moves @ later)[:, None, :]
        best = table.argmax(axis=2)
        near = np.clip(best[..., None] + [-1, 0, 1], 0, len(self.a) - 1)
        y, a = np.take_along_axis(table, near, 2), self.a[near]
        with np.errstate(all="ignore"):
            slopes, middles = np.diff(y) / np.diff(a), (a[..., 1:] + a[..., :-1]) / 2
            top = middles[..., 0] - slopes[..., 0] * (np.diff(middles) / np.diff(slopes))[..., 0]
        return y[..., 1], np.where(np.isfinite(top + y.sum(axis=2)) & self.p.between_nodes, top, a[..., 1])

    def forward(self, mass, saved):
        place = np.interp(saved, self.a, np.arange(len(self.a)))
        lower, moved = np.minimum(place.astype(int), len(self.a) - 2), np.zeros(mass.shape)
        np.add.at(moved, (np.arange(40)[:, None], lower), mass * (1 + lower - place))
        np.add.at(moved, (np.arange(40)[:, None], lower + 1), mass * (place - lower))
        return self.moves.T @ moved

    def gaps(self, mass, year):
        return (mass * year.k).sum() / (mass * self.a).sum() - 1, (mass * year.people).sum() - 1

    def steady(self, rate, wage):
        year = self.year(rate, wage)
        values = iterated(
            lambda later: (year.utility + (self.p.beta * self.moves @ later)[:, None]).max(2), 0 * year.k
        )
        saved = self.backward(values, year)[1]
        mass = iterated(lambda mass: self.forward(mass, saved), self.draw[:, None] * (self.a == 0))
        return SimpleNamespace(values=values, mass=mass, gaps=self.gaps(mass, year))

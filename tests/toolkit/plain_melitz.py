"""The economy of `melitz.py` by other means: given entrants, its wage and consumption have closed forms."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq, root

Z = np.geomspace(1, 8, 12)


def year(mass, entrants, p):
    markup = p.sigma / (p.sigma - 1)
    wage = p.tfp * (mass @ Z ** (p.sigma - 1)) ** (1 / (p.sigma - 1)) / markup
    eaten = markup * wage * (1 - p.entry_cost * entrants - p.overhead * mass.sum())
    profit = eaten * (p.tfp * Z / markup / wage) ** (p.sigma - 1) / p.sigma - wage * p.overhead
    growth = p.progress + p.spillover * entrants
    patience = p.beta * np.exp((1 - p.gamma) * growth)
    return SimpleNamespace(**locals())


def steady(point):
    """Tries each cutoff, and keeps the one at which just the profitable firms stay."""
    p = SimpleNamespace(**point)
    draw = Z**-p.tail / (Z**-p.tail).sum()

    def at(entrants, stays):
        now = year(entrants * draw * stays / p.death, entrants, p)
        now.draw, now.stays, now.values = draw, stays, stays * now.profit / (1 - now.patience * (1 - p.death))
        now.gap = now.patience * draw @ now.values / now.wage - (1 - p.subsidy) * p.entry_cost
        return now

    trials = [
        at(brentq(lambda e, stays=stays: at(e, stays).gap, 1e-9, 1 / p.entry_cost), stays)
        for stays in Z[:, None] <= Z
    ]
    (found,) = (each for each in trials if ((each.profit > 0) == each.stays).all())
    return found


def path(old, new, points):
    """The years and year 0's values, for a change too small to move the cutoff."""

    def replay(entrants):
        mass, years = old.mass, []
        for count, point in zip(entrants, points, strict=True):
            years.append(year(mass, count, p := SimpleNamespace(**point)))
            mass = (1 - p.death) * mass + count * new.draw * new.stays
        values, later, gaps = new.values, new, []
        for now in reversed(years):
            discount = now.patience * (now.eaten / later.eaten) ** now.p.gamma
            gaps.append(discount * new.draw @ values / now.wage - (1 - now.p.subsidy) * now.p.entry_cost)
            values, later = new.stays * (now.profit + discount * (1 - now.p.death) * values), now
        return gaps[::-1], years, values

    return replay(root(lambda entrants: replay(entrants)[0], np.full(len(points), new.entrants)).x)[1:]


def levels(years, final, count=2000):
    """Consumption with its trend."""
    eaten, growth = np.array([(now.eaten, now.growth) for now in [*years, *[final] * count][:count]]).T
    return eaten * np.exp(growth.cumsum() - growth)

"""The household's utility from any rules for firms, by plain accounting. No first-order condition is used.

The wage and the interest rate are those at which the household accepts the result, and every firm keeps to its budget
and debt limit. As the planners do, it takes entrants and labour's efficiency as given: they stay on a reference path.
"""

from typing import NamedTuple

import numpy as np

from firmkernels.models.pecking_order.firm import CAPITAL, DEBT, SHADOW, WISH, WORTH
from firmkernels.models.pecking_order.transition import find_path
from firmkernels.protocol import Change

YEARS, NODES = 60, 160


class Rule(NamedTuple):
    """One year's behaviour, by net worth."""

    worth: np.ndarray
    rd: np.ndarray
    leverage: np.ndarray
    markdown: np.ndarray  # of firms that continue
    exit_markdown: float
    most: float  # cash beyond this is paid out


class Allocation:
    def __init__(self, base, target):
        episode, path = find_path(base, target, Change(100))
        self.point, self.old, year = target, episode.old, episode.dated(path.unknowns)
        wages = episode.wages(path.unknowns)
        markdowns = episode.social_prices(path.unknowns)[0] / wages - 1
        self.rules = [
            Rule(f[WORTH], f[WISH], f[DEBT] / f[CAPITAL], each / f[SHADOW], each, f[WORTH, -1])
            for f, each in zip(path.values, markdowns[:YEARS], strict=False)
        ]
        self.growth_z = np.append(self.old.year.growth_z, year.growth_z)
        self.entrants = np.append(self.old.year.entrant_mean, year.entrant_mean * np.ones(100))
        self.prices = np.log(np.append(wages[:YEARS], year.gross_rate[:YEARS]))
        self.nodes = 1.2 * max(rule.most for rule in self.rules) * np.linspace(0.02, 1, NODES) ** 2
        centre = self._live(self.rules, self.prices)[1]
        moved = [self._live(self.rules, self.prices + step)[1] for step in 1e-6 * np.eye(2 * YEARS)]
        self.inverse = np.linalg.inv((np.array(moved) - centre).T / 1e-6)

    def welfare(self, rules):
        """Utility times 1 - beta, which is about a share of consumption."""
        prices = self.prices
        for _ in range(60):
            utility, errors = self._live(rules, prices)
            if np.abs(errors).max() < 1e-10:
                return utility
            prices = prices - self.inverse @ errors
        raise AssertionError("prices did not settle")

    def _live(self, rules, prices):
        """Quantities are in units of the reference Z, and firms are weighted by z over the reference mean."""
        p, old, (wages, rates) = self.point, self.old, np.exp(prices).reshape(2, -1)
        stay, kept, share, a = 1 - p["exit_rate"], 1 - p["delta"], p["labour_share"], p["spillover"]
        eps = np.exp(p["sigma_eps"] * np.sqrt(3) * np.array([-1, 0, 1]))
        luck = np.outer([1, np.exp(p["step"])], eps).reshape(6, 1)
        odds = np.tile([1 / 6, 2 / 3, 1 / 6], 2)[:, None]
        sizes, _, size_odds = old.sizes
        mass, (chance, k, _, _, _, b, _), level = old.mass, old.policy, 1.0
        flows = np.empty((3, YEARS + 1))
        for t, rule in enumerate(rules):
            arriving = (
                stay * mass * odds * np.repeat([1 - chance, chance], 3, axis=0) * luck / self.growth_z[t]
            )
            weight = np.append(arriving, (1 - stay) * size_odds)
            last, level = level, weight.sum() ** a
            gain = luck * self.growth_z[t] ** a * level / last
            capital = np.append(k / gain, self.entrants[t] * sizes / level)
            assets = kept * capital - np.append(b / gain, 0 * sizes)
            scale = capital ** p["alpha"] / (1 - share)
            cash = assets + (1 - share) * scale * wages[t] ** (-share / (1 - share))
            for _ in range(3 if share else 1):
                cost = wages[t] * (1 + np.interp(cash, rule.worth, rule.markdown))
                output = scale * cost ** (-share / (1 - share))
                cash = assets + output * (1 - share * wages[t] / cost)
            exit_cost = wages[t] * (1 + rule.exit_markdown)
            exit_output = scale * exit_cost ** (-share / (1 - share))
            place = np.interp(cash, self.nodes, np.arange(NODES))
            below = np.minimum(place.astype(int), NODES - 2)
            upper = weight * (place - below)
            mass = np.bincount(below, weight - upper, NODES) + np.bincount(below + 1, upper, NODES)
            rd = np.maximum(np.interp(self.nodes, rule.worth, rule.rd), 0)
            leverage = np.minimum(np.interp(self.nodes, rule.worth, rule.leverage), p["theta"])
            k = (np.minimum(self.nodes, rule.most) - rd) / (1 - leverage / rates[t])
            b, chance, factor = leverage * k, 1 - np.exp(-p["eta0"] * rd), self.growth_z[t + 1] ** (1 + a)
            made = weight @ (stay * output + (1 - stay) * exit_output + kept * capital)
            consumption = level * (made - stay * mass @ (k + rd)) - (1 - stay) * self.entrants[t + 1] * factor
            hours = level * share * weight @ (stay * output / cost + (1 - stay) * exit_output / exit_cost)
            flows[:, t] = consumption, hours, factor
        return self._judge(*flows[:, :YEARS], prices)

    def _judge(self, consumption, hours, factor, prices):
        p, (log_wages, log_rates) = self.point, prices.reshape(2, -1)
        log_levels = np.log(consumption * np.cumprod(np.append(1, factor[:-1])))
        euler = np.append(np.diff(log_levels) / p["eis"] - np.log(p["beta"]), self.prices[-1]) - log_rates
        curvature, labour = 1 - 1 / p["eis"], -log_wages
        felicity = np.expm1(curvature * log_levels) / curvature if curvature else log_levels
        if p["labour_share"]:
            effort, power = hours / p["labour_supply"], 1 + 1 / p["frisch"]
            felicity = felicity - p["labour_supply"] * effort**power / power
            labour = labour + np.log(consumption * effort ** (1 / p["frisch"]))
        return (1 - p["beta"]) * p["beta"] ** np.arange(YEARS) @ felicity, np.append(labour, euler)

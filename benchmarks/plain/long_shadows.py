"""long_shadows the plain way: value iteration, power iteration and nested secant searches.

It shares no code with the model. Each loop starts from its last answer.
"""

import math

import numpy as np
from scipy.optimize import newton

from firmkernels.numerics.compile import kernel

AGES = ("young", "medium", "old")


def shift_table(nodes, shift):
    """For each node, the six nodes around it plus `shift`, and their weights."""
    position = shift / (nodes[1] - nodes[0])
    offsets = math.floor(position) + np.arange(-2, 4)
    weights = [math.prod((position - m) / (j - m) for m in offsets if m != j) for j in offsets]
    return np.clip(np.arange(len(nodes))[:, None] + offsets, 0, len(nodes) - 1), np.array(weights)


@kernel
def iterate_values(values, size, profit, chain, up, down, factors, costs, tolerance):
    """`values` are over q^e. Returns the chances of success and of staying, and the fixed cost paid."""
    price, curvature, mean, sd = costs
    ages, count = values.shape
    chance, stay, paid = np.zeros((3, ages, count))
    mixed, mean_cost = np.zeros(count), math.exp(mean + sd**2 / 2)
    for _ in range(20000):
        error = 0.0
        for a in range(ages - 1, -1, -1):
            for i in range(count):
                mixed[i] = (
                    chain[a, 0] * values[0, i] + chain[a, 1] * values[1, i] + chain[a, 2] * values[2, i]
                )
            for i in range(count):
                win = lose = 0.0
                for j in range(6):
                    win += factors[0] * up[1][j] * mixed[up[0][i, j]]
                    lose += factors[1] * down[1][j] * mixed[down[0][i, j]]
                ratio = min(max((win - lose) / (price * curvature), 0.0), 1.0)
                x = ratio if curvature == 2 else ratio ** (1 / (curvature - 1))
                v = size[i] * (profit[a] - price * x * ratio + x * win + (1 - x) * lose)
                u = (math.log(v) - mean) / sd
                chance[a, i], stay[a, i] = x, math.erfc(-u / math.sqrt(2)) / 2
                paid[a, i] = mean_cost * math.erfc((sd - u) / math.sqrt(2)) / 2
                new = (stay[a, i] * v - paid[a, i]) / size[i]
                error, values[a, i] = max(error, abs(new - values[a, i])), new
        if error < tolerance:
            break
    return chance, stay, paid


@kernel
def iterate_mass(mass, entering, chance, stay, chain, up, down, tolerance):
    ages, count = mass.shape
    for _ in range(100000):
        moved = np.zeros((ages + 1, count))
        for i in range(count):
            for j in range(6):
                moved[ages, up[0][i, j]] += up[1][j] * entering[i]
                for a in range(ages):
                    moved[a, up[0][i, j]] += up[1][j] * mass[a, i] * stay[a, i] * chance[a, i]
                    moved[a, down[0][i, j]] += down[1][j] * mass[a, i] * stay[a, i] * (1 - chance[a, i])
        error = 0.0
        for b in range(ages):
            for i in range(count):
                new = moved[ages, i] if b == 0 else 0.0
                for a in range(ages):
                    new += chain[a, b] * moved[a, i]
                error, mass[b, i] = max(error, abs(new - mass[b, i])), new
        if error < tolerance:
            break


class Plain:
    def __init__(self, point, tolerance):
        self.p, self.tolerance, self.e = point, tolerance, point["eta"] - 1
        self.nodes = np.linspace(-point["grid_width"], point["grid_width"], point["nodes"])
        self.size = np.exp(self.e * self.nodes)
        density = np.exp(-(((self.nodes - point["prototype_mean"]) / point["prototype_sd"]) ** 2) / 2)
        self.density = density / density.sum()
        z, alive = point["ageing"], np.array([1 - point[f"death_{age}"] for age in AGES])
        self.chain = alive[:, None] * np.array([[1 - z, z, 0], [0, 1 - z, z], [0, 0, 1]])
        self.efficiency = np.array([point[f"efficiency_{age}"] for age in AGES])
        self.values, self.mass = np.zeros((2, 3, len(self.nodes)))
        self.g, self.output = 0.009, 1.0

    def root(self, function, start, step):
        found = newton(function, start, x1=start * (1 + step), tol=100 * self.tolerance * start)
        function(found)
        return found

    def entry_gap(self, output):
        p, step = self.p, math.log1p(self.p["step"])
        price = p["eta"] / self.e * (self.wage - self.efficiency) / math.exp(p["log_tfp"])
        self.revenue = output * price**-self.e
        b = p["beta"] * math.exp((1 - p["risk_aversion"]) * self.g)
        factors = (b * math.exp(self.e * (step - self.g)), b * math.exp(-self.e * self.g))
        share, psi = 1 - p["subsidy"], p["rd_curvature"]
        costs = (share * p["rd_cost"], psi, p["fixed_cost_mean"], p["fixed_cost_sd"])
        profit, moves = self.revenue / p["eta"], (self.up, self.down)
        self.chance, self.stay, self.paid = iterate_values(
            self.values, self.size, profit, self.chain, *moves, factors, costs, self.tolerance
        )
        prize = factors[0] * self.values[0][self.up[0]] @ self.up[1]
        self.entering = np.clip(prize / (share * psi * p["rd_cost_entrant"]), 0, 1) ** (1 / (psi - 1))
        net = self.entering * prize - share * p["rd_cost_entrant"] * self.entering**psi
        return self.density @ (net * self.size) / (self.wage * p["entry_cost"]) - 1

    def index_gap(self, g):
        self.g = g
        self.up, self.down = (
            shift_table(self.nodes, math.log1p(self.p["step"]) - g),
            shift_table(self.nodes, -g),
        )
        self.output = self.root(self.entry_gap, self.output, 1e-3)
        entering, moves = self.entering * self.density, (self.up, self.down)
        iterate_mass(self.mass, entering, self.chance, self.stay, self.chain, *moves, self.tolerance / 100)
        self.producing = self.mass * self.stay
        return (self.producing @ self.size).sum() / self.producing.sum() - 1

    def labour_gap(self, wage):
        self.wage = wage
        self.root(self.index_gap, self.g, 1e-2)
        sales = self.revenue * (self.producing @ self.size)
        self.entrants = self.output / sales.sum()
        self.hired = self.entrants * sales * self.e / self.p["eta"] / (wage - self.efficiency)
        return self.hired.sum() + self.entrants * self.p["entry_cost"] - self.p["labor_supply"]


def solve(point, tolerance=1e-11):
    economy, psi = Plain(point, tolerance), point["rd_curvature"]
    wage = economy.root(economy.labour_gap, 1.0, 0.05)
    incumbents = point["rd_cost"] * (economy.producing * economy.chance**psi).sum(axis=0)
    rd = (
        economy.entrants
        * (incumbents + point["rd_cost_entrant"] * economy.density * economy.entering**psi)
        @ economy.size
    )
    fixed_costs = economy.entrants * (economy.paid * economy.mass).sum()
    return {
        "growth": math.expm1(economy.g),
        "wage": wage,
        "output": economy.output,
        "consumption": economy.output - rd - fixed_costs + economy.efficiency @ economy.hired,
        "rd_to_output": rd / economy.output,
        "firm_mass": economy.entrants * economy.producing.sum(),
    }

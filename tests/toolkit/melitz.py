"""Melitz (2003) in a closed economy, with households who save in new firms and a trend in productivity."""

import numpy as np

from firmkernels.policies import FISCAL_COST
from firmkernels.toolkit import Chain, Entry, Period, economy
from firmsweep import Parameter, Result


def talent(p):
    z = np.geomspace(1, 8, 12)
    return Chain(z, np.eye(12), draw=z**-p.tail / (z**-p.tail).sum())


def period(s, x, p):
    markup = p.sigma / (p.sigma - 1)
    sales = x.consumption * (p.tfp * s.z / (markup * x.wage)) ** (p.sigma - 1)
    workers = sales / (markup * x.wage) + p.overhead
    return Period(sales - x.wage * workers, output=sales, employment=workers)


def markets(x, total, p):
    return {
        "labour": (total.employment + p.entry_cost * total.entrants, 1.0),
        "goods": (x.consumption, total.output),
        "ideas": (x.growth, p.progress + p.spillover * total.entrants),
    }


def discount(x, p):
    rise = 1 + x.d_consumption / x.consumption
    return p.beta * rise**-p.gamma * np.exp((1 - p.gamma) * x.growth)


ARGUMENTS = {
    "name": "melitz",
    "title": "Selection and variety",
    "parameters": [
        Parameter("beta", 0.96, "discount factor", "(0, 1)"),
        Parameter("gamma", 2.0, "risk aversion", "(0, 10]"),
        Parameter("sigma", 3.8, "elasticity of substitution", "(1, 10]"),
        Parameter("tail", 3.4, "Pareto tail of talent", "(0, 10]"),
        Parameter("tfp", 1.0, "common productivity", "(0, 10]"),
        Parameter("overhead", 0.1, "workers needed to stay open", "[0, 10]"),
        Parameter("entry_cost", 1.0, "workers needed to enter", "(0, 100]"),
        Parameter("death", 0.1, "yearly chance of closing", "(0, 1)"),
        Parameter("progress", 0.01, "growth that comes anyway", "(0, 1)"),
        Parameter("spillover", 0.05, "growth from each entrant", "[0, 1]"),
        Parameter("subsidy", 0.0, "share of the cost of entry that the government pays", "[-1, 0.9]"),
    ],
    "shocks": {"z": talent},
    "period": period,
    "exit": "after",
    "death": "death",
    "entry": Entry(lambda x, p: (1 - p.subsidy) * x.wage * p.entry_cost),
    "totals": [Result("output", "sales"), Result("employment", "workers who produce")],
    "unknowns": [
        Parameter("wage", 1.0, "wage, relative to trend", "(0, inf)"),
        Parameter("consumption", 1.0, "consumption, relative to trend", "(0, inf)"),
        Parameter("growth", 0.02, "growth of the trend", "(0, 1)"),
    ],
    "markets": markets,
    "firm_discount": discount,
    "growth": "growth",
    "report": lambda x, total, p: {
        "fiscal_cost": p.subsidy * x.wage * p.entry_cost * total.entrants / total.output
    },
    "results": [FISCAL_COST],
    "welfare": lambda result, p: result.consumption,
    "risk_aversion": "gamma",
    "policies": ["subsidy"],
    "size": "employment",
    "defaults": {"small_from": 1, "medium_from": 3, "large_from": 10},
}
MODEL = economy(**ARGUMENTS)

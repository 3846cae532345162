"""A model with known answers and the troubles of real ones: a flat, a hole, noise and twin solutions."""

import math

import numpy as np

from firmkernels.protocol import Fit, Model, Parameter, Result, Solution

MEANINGS = {
    "growth": "flat until a b = 0.04; no equilibrium beyond 0.06",
    "total": "a + b",
    "spread": "a - b",
    "mixed": "a^2 + 3 b",
    "product": "a b",
    "noisy_total": "total, with noise of 1e-4",
    "noisy_spread": "spread, with noise of 1e-4",
    "shifted": "c + 1",
    "coarse": "a, but 10% more when normalised",
    "wage": "1 when normalised, and otherwise cost / (2 a)",
    "cost": "the entry cost that makes the wage 1",
}


def solve(point, keep):
    a, b = point["a"], point["b"]
    if point["cliff"] and a * b > 0.06:
        return Solution("no_equilibrium", message="growth exceeds the interest rate")
    if b > 5:
        raise ZeroDivisionError("a bug")
    normalised = point["mode"] == "normalise"
    values = {
        "growth": max(0.0, 10 * (a * b - 0.04)),
        "total": a + b,
        "spread": a - b,
        "mixed": a * a + 3 * b,
        "product": a * b,
        "noisy_total": a + b + 1e-4 * math.sin(1e9 * a + 3e9 * b),
        "noisy_spread": a - b + 1e-4 * math.sin(7e9 * a + 2e9 * b),
        "shifted": point["c"] + 1,
        "coarse": 1.1 * a if normalised else a,
        "wage": 1.0 if normalised else point["cost"] / (2 * a),
        "cost": 2 * a if normalised else point["cost"],
    }
    if point["moments"]:
        values["spike_size"] = 0.05 + b
    return Solution("ok", 0.0, values, warning="c is large" if point["c"] > 10 else "")


def simulate(point, firms, years, seed):
    """Investment rates have mean a, a firm effect of s.d. b, and slope c on a shock."""
    random = np.random.default_rng(seed)
    shock = random.normal(size=firms * years)
    effect = np.repeat(random.normal(size=firms), years)
    rate = point["a"] + point["b"] * effect + point["c"] * shock + 0.05 * random.normal(size=firms * years)
    firm, year = np.divmod(np.arange(firms * years), years)
    return {"firm": firm, "year": year, "investment_rate": rate, "shock": shock}


MODEL = Model(
    name="closed_form",
    title="Closed forms",
    parameters=[
        Parameter("a", 0.9, "", "(0, inf)"),
        Parameter("b", 0.9, "", "(0, inf)"),
        Parameter("c", 0.1, ""),
        Parameter("cost", 1.0, ""),
    ],
    settings=[
        Parameter("moments", False, ""),
        Parameter("cliff", False, ""),
        Parameter("mode", "equilibrium", "", choices=("equilibrium", "normalise")),
    ],
    results=[
        *(Result(*pair) for pair in MEANINGS.items()),
        Result("spike_size", "b + 0.05", needs="moments"),
    ],
    solve=solve,
    simulate=simulate,
    fit=Fit(
        {"a": (0.05, 1.0), "b": (0.05, 0.6)},
        ("total", "spread"),
        targets={"total": 0.5, "spread": 0.1},
        settings={"mode": "normalise"},
        derived=("cost",),
    ),
)

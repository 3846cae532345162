"""A model whose truth is known: investment rates are normal, and half their variance is a firm effect."""

from statistics import NormalDist

import numpy as np

from firmkernels.protocol import Model, Parameter, Result, Solution

SPIKE = 0.2


def moments(mean, sd):
    cutoff = (SPIKE - mean) / sd
    frequency = NormalDist().cdf(-cutoff)
    return {
        "mean_investment_rate": mean,
        "spike_frequency": frequency,
        "spike_size": mean + sd * NormalDist().pdf(cutoff) / frequency,
    }


def solve(point, keep):
    return Solution("ok", 0.0, moments(point["mean"], point["sd"]))


def simulate(point, firms, years, seed):
    random = np.random.default_rng(seed)
    shocks = (random.normal(size=(firms, 1)) + random.normal(size=(firms, years))) / np.sqrt(2)
    firm, year = np.divmod(np.arange(firms * years), years)
    return {"firm": firm, "year": year, "investment_rate": point["mean"] + point["sd"] * shocks.ravel()}


MODEL = Model(
    name="normal_rates",
    title="Normal investment rates",
    parameters=[Parameter("mean", 0.12, "mean rate"), Parameter("sd", 0.15, "its s.d.", "(0, inf)")],
    results=[Result(name, name.replace("_", " ")) for name in moments(0.0, 1.0)],
    solve=solve,
    simulate=simulate,
)

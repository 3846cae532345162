"""Hopenhayn and Rogerson (1993): a tax on firing. The wage is 1."""

import math
from typing import Any

import numpy as np

from firmkernels.policies import COST_AND_WELFARE, FISCAL_COST
from firmkernels.protocol import Outcome, Parameter, Result
from firmkernels.toolkit import Chain, Entry, Period, economy, tauchen

ENTRY_SHARE = 0.65  # entrants draw evenly from this lowest share of the productivity nodes


def productivity(p: Any) -> Chain:
    chain = tauchen(p.z_points, p.rho, p.sigma, p.mean_log_z, width=4)
    draw = np.clip(ENTRY_SHARE * p.z_points - np.arange(p.z_points), 0, 1)
    return Chain(chain.nodes, chain.moves, draw / draw.sum())


def period(s: Any, n: float, x: Any, p: Any) -> Any:
    output = s.z * n**p.alpha
    overhead = 0.0 if s.new else p.fixed_cost
    payoff = x.price * (output - overhead) - n - p.firing_cost * max(s.n - n, 0.0)
    hiring = max(n - s.n, 0.0)
    return Period(
        payoff, leave=-p.firing_cost * s.n, output=output, employment=n, overhead=overhead, hiring=hiring
    )


def markets(x: Any, total: Any, p: Any) -> dict[str, tuple[float, float]]:
    return {"goods": (p.spending, x.price * total.output)}


def report(x: Any, total: Any, p: Any) -> dict[str, float]:
    return {
        "consumption": total.output - total.overhead - p.entry_cost * total.entrants,
        "mean_size": total.employment / total.firm_mass,
        "job_turnover": total.hiring / total.employment,
        "fiscal_cost": 0.0,
    }


MODEL = economy(
    name="hopenhayn_rogerson",
    title="Job turnover under a tax on firing",
    source="Hopenhayn and Rogerson 1993",
    parameters=[
        Parameter("beta", 0.8, "discount factor", "(0, 1)"),
        Parameter("alpha", 0.64, "elasticity of output in labour", "(0, 0.95]"),
        Parameter("rho", 0.93, "persistence of log productivity", "[0, 1)"),
        Parameter("sigma", 0.192614, "s.d. of its innovation", "(0, 2]"),
        Parameter("mean_log_z", 1.114286, "its mean", "[-10, 10]"),
        Parameter("fixed_cost", 12.0, "yearly cost of operating, in goods", "[0, inf)"),
        Parameter("entry_cost", 6.50607, "cost of entry, in goods", "(0, inf)", "fitted to a price of 1"),
        Parameter(
            "spending", 0.6, "the value of output, in wages; 1 over the disutility of work", "(0, inf)"
        ),
        Parameter("firing_cost", 0.0, "tax on each job destroyed, in wages", "[0, inf)"),
    ],
    settings=[
        Parameter("z_points", 20, "productivity nodes", "[5, 200]"),
        Parameter("n_points", 249, "employment nodes", "[20, 5000]"),
        Parameter("n_max", 5000.0, "the highest of them", "(0, inf)"),
    ],
    shocks={"z": productivity},
    grid={"n": lambda p: np.expm1(np.linspace(0, math.log1p(p.n_max), p.n_points))},
    monotone=True,
    period=period,
    exit="after",
    entry=Entry(lambda x, p: x.price * p.entry_cost, delay=0),
    totals=[
        Result("output", "output", "goods"),
        Result("employment", "employment", "workers"),
        Result("overhead", "fixed costs paid", "goods"),
        Result("hiring", "jobs created, entrants' included", "workers"),
    ],
    unknowns=[Parameter("price", 1.0, "price of the good, in wages", "(0, inf)")],
    markets=markets,
    report=report,
    results=[
        Result("consumption", "output less fixed and entry costs", "goods"),
        Result("mean_size", "employment over the number of firms", "workers"),
        Result("job_turnover", "hiring over employment", "1/year"),
        FISCAL_COST,
    ],
    size="employment",
    welfare=lambda result, p: result.consumption * math.exp(-result.employment / p.spending),
    preferences=["spending"],
    policies=["firing_cost"],
    outcomes={name: Outcome(name, "ratio") for name in ("output", "consumption")} | COST_AND_WELFARE,
    experiments=["kirkby_replication"],
    years=80,
)

"""Buera and Shin (2013), without distortions: entrepreneurs under a collateral limit."""

import math
from typing import Any

import numpy as np

from firmkernels.policies import COST_AND_WELFARE, FISCAL_COST, scaling
from firmkernels.protocol import Outcome, Parameter, Result
from firmkernels.toolkit import Chain, Period, economy


def talent(p: Any) -> Chain:
    """Pareto from 0.2, kept with the chance `persistence` and otherwise drawn again."""
    lowest, high = (0.2 / (1 - share) ** (1 / p.tail) for share in (0.3667, 0.998))
    nodes = np.append(np.linspace(lowest, high, 38), 0.2 / np.array([0.001, 0.0005]) ** (1 / p.tail))
    draw = np.diff(1 - (0.2 / nodes) ** p.tail, prepend=0.0) / 0.9995
    return Chain(nodes, p.persistence * np.eye(len(nodes)) + (1 - p.persistence) * draw, draw)


def best_firm(s: Any, x: Any, p: Any) -> tuple[float, float, float]:
    """Capital, workers and output."""
    rent, of_capital, of_labour = max(x.rental, 0.0), p.alpha * p.span, (1 - p.alpha) * p.span
    # With the best number of workers, output is scale * capital ** power.
    scale = (s.z * (of_labour / x.wage) ** of_labour) ** (1 / (1 - of_labour))
    power = of_capital / (1 - of_labour)
    wanted = (of_capital * scale / rent) ** (1 / (1 - power))
    capital = min(wanted, math.inf if p.collateral == math.inf else p.collateral * s.a)
    output = scale * capital**power
    return capital, of_labour * output / x.wage, output


def period(s: Any, saved: float, x: Any, p: Any) -> Any:
    capital, workers, output = best_firm(s, x, p)
    gain = output - x.wage * workers - max(x.rental, 0.0) * capital - x.wage
    runs = 1.0 if gain > 0 else 0.0
    if p.occupation_spread > 0:
        runs = min(max(0.5 + gain / (p.occupation_spread * x.wage), 0.0), 1.0)
    eaten = x.wage + runs * gain + (1 + max(x.rental, 0.0) - p.delta) * s.a - saved
    if eaten <= 0:
        return Period(-math.inf)
    curvature = 1 - p.risk_aversion
    power = 1 / math.sqrt(eaten) if curvature == -0.5 else eaten**curvature  # a root is far quicker
    utility = math.log(eaten) if curvature == 0 else power / curvature
    return Period(
        utility, utility=utility, consumption=eaten, assets=s.a, entrepreneur_share=runs, output=runs * output,
        capital=runs * capital, employment=runs * workers, borrowing=runs * max(capital - s.a, 0.0),
    )  # fmt: skip


def markets(x: Any, total: Any, p: Any) -> dict[str, tuple[float, float]]:
    return {
        "capital": (total.capital, total.assets * (1 + min(x.rental, 0.0))),
        "labour": (total.employment + total.entrepreneur_share, 1),
    }


def report(x: Any, total: Any, p: Any) -> dict[str, float]:
    finance = total.borrowing / total.output
    return {"interest_rate": max(x.rental, 0.0) - p.delta, "external_finance": finance, "fiscal_cost": 0.0}


def equivalent_consumption(result: Any, p: Any) -> float:
    """What would give everyone the mean utility."""
    curvature = 1 - p.risk_aversion
    return math.exp(result.utility) if curvature == 0 else (curvature * result.utility) ** (1 / curvature)


MODEL = economy(
    name="buera_shin",
    title="Entrepreneurs under a collateral limit",
    source="Buera and Shin 2013",
    parameters=[
        Parameter("beta", 0.904, "discount factor", "(0, 1)"),
        Parameter("risk_aversion", 1.5, "relative risk aversion", "(0, 10]"),
        Parameter("alpha", 0.33, "capital's share of what inputs earn", "(0, 1)"),
        Parameter("span", 0.79, "returns to scale", "(0, 0.95]"),
        Parameter("delta", 0.06, "depreciation rate", "[0, 1]"),
        Parameter("tail", 4.15, "Pareto tail of talent", "(1, 50]"),
        Parameter("persistence", 0.894, "chance that talent is kept for a year", "[0, 1)"),
        Parameter("collateral", math.inf, "most capital for each unit of assets", "[1, inf]", none=math.inf),
    ],
    settings=[
        Parameter("a_points", 1501, "asset nodes", "[101, 10001]"),
        Parameter("a_max", 4000.0, "the highest of them", "(0, inf)"),
        Parameter("occupation_spread", 0.02, "band of profit, in wages, over which people switch", "[0, 1]"),
    ],
    defaults={"small_from": 5, "medium_from": 20, "large_from": 100},
    presets={"constrained": {"collateral": 2.0, "between_nodes": True}},
    shocks={"z": talent},
    grid={"a": lambda p: p.a_max * np.linspace(0, 1, p.a_points) ** 4},
    monotone=True,
    period=period,
    totals=[
        Result("utility", "mean utility in a year"),
        Result("consumption", "consumption", "goods"),
        Result("assets", "assets at the start of the year", "goods"),
        Result("entrepreneur_share", "share of people who run a firm"),
        Result("output", "output", "goods"),
        Result("capital", "capital in use", "goods"),
        Result("employment", "workers hired", "workers"),
        Result("borrowing", "entrepreneurs' capital beyond their own assets", "goods"),
    ],
    unknowns=[
        Parameter("rental", 0.09, "rent of capital or, if negative, minus its idle share", "(-0.3, 0.6)"),
        Parameter("wage", 0.17, "wage", "(0, inf)"),
    ],
    markets=markets,
    report=report,
    results=[
        Result("interest_rate", "interest rate", "1/year"),
        Result("external_finance", "borrowing over output"),
        FISCAL_COST,
    ],
    size="employment",
    welfare=equivalent_consumption,
    risk_aversion="risk_aversion",
    levers={"credit": scaling("any collateral limit rises by this proportion", ("collateral",))},
    experiments=["di_nola_replication"],
    outcomes={name: Outcome(name, "ratio") for name in ("output", "consumption")} | COST_AND_WELFARE,
)

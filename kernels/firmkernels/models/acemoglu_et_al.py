"""Acemoglu, Akcigit, Alp, Bloom and Kerr (2018). A unit is an active product line, and output is the numeraire."""

from functools import partial
from typing import Any

import numpy as np

from firmkernels.policies import FISCAL_COST, GROWTH_OUTCOMES, rd_subsidy
from firmkernels.protocol import Parameter, Result
from firmkernels.toolkit import Chain, Flow, Jump, economy


def innovated(kinds: list[int], q: np.ndarray, p: Any) -> np.ndarray:
    """The chances of a line's quality just after an innovation: step (1 + a generalised Dickman variable)."""
    parts = np.r_[0, 1.5, 1 / np.arange(2, 200), 0.5 / 200] / p.step  # its Levy measure, on 200ths of a step
    tops = p.step * (1 + (np.arange(2 ** int(np.log2(400 * q[-1] / p.step))) + 0.5) / 200)
    below = np.fft.irfft(np.exp(np.fft.rfft(parts, len(tops)) - parts.sum())).cumsum()
    return np.outer(kinds, np.diff(np.r_[0, np.interp((q[1:] + q[:-1]) / 2, tops, below), 1]).clip(0))


def flow(s: Any, x: Any, p: Any) -> Any:
    staff = x.rate_high**2 / p.theta_high if s.high else x.rate_low**2 / p.theta_low
    sales = (s.q * x.mean_quality * (1 - 1 / p.epsilon)) ** (p.epsilon - 1)
    cost = (1 - p.fixed_subsidy) * p.fixed_labour - (1 - p.rd_subsidy) * staff  # R&D earns twice its cost
    payoff, lost = sales / p.epsilon - x.skilled_wage * cost, Jump(rate=x.growth / p.step, closes=True)
    drift = -x.growth * s.q
    return Flow(payoff, drift=drift, lost=lost, sales=sales, staff=staff, active=1, active_high=s.high)


def markets(x: Any, total: Any, p: Any) -> dict[str, tuple[float, float]]:
    low, cost = total.active - total.active_high, 2 * (1 - p.rd_subsidy) * x.skilled_wage
    prize = p.high_share * total.new_high_value + (1 - p.high_share) * total.new_low_value
    return {
        "low R&D": (cost * x.rate_low, p.theta_low * total.new_low_value),
        "high R&D": (cost * x.rate_high, p.theta_high * total.new_high_value),
        "entry": (2 * (1 - p.entry_subsidy) * x.skilled_wage * x.entrants, p.theta_entry * prize),
        "low lines": (x.new_low, low * x.rate_low + (1 - p.high_share) * x.entrants),
        "high lines": (x.new_high, total.active_high * x.rate_high + p.high_share * x.entrants),
        "growth": (x.growth, p.step * (x.new_low + x.new_high)),
        "skills": (total.staff + x.entrants**2 / p.theta_entry + p.fixed_labour * total.active, p.skilled),
        "goods": (total.sales, 1),
    }


def report(x: Any, total: Any, p: Any) -> dict[str, float]:
    outside, bend = x.entrants**2 / p.theta_entry, p.risk_aversion - 1
    paid = p.rd_subsidy * total.staff + p.entry_subsidy * outside
    paid += p.fixed_subsidy * p.fixed_labour * total.active
    trend = (1 + bend * x.growth / p.rho) ** (1 / bend) if bend else np.exp(x.growth / p.rho)
    return {
        **dict(zip(("cutoff_low", "cutoff_high"), x.mean_quality * total.cutoff, strict=True)),
        **dict.fromkeys(("output", "consumption"), p.epsilon / (p.epsilon - 1) / x.mean_quality),
        **{"creative_destruction": x.growth / p.step, "active_low": total.active - total.active_high},
        **{"rd_to_output": x.skilled_wage * total.staff, "fiscal_cost": x.skilled_wage * paid},
        "research_labour_share": (total.staff + outside) / p.skilled,
        "welfare": total.active ** (1 / (p.epsilon - 1)) * trend,
    }


MODEL = economy(
    name="acemoglu_et_al",
    title="Innovation, reallocation and growth",
    source="Acemoglu, Akcigit, Alp, Bloom and Kerr 2018",
    parameters=[
        Parameter("rho", 0.02, "rate of time preference", "(0, 1]"),
        Parameter("risk_aversion", 2.0, "inverse of the elasticity of substitution over time", "(0, 10]"),
        Parameter("epsilon", 2.9, "elasticity of substitution between lines", "(1, 10]"),
        Parameter("step", 0.131874, "what an innovation adds, over mean quality", "[0.01, 0.5]"),
        Parameter("death", 0.0371751, "rate at which a line shuts by accident", "[0, 1]"),
        Parameter("downgrade", 0.205622, "rate at which a high type becomes low", "[0, 10]"),
        Parameter("high_share", 0.925521, "share of entrants that are of the high type", "(0, 1]"),
        Parameter("fixed_labour", 0.216312, "skilled workers needed to keep a line active", "[0, inf)"),
        Parameter("theta_low", 1.390808, "capacity to innovate of the low type", "(0, inf)"),
        Parameter("theta_high", 1.751156, "capacity to innovate of the high type", "(0, inf)"),
        Parameter("theta_entry", 0.0236005, "capacity to innovate of entrants", "(0, inf)"),
        Parameter("skilled", 0.1655, "skilled workers, for each unskilled one", "(0, inf)"),
        Parameter("rd_subsidy", 0.0, "share of incumbents' R&D that the government pays", "[-1, 1)"),
        Parameter("fixed_subsidy", 0.0, "share of fixed costs that it pays", "[-5, 1)"),
        Parameter("entry_subsidy", 0.0, "share of entrants' R&D that it pays", "[-1, 1)"),
    ],
    settings=[Parameter("q_points", 6001, "nodes of quality over its mean", "[101, 200001]")],
    shocks={"high": lambda p: Chain([0, 1], [[0, 0], [p.downgrade, 0]])},
    grid={"q": lambda p: np.exp(np.sinh(np.linspace(-3, 2.6, p.q_points)) * p.step**0.5 / 2)},
    flow=flow,
    firm_discount=lambda x, p: p.rho + p.risk_aversion * (x.growth - x.d_mean_quality / x.mean_quality),
    exit="chosen",
    death="death",
    arrivals={"new_low": partial(innovated, [1, 0]), "new_high": partial(innovated, [0, 1])},
    totals=[
        Result("sales", "sales over output, which is also the share of unskilled workers"),
        Result("staff", "skilled workers in incumbents' R&D"),
        *(Result("active", "active lines"), Result("active_high", "active lines of the high type")),
    ],
    jumps=[Result("lost", "active lines that others innovate on", "1/year")],
    unknowns=[
        Parameter("growth", 0.02, "growth rate of mean quality", "(0, inf)"),
        Parameter("rate_low", 0.25, "yearly innovations for each line of the low type", "(0, inf)"),
        Parameter("rate_high", 0.35, "the same for the high type", "(0, inf)"),
        Parameter("entrants", 0.005, "yearly innovations by entrants", "(0, inf)"),
        Parameter("new_low", 0.13, "lines that the low type wins in a year", "(0, inf)"),
        Parameter("new_high", 0.03, "lines that the high type wins in a year", "(0, inf)"),
        Parameter("skilled_wage", 2.0, "skilled wage over output", "(0, inf)"),
        Parameter("mean_quality", 1.7, "mean quality of all lines over the unskilled wage", "(0, inf)"),
    ],
    markets=markets,
    report=report,
    results=[
        Result("creative_destruction", "rate at which a line is innovated on", "1/year"),
        Result("active_low", "active lines of the low type"),
        Result("cutoff_low", "quality at which a low line shuts", undefined="NaN when off the grid"),
        Result("cutoff_high", "quality at which a high line shuts", undefined="NaN when off the grid"),
        Result("research_labour_share", "share of skilled workers in R&D, entrants' included"),
        *(Result(name, f"{name} over mean quality", "goods") for name in ("output", "consumption")),
        Result("rd_to_output", "incumbents' R&D over output"),
        Result("welfare", "the authors' index, which holds active lines' first quality fixed"),
        FISCAL_COST,
    ],
    size="sales",
    defaults={"small_from": 1, "medium_from": 1.5, "large_from": 2.5},
    growth="growth",
    welfare=lambda result, p: result.consumption,
    risk_aversion="risk_aversion",
    policies=["fixed_subsidy", "entry_subsidy"],
    levers={"rd_subsidy": rd_subsidy("incumbents' R&D", ("rd_subsidy",))},
    outcomes=GROWTH_OUTCOMES,
    experiments=["acemoglu_et_al_program"],
    years=150,
)

"""Hopenhayn (1992): entry and exit in one industry. The wage is 1."""

from typing import Any

from firmkernels.policies import FISCAL_COST
from firmkernels.protocol import Outcome, Parameter, Result
from firmkernels.toolkit import Entry, Period, economy, rouwenhorst


def period(s: Any, x: Any, p: Any) -> Any:
    workers = (p.alpha * x.price * s.z) ** (1 / (1 - p.alpha))
    output = s.z * workers**p.alpha
    return Period(x.price * output - workers - p.fixed_cost, output=output, employment=workers)


def markets(x: Any, total: Any, p: Any) -> dict[str, tuple[float, float]]:
    return {"goods": (p.demand, total.output)}


def report(x: Any, total: Any, p: Any) -> dict[str, float]:
    return {"mean_size": total.employment / total.firm_mass, "fiscal_cost": 0.0}


MODEL = economy(
    name="hopenhayn",
    title="Entry and exit in one industry",
    source="Hopenhayn 1992",
    parameters=[
        Parameter("beta", 0.8, "discount factor", "(0, 1)"),
        Parameter("alpha", 2 / 3, "elasticity of output in labour", "(0, 0.95]"),
        Parameter("rho", 0.9, "persistence of log productivity", "[0, 1)"),
        Parameter("sigma", 0.2, "s.d. of its innovation", "(0, 2]"),
        Parameter("mean_log_z", 1.4, "its mean", "[-10, 10]"),
        Parameter("fixed_cost", 20.0, "yearly cost of operating, in wages", "[0, inf)"),
        Parameter("entry_cost", 40.0, "cost of one productivity draw, in wages", "(0, inf)"),
        Parameter("demand", 100.0, "goods bought in a year", "(0, inf)"),
    ],
    settings=[Parameter("z_points", 20, "productivity nodes", "[2, 500]")],
    shocks={"z": lambda p: rouwenhorst(p.z_points, p.rho, p.sigma, p.mean_log_z)},
    period=period,
    exit="before",
    entry=Entry(lambda x, p: p.entry_cost, delay=1),
    totals=[Result("output", "output", "goods"), Result("employment", "production workers", "workers")],
    unknowns=[Parameter("price", 1.0, "price of the good, in wages", "(0, inf)")],
    markets=markets,
    report=report,
    results=[Result("mean_size", "production workers per firm", "workers"), FISCAL_COST],
    size="employment",
    experiments=["hess_program"],
    outcomes={"output": Outcome("output", "ratio"), "fiscal_cost": Outcome("fiscal_cost", "difference")},
)

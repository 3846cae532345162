"""Akcigit and Kerr (2018): growth by improving one's own product lines and by taking others'.

Values are in goods, relative to trend. That of a firm with n lines is the one at the mean quality.
"""

from typing import Any

from firmkernels.policies import FISCAL_COST, GROWTH_OUTCOMES, rd_subsidy
from firmkernels.protocol import Parameter, Result
from firmkernels.toolkit import Entry, Flow, Jump, economy


def inside_a_line(x: Any, p: Any) -> tuple[float, float, float]:
    """The rate of internal innovation, growth, and what a unit of quality earns in a year while it is held."""
    cost = (1 - p.rd_subsidy) * p.cost_internal
    rate = p.step_internal * x.quality_value / (2 * cost)
    growth = x.creative_destruction * p.step_external + rate * p.step_internal
    return rate, growth, p.profit - cost * rate**2 + (rate * p.step_internal - growth) * x.quality_value


def flow(s: Any, x: Any, p: Any) -> Any:
    rate, _, earned = inside_a_line(x, p)
    cost = (1 - p.rd_subsidy) * p.cost_external * s.n ** (-2 * p.sigma)
    return Flow(
        s.n * earned,
        lines=s.n,
        internal_cost=s.n * p.cost_internal * rate**2,
        external=Jump(to=s.n + 1, cost=cost, bonus=p.step_external * x.quality_value),
        lost=Jump(to=s.n - 1, rate=s.n * x.creative_destruction),
    )


def interest_less_growth(x: Any, p: Any) -> float:
    return p.rho + x.d_consumption / x.consumption


def incumbents_research(total: Any, p: Any) -> float:
    return total.internal_cost + total.external_cost / (1 - p.rd_subsidy)


def markets(x: Any, total: Any, p: Any) -> dict[str, tuple[float, float]]:
    required = (interest_less_growth(x, p) + x.creative_destruction) * x.quality_value
    research = incumbents_research(total, p) + p.entry_cost * total.entrants
    return {
        "product lines": (x.creative_destruction, total.entrants + total.external),
        "quality": (required, inside_a_line(x, p)[2] + x.d_quality_value),
        "goods": (x.consumption + research, p.output),
    }


def report(x: Any, total: Any, p: Any) -> dict[str, float]:
    (rate, growth, _), research = inside_a_line(x, p), incumbents_research(total, p)
    return {
        "growth": growth,
        "internal_rate": rate,
        "external_rate_one": total.entrants_external,
        "research": research + p.entry_cost * total.entrants,
        "rd_to_output": research / p.output,
        "fiscal_cost": p.rd_subsidy * research / p.output,
    }


MODEL = economy(
    name="akcigit_kerr",
    title="Growth through internal and external innovation",
    source="Akcigit and Kerr 2018",
    parameters=[
        Parameter("rho", 0.02, "rate of time preference", "(0, 1]"),
        Parameter("profit", 0.0754876, "yearly profit of a line of mean quality", "(0, inf)"),
        Parameter("output", 0.7973, "output, relative to trend", "(0, inf)"),
        Parameter("step_internal", 0.0509273, "rise in quality from an internal innovation", "[0, 1]"),
        Parameter("step_external", 0.0695754, "mean rise from an external one", "[0, 1]"),
        Parameter("cost_internal", 0.346226, "scale of the cost of internal R&D", "(0, inf)"),
        Parameter("cost_external", 4.06645, "scale of the cost of external R&D", "(0, inf)"),
        Parameter("sigma", 0.395411, "how external R&D scales with lines; 0.5 is in proportion", "[0, 0.5]"),
        Parameter("entry_cost", 0.830278, "cost of entering with one line", "(0, inf)"),
        Parameter("rd_subsidy", 0.0, "share of incumbents' R&D that the government pays", "[-1, 1)"),
    ],
    settings=[Parameter("n_max", 60, "the most lines that a firm can hold", "[10, 5000]")],
    count={"n": lambda p: p.n_max},
    flow=flow,
    firm_discount=interest_less_growth,
    entry=Entry(lambda x, p: p.entry_cost - p.step_external * x.quality_value, start=1),
    totals=[
        Result("lines", "product lines"),
        Result("internal_cost", "internal R&D, before the subsidy", "goods"),
        Result("external_cost", "external R&D, after the subsidy", "goods"),
    ],
    jumps=[Result("external", "lines won by incumbents", "1/year"), Result("lost", "lines lost", "1/year")],
    unknowns=[
        Parameter("creative_destruction", 0.1, "rate at which a line changes hands", "(0, inf)"),
        Parameter("quality_value", 0.5, "value of a unit of relative quality", "(0, inf)"),
        Parameter("consumption", 0.7, "consumption, relative to trend", "(0, inf)"),
    ],
    markets=markets,
    report=report,
    results=[
        Result("growth", "growth rate", "1/year"),
        Result("internal_rate", "internal innovations on a line", "1/year"),
        Result("external_rate_one", "external innovations of a firm with one line", "1/year"),
        Result("research", "all R&D and entry costs, before the subsidy", "goods"),
        Result("rd_to_output", "incumbents' R&D over output"),
        FISCAL_COST,
    ],
    size="lines",
    conserved="lines",
    defaults={"small_from": 2, "medium_from": 4, "large_from": 8},
    growth="growth",
    welfare=lambda result, p: result.consumption,
    levers={"rd_subsidy": rd_subsidy("incumbents' internal and external R&D", ("rd_subsidy",))},
    outcomes={name: outcome for name, outcome in GROWTH_OUTCOMES.items() if name != "output"},
    experiments=["akcigit_kerr_program"],
    years=200,
)

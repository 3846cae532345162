"""Figures 1-3 and 5-7: firms' rules, and how their R&D answers a rise in TFP of one s.d."""

import math
from collections.abc import Mapping

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Table
from firmkernels.models.long_shadows import year
from firmkernels.models.long_shadows.cycles import at_unit_productivity
from firmkernels.models.long_shadows.economy import Economy
from firmkernels.models.long_shadows.episode import ENTRY
from firmkernels.models.long_shadows.experiments.common import cycles_of
from firmkernels.models.long_shadows.moments import policies
from firmkernels.models.long_shadows.parameters import AGES
from firmkernels.models.long_shadows.results import GROUPS
from firmkernels.models.long_shadows.year import ACTIVE, ENTRANT, LOG_Q, YOUNG

IMPACT = "change in R&D on impact (%)"
FIXED_COST_MEANS = (-30.0, -4.0, -2.6)
ELASTICITIES = (0.0, 15.0, 200.0, math.inf)


def _shown(economy: Economy) -> np.ndarray:
    return np.abs(economy.grid[LOG_Q]) <= 0.401


def _by_q(economy: Economy, title: str, unit: str, lines: Mapping[str, np.ndarray]) -> Plot:
    shown, q = _shown(economy), np.exp(economy.grid[LOG_Q])
    return Plot(
        title, "productivity over Q", unit, [Series(name, q[shown], y[shown]) for name, y in lines.items()]
    )


def incumbents() -> Exhibit:
    economy = cycles_of().economy
    rules = policies(economy) | {"mass": economy.producers}

    def plot(name: str, title: str, unit: str) -> Plot:
        return _by_q(economy, title, unit, dict(zip(AGES, rules[name], strict=True)))

    first = [
        plot("survival_policy", "Survival of the cost draw", "probability"),
        plot("success_policy", "Success of R&D", "probability"),
        plot("mass", "Producers", "number at each node"),
        plot("gross_profit", "Gross profit", "units of Q"),
    ]
    more = [
        plot("firm_value", "Value", "units of Q"),
        plot("employment_policy", "Size", "workers"),
        plot("rd_policy", "R&D", "units of Q"),
    ]
    figures = [Figure("Figure 1: incumbents", first), Figure("Figure 5: more on incumbents", more)]
    return Exhibit("Figures 1 and 5: incumbents in the steady state", figures=figures)


def entrants() -> Exhibit:
    economy = cycles_of().economy
    panels = {
        year.SUCCESS: ("Success of R&D", "probability"),
        year.RD: ("R&D", "units of Q"),
        year.WORTH: ("Value of a prototype", "units of Q"),
        ACTIVE: ("Prototypes", "share at each node"),
    }
    plots = [_by_q(economy, *names, {"entrant": economy.policy[j, ENTRANT]}) for j, names in panels.items()]
    title = "Figure 6: entrants in the steady state"
    return Exhibit(title, figures=[Figure(title, plots)])


def rd_cyclicality() -> Exhibit:
    cycles = cycles_of()
    economy, impact, shown = cycles.economy, 100 * cycles.rd_impact(), _shown(cycles.economy)
    profit = policies(economy)["gross_profit"][[*range(ENTRANT), YOUNG]]
    by_profit = [Series(who, profit[j, shown], impact[j, shown]) for j, who in enumerate(GROUPS)]
    plots = [
        Plot("By profit", "gross profit (units of Q)", IMPACT, by_profit),
        _by_q(economy, "By productivity", IMPACT, dict(zip(GROUPS, impact, strict=True))),
    ]
    note = (
        "An entrant is placed at the profit of a young firm with its prototype. The groups are ordered as in the "
        "paper, but our medium and old firms' responses turn up at high productivity, where the paper's keep falling."
    )
    table = Table("At a productivity of 1", GROUPS, [IMPACT], at_unit_productivity(impact)[:, None])
    title = "Figure 2: R&D after a rise in TFP"
    return Exhibit(title, [table], [Figure(title, plots, note)])


def selection() -> Exhibit:
    cases = {
        f"mean log fixed cost {mean:g}": cycles_of(
            "one_age", fixed_cost_mean=mean, fixed_cost_sd=0.2, nodes=401
        )
        for mean in FIXED_COST_MEANS
    }
    economy = next(iter(cases.values())).economy
    survival = {name: case.economy.policy[ACTIVE, YOUNG] for name, case in cases.items()}
    with np.errstate(all="ignore"):  # a firm that is sure to quit does no R&D
        impacts = {
            name: np.where(survival[name] > 0.01, 100 * case.rd_impact()[YOUNG], np.nan)
            for name, case in cases.items()
        }
    plots = [
        _by_q(economy, "R&D", IMPACT, impacts),
        _by_q(economy, "Survival of the cost draw", "probability", survival),
    ]
    note = "One age group. The paper prints no fixed costs, so these are our choice, with an s.d. of 0.2."
    title = "Figure 3: fixed costs and selection"
    return Exhibit(title, figures=[Figure(title, plots, note)])


def entry_elasticity() -> Exhibit:
    cases = {f"elasticity {chi:g}": cycles_of("one_age", entry_elasticity=chi) for chi in ELASTICITIES}
    impacts = {name: 100 * case.rd_impact()[YOUNG] for name, case in cases.items()}
    entry = [
        Series(name, np.arange(21), 100 * np.expm1(case.boom.unknowns[:21, ENTRY] - case.steady[ENTRY]))
        for name, case in cases.items()
    ]
    plots = [
        _by_q(next(iter(cases.values())).economy, "R&D", IMPACT, impacts),
        Plot("Prototypes drawn", "year", "% above the steady state", entry),
    ]
    table = Table(
        "With one age group", list(cases), [IMPACT], [[at_unit_productivity(y)] for y in impacts.values()]
    )
    title = "Figure 7: the elasticity of entry"
    return Exhibit(title, [table], [Figure(title, plots)])

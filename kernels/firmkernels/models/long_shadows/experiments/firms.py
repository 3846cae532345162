"""The fit of the calibration, and firms' choices in the steady state and over the cycle."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from firmkernels.exhibits import Cause, Exhibit, Figure, Plot, Published, Series, Table
from firmkernels.models.long_shadows.cycles import at_unit_productivity
from firmkernels.models.long_shadows.economy import Economy
from firmkernels.models.long_shadows.episode import ENTRY
from firmkernels.models.long_shadows.experiments.common import cycles_of, paper_results, spread
from firmkernels.models.long_shadows.layout import ENTRANT, LOG_Q, POLICY, YOUNG
from firmkernels.models.long_shadows.moments import policies
from firmkernels.models.long_shadows.parameters import AGES
from firmkernels.models.long_shadows.results import GROUPS
from firmkernels.replication import AS_PUBLISHED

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
    return Exhibit("Figures 1 and 5: incumbents in the steady state", figures=figures, published=_extremes())


def _extremes() -> list[Published]:
    """What section 4.1 says of Figure 1, whose range of productivity it does not print."""

    def measured(preset: str) -> list[float]:
        economy = cycles_of(preset).economy
        rules, (low, high) = policies(economy), np.log([0.67, 1.32])
        (worst, best), (rarely, often), (young, old) = (
            (np.interp(low, economy.grid[LOG_Q], rule[0]), np.interp(high, economy.grid[LOG_Q], rule[-1]))
            for rule in (rules[name] for name in ("gross_profit", "success_policy", "survival_policy"))
        )
        return [best / worst, often / rarely, 100 * (1 - young), 100 * (1 - old)]

    printed = {
        "Highest profit over lowest": (3, 0.5),
        "Highest chance of success over lowest": (6, 0.5),
        "Unproductive young firms that quit (%)": (25, 0.5),
        "Productive old firms that quit, under 5 (%)": (2.5, 2.5),
    }
    reason = "We chose the range of productivity, 0.67 to 1.32, on these figures."
    rows = zip(printed.items(), measured("baseline"), measured(AS_PUBLISHED), strict=True)
    return [
        Published(
            label,
            paper,
            ours,
            rounding,
            fitted=True,
            reason=reason,
            cause="source incomplete",
            ours_as_published=read,
            fitted_as_published=True,
        )
        for (label, (paper, rounding)), ours, read in rows
    ]


def entrants() -> Exhibit:
    economy = cycles_of().economy
    panels = {
        POLICY.success: ("Success of R&D", "probability"),
        POLICY.rd: ("R&D", "units of Q"),
        POLICY.worth: ("Value of a prototype", "units of Q"),
        POLICY.active: ("Prototypes", "share at each node"),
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
    survival = {name: case.economy.policy[POLICY.active, YOUNG] for name, case in cases.items()}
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


Moments = Mapping[str, tuple[str, float, float]]
# Label, the paper's data and the paper's model. Growth alone is in per cent.
TABLE2 = {
    "volatility_output": ("Volatility of GDP", 0.02, 0.02),
    "volatility_consumption": ("Volatility of consumption", 0.02, 0.02),
    "volatility_rd": ("Volatility of R&D", 0.03, 0.04),
    "exit_rate": ("Exit rate", 0.11, 0.11),
    "entrant_exit_rate": ("Entrants' exit rate", 0.24, 0.11),
    "profit_share": ("Profits over GDP", 0.12, 0.14),
    "growth": ("Productivity growth (%)", 0.82, 0.62),
    "rd_to_output": ("R&D over GDP", 0.04, 0.06),
    "entrant_productivity": ("Entrants' relative productivity", 1.02, 1.04),
    "entrant_growth_share": ("Entrants' share of growth", 0.39, 0.32),
    "exit_rate_young": ("Exit rate, ages 1-5", 0.16, 0.17),
    "exit_rate_medium": ("Exit rate, ages 6-10", 0.08, 0.09),
    "size_premium_medium": ("Size premium, ages 6-10", 1.51, 1.45),
    "size_premium_old": ("Size premium, ages 11 and over", 2.06, 2.02),
}
_ONE_AGE = {
    "volatility_output": 0.02,
    "exit_rate": 0.11,
    "profit_share": 0.14,
    "growth": 0.82,
    "rd_to_output": 0.08,
    "entrant_productivity": 1.01,
    "entrant_growth_share": 0.39,
}
TABLE7 = {name: (*TABLE2[name][:2], printed) for name, printed in _ONE_AGE.items()}

_DISCOUNT = "Our inference: the paper may also discount by 1 + growth; see double_discount in `readings`."
_REASONS = {
    "growth": "Growth is sensitive to the rounding of step and prototype_sd, printed to one digit.",
    "volatility_rd": "We found no cause. No reading that we tried gives less than 0.05, even with entry frozen.",
    "profit_share": "The paper does not define profits; ours are net of fixed costs and all R&D.",
}
_ONE_AGE_REASONS = {
    "entrant_productivity": "Table 6's step and prototypes put it above 1.03. Only raw prototypes give 1.01.",
    "rd_to_output": "Like their printed productivity, it fits entrants who arrive with almost no advantage.",
    "exit_rate": "It is an input: the death rate of Table 6.",
}
_COMPLEMENT = (
    "By footnote 10, the printed growth, exit, step and entrants' productivity put this share above 0.5. "
    "The printed figure fits its complement, G0/G, which is {:.2f} here."
)
_CAUSES: dict[str, Cause] = {"profit_share": "source incomplete"}
# The moments of Table 2 to which `as_published` is fitted.
_FITTED = {
    *("growth", "exit_rate", "entrant_exit_rate", "exit_rate_young", "exit_rate_medium", "rd_to_output"),
    *("entrant_productivity", "size_premium_medium", "size_premium_old"),
}


def table2() -> Exhibit:
    note = "Both presets are fitted by us to the paper's steady-state model moments, and to no volatility."
    presets = {"baseline": "Ours", "refit": "Our refit (fitted)", AS_PUBLISHED: "as_published (fitted)"}
    published = [
        replace(
            _scored(name, TABLE2, "baseline", _REASONS.get(name, _DISCOUNT)),
            ours_as_published=_scale(name) * paper_results(AS_PUBLISHED)[name],
            fitted_as_published=name in _FITTED,
            spread_as_published=spread(name, AS_PUBLISHED, _scale(name)),
        )
        for name in TABLE2
    ]
    return _exhibit("Table 2: moments", TABLE2, presets, note, published)


def table7() -> Exhibit:
    note = "Table 6 prints no fixed costs, so they are switched off. The exit rate is then the death rate."
    usual = "Table 6 prints its parameters to two decimals."
    scored = {
        name: _scored(name, TABLE7, "one_age", (_REASONS | _ONE_AGE_REASONS).get(name, usual))
        for name in TABLE7
    }
    scored["exit_rate"] = replace(scored["exit_rate"], fitted=True)
    scored["entrant_productivity"] = replace(scored["entrant_productivity"], cause="paper contradicts itself")
    return _exhibit(
        "Table 7: moments with one age group", TABLE7, {"one_age": "Ours"}, note, list(scored.values())
    )


def _scale(name: str) -> int:
    return 100 if name == "growth" else 1


def _scored(name: str, moments: Moments, preset: str, reason: str) -> Published:
    (label, _, printed), ours = moments[name], _scale(name) * paper_results(preset)[name]
    cause = _CAUSES.get(name, "unexplained")
    if name == "entrant_growth_share":
        cause, reason = "paper contradicts itself", _COMPLEMENT.format(1 - ours)
    return Published(
        label, printed, ours, 0.005, spread=spread(name, preset, _scale(name)), reason=reason, cause=cause
    )


def _exhibit(
    title: str, moments: Moments, presets: Mapping[str, str], note: str, published: list[Published]
) -> Exhibit:
    rows = [
        [data, printed, *(_scale(name) * paper_results(preset)[name] for preset in presets)]
        for name, (_, data, printed) in moments.items()
    ]
    labels = [label for label, _, _ in moments.values()]
    table = Table(title, labels, ["Paper's data", "Paper's model", *presets.values()], rows, note)
    return Exhibit(title, [table], published=published)

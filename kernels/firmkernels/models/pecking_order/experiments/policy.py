"""Policies and shocks: the planner, taxes, bonus depreciation and a fall in collateral values."""

from typing import Any

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Published, Series, Table
from firmkernels.models.pecking_order import MODEL
from firmkernels.models.pecking_order.distribution import choices_on
from firmkernels.models.pecking_order.experiments.common import (
    NET_WORTH,
    matching,
    matching_subsidy,
    path_after,
    path_plots,
    results,
    rounding_box,
    spread,
)
from firmkernels.models.pecking_order.simulate import simulate
from firmkernels.models.pecking_order.transition import year_of
from firmkernels.protocol import Point
from firmkernels.replication import AS_PUBLISHED

EXPENSING = 0.21 * (1 - 0.89)  # tau (1 - zeta)
NOT_A_BOUND = (
    "The planner takes entrants' productivity as given, so it is no bound on welfare. Welfare rises with the "
    "subsidy until r nears g, where it is an artefact of near-infinite utility and not advice."
)

TAX = 0.35
BONUS = TAX * 0.5 * (1 - 0.89)  # the fall in the price of capital under a 50% bonus; over 1 - TAX it is 0.03
FIRMS = 40_000


def planner() -> Exhibit:
    subsidy = matching_subsidy(MODEL.point())
    paths = {
        "planner": path_after({"planner": True}),
        f"{subsidy:.1%} subsidy": path_after({"subsidy": subsidy}),
    }
    planned, subsidised = paths.values()
    gaps = {"growth (basis points)": 1e4 * np.abs(planned["growth_path"] - subsidised["growth_path"]).max()}
    for name in ("output", "investment", "consumption", "rd"):
        ratio = (100 + subsidised[f"{name}_gap"]) / (100 + planned[f"{name}_gap"])
        gaps[f"{name.replace('rd', 'R&D')} (%)"] = 100 * np.abs(ratio - 1).max()
    table = Table(
        "How far the subsidy strays from the planner",
        list(gaps),
        ["largest gap"],
        [[v] for v in gaps.values()],
    )
    reach = spread(lambda point: 100 * matching_subsidy(point))
    read = 100 * matching_subsidy(MODEL.point(AS_PUBLISHED, growth_by_heads=False))
    reason = (
        "The paper prints both 13% and 26%, and ours lies between them. "
        "as_published is taken without growth_by_heads, which has no planner."
    )
    published = [
        Published(
            f"subsidy that matches the planner, {place} (%)",
            value,
            100 * subsidy,
            0.5,
            spread=reach,
            cause="paper contradicts itself",
            ours_as_published=read,
            reason=reason,
        )
        for place, value in (("text", 26), ("Figure 8", 13))
    ]
    shadow = planned["spillover_value_path"]
    note = (
        f"The paper says that the planner's shadow value falls over time. Detrended, ours moves from "
        f"{shadow[0]:.3f} to {shadow[-1]:.3f}; R&D is front-loaded because the interest rate starts low."
    )
    figures = [Figure("Figure 8: aggregate paths", path_plots(paths, 25)), _first_rules(paths)]
    return Exhibit("Figures 8 and 9: the planner and a constant subsidy", [table], figures, published, [note])


def full_expensing() -> Exhibit:
    taxed = MODEL.point(tau=0.35, beta=0.9743)
    paths = {
        "cheaper capital, as at a 21% tax": path_after({"capital_subsidy": EXPENSING}),
        "cheaper capital, as at a 35% tax": path_after({"capital_subsidy": 0.35 * (1 - 0.89)}),
        "zeta from 0.89 to 1, with a 35% tax and beta = 0.9743": path_after({"zeta": 1.0}, taxed),
    }

    def effects(values: dict[str, Any]) -> list[float]:
        rise = values["episode"].new.accounts.growth - values["episode"].old.accounts.growth
        return [1e4 * rise, float((values["rd_gap"] > 0).argmax()), 100 * values["welfare_gain"]]

    rows = [effects(values) for values in paths.values()]
    read = effects(path_after({"capital_subsidy": EXPENSING}, MODEL.point(AS_PUBLISHED)))
    usual, reading = (
        np.array(
            [
                effects(path_after({"capital_subsidy": EXPENSING}, point))
                for point in rounding_box(preset)[:12]
            ]
        )
        for preset in (None, AS_PUBLISHED)
    )
    columns = ["rise in growth (basis points)", "years of lower R&D", "welfare gain (%)"]
    reason = "The paper prints neither tau nor zeta. We take 0.21 for tau because it fits."
    counting = "The paper prints neither tau nor zeta. Our R&D is back in the third year, which it may mean."
    published = [
        Published(
            "rise in long-run growth (basis points)",
            20,
            rows[0][0],
            0.5,
            fitted=True,
            spread=_ends(usual[:, 0]),
            spread_as_published=_ends(reading[:, 0]),
            reason=reason,
            cause="source incomplete",
            ours_as_published=read[0],
            fitted_as_published=True,
        ),
        Published(
            "years of lower R&D",
            3,
            rows[0][1],
            0.5,
            spread=_ends(usual[:, 1]),
            spread_as_published=_ends(reading[:, 1]),
            reason=counting,
            cause="source incomplete",
            ours_as_published=read[1],
        ),
    ]
    figure = Figure("Aggregate paths", path_plots({"": next(iter(paths.values()))}, 25), reason)
    return Exhibit(
        "Figure 10: full expensing",
        [Table("Three readings", list(paths), columns, rows)],
        [figure],
        published,
    )


def _ends(values: np.ndarray) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def welfare() -> Exhibit:
    changes: dict[str, dict[str, Any]] = {"planner": {"planner": True}}
    changes |= {f"subsidy {rate}": {"subsidy": rate} for rate in (0.13, 0.191, 0.26)}
    changes["full expensing"] = {"capital_subsidy": EXPENSING}
    rows = []
    for change in changes.values():
        values = path_after(change)
        rates = [*values["growth_path"][[0, 5, -1]], *values["interest_rate_path"][[0, 5]]]
        rows.append([*(100 * np.array([values["welfare_gain"], *rates])), values["consumption_gap"][0]])
    columns = ["welfare gain", "g, year 0", "g, year 5", "g, long run", "r, year 0", "r, year 5", "C, year 0"]
    table = Table(
        "Permanent changes, in per cent", list(changes), columns, rows, "The paper prints no welfare."
    )
    subsidies = np.linspace(0.025, 0.575, 23)
    paths = [path_after({"subsidy": float(rate)}) for rate in subsidies]
    gain = [100 * values["welfare_gain"] for values in paths]
    gap = [100 * (values["interest_rate_path"][-1] - values["growth_path"][-1]) for values in paths]
    plots = [
        Plot("Welfare gain", "subsidy", "% of consumption", [Series("", subsidies, gain)], log_y=True),
        Plot("Long-run r - g", "subsidy", "percentage points", [Series("", subsidies, gap)]),
    ]
    return Exhibit(
        "Welfare, including the transition", [table], [Figure("Larger subsidies", plots, NOT_A_BOUND)]
    )


def extensions() -> Exhibit:
    economies = {"baseline": MODEL.point(), "earnings-based limit": MODEL.point("earnings")}
    economies |= {
        "log utility, no labour": MODEL.point("labour", labour_share=0),
        "labour": MODEL.point("labour"),
    }
    rows = []
    for point in economies.values():
        values, path = results(point), path_after({"subsidy": 0.1}, point)
        gap, rise = (
            growth - values["growth"] for growth in (values["frictionless_growth"], path["growth_path"][-1])
        )
        rows.append([100 * values["growth"], 1e4 * gap, 1e4 * rise, 100 * path["welfare_gain"]])
    columns = ["growth (%)", "cost of frictions (bp)", "10% subsidy: growth (bp)", "10% subsidy: welfare (%)"]
    note = (
        "The paper prints no numbers for these; both presets are fitted to stay near the baseline. With labour, "
        "removing frictions raises the wage, which costs the firms that do R&D more than it saves: growth falls."
    )
    return Exhibit(
        "Eq. 9 and appendix D.1: the extensions", [Table("Extensions", list(economies), columns, rows, note)]
    )


def pecuniary_planner() -> Exhibit:
    base = MODEL.point("labour")
    planners = {"planner": {"planner": True}, "pecuniary": {"planner": True, "pecuniary": True}}
    ends = [results(base, **changes) for changes in ({}, *planners.values())]
    names = (
        "growth",
        "interest_rate",
        "wage",
        "social_wage",
        "hours",
        "output",
        "consumption",
        "spillover_value",
    )
    table = Table(
        "Balanced paths", names, ["market", *planners], [[end[name] for end in ends] for name in names]
    )
    paths = {label: path_after(changes, base) for label, changes in planners.items()}
    full, years = paths["pecuniary"], np.arange(25)
    wage, gross_rate = full["episode"].social_prices(full["path"].unknowns)
    prices = [
        Plot(
            title,
            "year",
            unit,
            [Series("market", years, paid[years]), Series("social", years, social[years], "dashed")],
        )
        for title, unit, paid, social in (
            ("Wage", "units of Z", full["wage_path"], wage),
            ("Interest rate", "% a year", 100 * full["interest_rate_path"], 100 * (gross_rate - 1)),
        )
    ]
    rows = []
    for end, values in zip(ends[1:], paths.values(), strict=True):
        subsidy = matching(base, "subsidy", end["growth"], 0.0, 0.35)
        gain, rival = values["welfare_gain"], path_after({"subsidy": subsidy}, base)["welfare_gain"]
        rows.append([gain, subsidy, rival, (1 + gain) / (1 + rival) - 1])
    welfare = Table(
        "Each planner against the R&D subsidy that gives the same long-run growth",
        list(planners),
        ["welfare gain", "subsidy", "the subsidy's welfare gain", "the planner's lead"],
        100 * np.array(rows),
        "In per cent.",
    )
    notes = [
        "The appendix prints no parameter of labour and no number, so nothing is scored. This is our preset labour.",
        "Neither planner counts that growth lifts entrants and labour's efficiency, and welfare does. So the gains "
        "follow growth and do not rank the planners. The lead over a subsidy compares them at equal growth.",
    ]
    figures = [Figure("Aggregate paths", path_plots(paths, 25)), Figure("Market and social prices", prices)]
    return Exhibit("Appendix F: pecuniary externalities", [table, welfare], figures, notes=notes)


def _first_rules(paths: dict[str, dict[str, Any]]) -> Figure:
    worth, market = np.linspace(1, 30, 233), paths["planner"]["episode"].old
    before = choices_on(market.firm, market.year, worth)
    rd, capital = [], []
    for number, (label, values) in enumerate(paths.items()):
        k, _, spent = choices_on(values["path"].values[0], year_of(values["path"], 0), worth)
        rd.append(Series(label, worth, spent, "dashed" if number else "line"))
        capital.append(Series(label, worth, 100 * (k / before[0] - 1), "dashed" if number else "line"))
    plots = [
        Plot("R&D", NET_WORTH, "units of Z", [*rd, Series("market", worth, before[2])]),
        Plot("Next year's capital", NET_WORTH, "% above the market's", capital),
    ]
    return Figure("Figure 9: decision rules in year 0", plots, "At mean productivity.")


def bonus_depreciation() -> Exhibit:
    base = MODEL.point()
    slopes = {persistence: _bonus_slopes(base, persistence) for persistence in (0.75, 0.8)}
    rows = {"paper: data": [-1.41, -0.24], "paper: model": [-1.68, -0.33]}
    for persistence, (pooled, within) in slopes.items():
        rows |= {
            f"ours, persistence {persistence}": pooled,
            f"ours, persistence {persistence}, firm effects": within,
        }
    # The paper holds the interest rate alone.
    loose = {"hold_spillover": False}
    scored = {persistence: _bonus_slopes(base | loose, persistence)[1] for persistence in slopes}
    drawn = {
        persistence: np.array(
            [_bonus_slopes({**point, **loose}, persistence, FIRMS // 8)[1] for point in rounding_box()[:8]]
        )
        for persistence in slopes
    }
    rows |= {f"ours, persistence {key}, firm effects, A responds": each for key, each in scored.items()}
    impact = {persistence: impact_slopes(MODEL.point(AS_PUBLISHED), persistence) for persistence in slopes}
    rows |= {
        f"as_published, persistence {persistence}, year of impact": each
        for persistence, each in impact.items()
    }
    note = (
        f"Simulated data: {FIRMS:,} firms from 10 years before the shock to 19 after, kept from age 7, at fixed "
        f"prices. The price of capital falls by {BONUS:.2%}, and the regressor is that price over 1 - {TAX}."
    )
    columns = ["investment rate", "R&D over sales"]
    table = Table("Table 5: coefficients on the tax term", list(rows), columns, list(rows.values()), note)
    reason = (
        "The paper states neither its sample's years nor tau, and gives the persistence as both 0.75 and 0.8. Ours has "
        "firm effects, as eq. 11 does, and holds only the interest rate. "
        "as_published takes the year of impact alone, a choice made on these figures."
    )
    printed = (
        ("investment rate on the tax term, Table 5", -1.68, 0.75, 0),
        ("investment rate on the tax term, text", -1.51, 0.8, 0),
        ("R&D over sales on the tax term", -0.33, 0.75, 1),
    )
    published = [
        Published(
            label,
            paper,
            scored[persistence][j],
            0.005,
            spread=_ends(drawn[persistence][:, j]),
            reason=reason,
            cause="source incomplete",
            ours_as_published=impact[persistence][j],
            fitted_as_published=True,
        )
        for label, paper, persistence, j in printed
    ]
    return Exhibit("Table 5 and Figure 6: bonus depreciation", [table], [_rd_elasticity()], published)


def collateral_shock() -> Exhibit:
    base = MODEL.point(hold_spillover=False)  # the paper holds the interest rate alone
    paths = {
        label: path_after({"theta": base["theta"] - 0.1}, base, persistence=0.75, prices=prices)
        for label, prices in (("fixed interest rate", "fixed"), ("equilibrium", "equilibrium"))
    }
    impact = [[values[f"{name}_gap"][0] for name in ("rd", "investment")] for values in paths.values()]
    note = "theta falls by 0.1 and recovers with persistence 0.75. The paper prints neither number."
    table = Table("Effects on impact (%)", list(paths), ["R&D", "investment"], impact, note)
    theta = Series("", np.arange(20), paths["equilibrium"]["episode"].now["theta"][:20])
    plots = [Plot("Collateral", "year", "theta", [theta]), *path_plots(paths, 20)[:-1]]
    return Exhibit(
        "Figures E.5 and E.6: a financial shock", [table], [Figure("Aggregate paths", plots, note)]
    )


def _bonus_slopes(base: Point, persistence: float, firms: int = FIRMS) -> tuple[list[float], list[float]]:
    """Least-squares slopes of both outcomes: pooled, and within firms."""
    change = {"capital_subsidy": BONUS}
    panel = simulate(base, firms, 30, 0, change=change, persistence=persistence, prices="fixed")
    term, firm = panel["tax_price"] / (1 - TAX), np.unique(panel["firm"], return_inverse=True)[1]
    pooled, within = term - term.mean(), term - (np.bincount(firm, term) / np.bincount(firm))[firm]
    outcomes = np.array([panel["investment_rate"], panel["rd_sales"]])
    return (outcomes @ pooled / (pooled @ pooled)).tolist(), (outcomes @ within / (within @ within)).tolist()


def impact_slopes(point: Point, persistence: float) -> list[float]:
    """In the year of impact, from the same firms with the bonus and without it."""
    base, change = {**point, "hold_spillover": False}, {"capital_subsidy": BONUS}
    calm = simulate(base, FIRMS, 1, 0)
    shocked = simulate(base, FIRMS, 1, 0, change=change, start=0, persistence=persistence, prices="fixed")
    return [
        float(np.mean(shocked[name] - calm[name]) * (1 - TAX) / -BONUS)
        for name in ("investment_rate", "rd_sales")
    ]


def _rd_elasticity() -> Figure:
    values = path_after(
        {"capital_subsidy": BONUS}, MODEL.point(policy_nodes=300), persistence=0.75, prices="fixed"
    )
    market, path, worth = values["episode"].old, values["path"], np.linspace(13, 30, 137)
    before = choices_on(market.firm, market.year, worth)[2]
    after = choices_on(path.values[0], year_of(path, 0), worth)[2]
    series = Series("", worth, np.log(after / before) / -np.log1p(-BONUS))
    plot = Plot("R&D on impact", NET_WORTH, "% rise per 1% fall in the price of capital", [series])
    note = (
        "At mean productivity and given net worth. The paper finds that most constrained firms respond more than "
        "free ones; here they respond less, as a cut that fades raises the return on capital and so on cash."
    )
    return Figure("Figure 6: who responds", [plot], note)

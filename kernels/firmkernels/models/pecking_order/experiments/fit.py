"""The paper's moments and its cost of financial frictions, beside ours."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import fsolve

from firmkernels.exhibits import Cause, Exhibit, Published, Table
from firmkernels.models.pecking_order import MODEL
from firmkernels.models.pecking_order.economy import entrant_scale
from firmkernels.models.pecking_order.experiments.common import (
    TARGET_GROWTH,
    balanced,
    matching,
    matching_subsidy,
    results,
    spread,
)
from firmkernels.models.pecking_order.experiments.policy import impact_slopes
from firmkernels.protocol import Point
from firmkernels.replication import AS_PUBLISHED, walk_to_paper

CALIBRATIONS = {
    "ours: printed parameters": None,
    "ours: table4 (fitted)": "table4",
    "ours: table6 (fitted)": "table6",
    "ours: as_published (fitted)": AS_PUBLISHED,
}
PAYOUT = (
    "Leverage is set by the payout rule. The paper's minimum savings depend on the bounds of its grid, which it "
    "does not give; as_published fits them to Table E.1."
)
LATE_MATURITY = (
    "Our inference: the paper's firms mature about two years later, as they do if entrants have 0.03 Z of capital "
    "and not the text's 3% of K. That is entrants_in_levels, which narrows most of these gaps but proves nothing."
)
NO_TARGET = float("nan")


class Moment(NamedTuple):
    result: str
    data: float
    paper: float
    reason: str = LATE_MATURITY
    is_scored: bool = True
    chose_reading: bool = False
    rounding: float = 0.005


def table4() -> Exhibit:
    slope = "Our effect on spikes is a derivative and the paper's is a regression coefficient, so it is not scored."
    moments = {
        "effect of R&D over sales on spikes": Moment("spike_slope", 1.10, 1.08, is_scored=False),
        "mean size of a spike": Moment("spike_size", 0.32, 0.32, chose_reading=True),
        "growth": Moment("growth", 0.02, 0.02, chose_reading=True, rounding=5e-5),  # Table 6 prints 2.00%
        "mean leverage": Moment("mean_leverage", 0.13, 0.15, PAYOUT),
        "s.d. of investment rate": Moment("sd_investment_rate", 0.13, 0.10),
        "interest rate": Moment("interest_rate", 0.04, 0.04, is_scored=False),
        "elasticity of success to R&D": Moment("innovation_elasticity", NO_TARGET, 0.49, chose_reading=True),
    }
    cohort = (
        "as_published takes this table from one cohort at ages 7 to 19, and Table E.1 from all firms aged 7 or more. "
        "That would explain why the paper prints two values for the same moments."
    )
    rate = "The interest rate is an input, from which the paper sets beta, so it is not scored."
    table, published = _compare("Targets", moments, cohort_until=19)
    published.append(_entrants_size())
    return Exhibit(
        "Table 4: the calibration",
        [table, _recalibration()],
        published=published,
        notes=[slope, rate, cohort],
    )


def _entrants_size() -> Published:
    def share(point: Point) -> float:
        economy = balanced(point)
        return float(100 * entrant_scale(economy.year) / point["exit_rate"] / economy.accounts.scale)

    return Published(
        "entrants' employment over the mean (%)",
        10,
        share(MODEL.point()),
        1,
        spread=spread(share),
        reason="Section 5.2 says about 10%, and also that entrants have mean productivity and 3% of mean capital. "
        "Employment goes with k^0.55, and 0.03^0.55 is 15%.",
        cause="paper contradicts itself",
        ours_as_published=share(MODEL.point(AS_PUBLISHED)),
        spread_as_published=spread(share, AS_PUBLISHED),
    )


def table_e1() -> Exhibit:
    moments = {
        "s.d. of investment rate": Moment("sd_investment_rate", 0.13, 0.11, chose_reading=True),
        "mean investment rate": Moment("mean_investment_rate", 0.14, 0.18, chose_reading=True),
        "mean size of a spike": Moment("spike_size", 0.32, 0.32, is_scored=False),  # as in Table 4
        "mean R&D over sales": Moment("mean_rd_sales", 0.03, 0.10, chose_reading=True),
        "s.d. of R&D over sales": Moment("sd_rd_sales", 0.06, 0.03, chose_reading=True),
        "mean leverage": Moment("mean_leverage", 0.13, 0.13, PAYOUT, chose_reading=True),
        "s.d. of leverage": Moment("sd_leverage", 0.25, 0.30, PAYOUT, chose_reading=True),
        "mean gross leverage": Moment("mean_gross_leverage", 0.26, 0.19, PAYOUT, chose_reading=True),
        "s.d. of gross leverage": Moment("sd_gross_leverage", 0.22, 0.17, PAYOUT, chose_reading=True),
    }
    table, published = _compare("Firms aged 7 or more", moments)
    return Exhibit("Table E.1: investment, R&D and leverage", [table], published=published)


def table6() -> Exhibit:
    horizons = (20, 30, 40, 50)
    labels = ["growth (%)", "frictionless growth (%)", "cost of frictions (basis points)"]
    labels += [f"TFP loss after {years} years (%)" for years in horizons]
    paper = (2.00, 2.45, 45, 9, 14, 19, 25)

    def column(point: Point) -> list[float]:
        values = results(point)
        g, free = values["growth"], values["frictionless_growth"]
        return [
            100 * g,
            100 * free,
            1e4 * (free - g),
            *(100 * (((1 + free) / (1 + g)) ** t - 1) for t in horizons),
        ]

    ours = [column(MODEL.point(preset)) for preset in CALIBRATIONS.values()]
    # The other rows follow from this one and Table 4's growth.
    cost = Published(
        labels[2],
        paper[2],
        ours[0][2],
        0.5,
        spread=spread(_cost_of_frictions),
        reason=LATE_MATURITY,
        ours_as_published=ours[3][2],
        fitted_as_published=True,
    )
    table = Table(
        "Growth with and without frictions", labels, ["paper", *CALIBRATIONS], np.array([paper, *ours]).T
    )
    return Exhibit("Table 6: financial frictions and growth", [table], published=[cost])


def _cost_of_frictions(point: Point) -> float:
    values = results(point)
    return float(1e4 * (values["frictionless_growth"] - values["growth"]))


def walk() -> Exhibit:
    def measure(point: Point) -> list[float]:
        values = results(point, moments=True)
        names = ("innovation_elasticity", "mean_investment_rate", "mean_rd_sales", "mean_leverage")
        bonus = impact_slopes(point, 0.8)[0]
        return [100 * values["growth"], _cost_of_frictions(point), *(values[name] for name in names), bonus]

    switches = {name: {name: on} for name, on in MODEL.presets[AS_PUBLISHED].items() if on is True}
    paper = {
        "growth (%)": 2,
        "cost of frictions (basis points)": 45,
        "elasticity of success": 0.49,
        "investment rate": 0.18,
        "R&D over sales": 0.10,
        "leverage": 0.13,
        "investment on the tax term, on impact": -1.51,
    }
    return walk_to_paper(
        MODEL.point(),
        {"default": {}, **switches, "beta fitted to growth": MODEL.presets[AS_PUBLISHED]},
        measure,
        paper,
        "The first two switches were picked from 64 combinations on Table 6, the elasticity, and Table E.1's "
        "investment and R&D. The year of impact was chosen on Table 5, and productivity_bound on E.1's leverage.",
    )


def readings() -> Exhibit:
    variants: dict[str, dict[str, Any]] = {
        "as described": {},
        "theta = 0.45 (appendix E.1)": {"theta": 0.45},
        "entrants with almost no capital": {"entrant_capital": 0.0001},
        "identical entrants": {"entrant_sd_z": 0.0, "entrant_sd_k": 0.0},
        "sigma_eps read as a variance": {"sigma_eps": 0.1, "shock_nodes": 7},
        "spillover = 0.25": {"spillover": 0.25},
        "spillover = 0.7": {"spillover": 0.7},
        "a 35% profit tax (appendix D.2)": {"tau": 0.35},
    }
    rows = []
    for changes in variants.values():
        point = MODEL.point(beta=0.9743, **changes)
        point["eta0"] = matching(point, "eta0", TARGET_GROWTH, 0.1, 0.23)
        gap = 1e4 * (results(point)["frictionless_growth"] - TARGET_GROWTH)
        rows.append([point["eta0"], gap, np.nan if point["tau"] else 100 * matching_subsidy(point)])
    columns = ["eta0 (fitted)", "cost of frictions (basis points)", "subsidy that matches the planner (%)"]
    note = "Each row has beta = 0.9743 and eta0 fitted, so that g = 2% and r = 4%. The paper has 45, and 13 or 26."
    table = Table("What moves the headline numbers", list(variants), columns, rows, note)
    return Exhibit("Other readings of the paper", [table])


@cache
def _moments(items: tuple[tuple[str, Any], ...]) -> dict[str, Any]:
    return results(dict(items), moments=True)


def _compare(
    title: str, moments: Mapping[str, Moment], cohort_until: int = 0
) -> tuple[Table, list[Published]]:
    """`cohort_until` is for as_published alone."""

    def measured(point: Point) -> dict[str, Any]:
        return _moments(tuple({**point, "cohort_until": cohort_until * point["minimum_savings"]}.items()))

    ours = [measured(MODEL.point(preset)) for preset in CALIBRATIONS.values()]
    rows, published = [], []
    for label, (name, data, paper, reason, is_scored, chose_reading, rounding) in moments.items():
        rows.append([data, paper, *(values[name] for values in ours)])
        if not is_scored:
            continue
        default, read = (
            spread(lambda point, name=name: measured(point)[name], preset)  # type: ignore[misc]
            for preset in (None, AS_PUBLISHED)
        )
        cause: Cause = "source incomplete" if reason == PAYOUT else "unexplained"
        published.append(
            Published(
                label,
                paper,
                ours[0][name],
                rounding,
                spread=default,
                reason=reason,
                cause=cause,
                ours_as_published=ours[3][name],
                fitted_as_published=chose_reading,
                spread_as_published=read,
            )
        )
    return Table(title, list(moments), ["data", "paper's model", *CALIBRATIONS], rows), published


def _recalibration() -> Table:
    def errors(guess: np.ndarray, name: str, target: float) -> list[float]:
        values = results(MODEL.point(eta0=guess[0], step=guess[1]), moments=True)
        return [values["growth"] / TARGET_GROWTH - 1, values[name] / target - 1]

    targets = {"spike_slope": 1.10, "spike_size": 0.32}
    rows = []
    for target in targets.items():
        eta0, step = fsolve(errors, [0.19, 0.22], args=target, epsfcn=1e-10)
        gap = results(MODEL.point(eta0=eta0, step=step))["frictionless_growth"] - TARGET_GROWTH
        rows.append([eta0, step, 1e4 * gap])
    labels = [f"2% growth and {name} = {value}" for name, value in targets.items()]
    columns = ["eta0 (fitted)", "step (fitted)", "cost of frictions (basis points)"]
    return Table("Recalibrated to the paper's data targets", labels, columns, rows)

"""Figure 4, Table 4 and the cost of cycles, in the consistent model and under other readings."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Published, Series, Table
from firmkernels.models.long_shadows import MODEL
from firmkernels.models.long_shadows.cycles import Cycles
from firmkernels.models.long_shadows.equilibrium import steady_state
from firmkernels.models.long_shadows.experiments.common import cycles_of, paper_results, results, rounding_box
from firmkernels.models.long_shadows.experiments.common_rates import CommonRates, Course
from firmkernels.models.long_shadows.experiments.firms import TABLE2
from firmkernels.models.long_shadows.results import SLUMP
from firmkernels.protocol import Point, Unsolved
from firmkernels.replication import AS_PUBLISHED, walk_to_paper

YEARS = [1, 10, 20]
SMALL = 1e-4  # a shock whose response is linear to four digits
VARIANTS = ("Q only", "cleared")
PEAKS = {"baseline": 0.045, "CF_S": 0.035, "CF_SMF": 0.020}  # in points, from the paper's text on Figure 4a
TABLE4 = {
    "Q against trend (%)": (-0.09, -2.13, -2.91),
    "Effect of heterogeneity (%)": (-0.04, -1.05, -0.73),
    "Share of R&D heterogeneity (%)": (23.27, 25.53, 46.44),
    "Share of entry and exit (%)": (76.73, 74.47, 53.56),
}
DRIFT = (
    "Our inference: the paper's firms drift at steady growth, which its notation allows but eq. 7 does not. "
    "That gives the losses at 20 years, but those of the first decade come too fast."
)
NOISE = (
    "The paper averages 25 simulated paths, whose standard error in this model is about 1.2 points. The gap is "
    "two to two and a half of those, so noise is a possible cause and not a proven one."
)
TWO_GAPS = "By CF_EX's definition this is the gap in Q, which Table 4 prints as -2.91."
VARIANT_NOTE = (
    "The paper leaves counterfactual GDP open. 'Q only' puts the baseline's detrended path on each economy's Q; "
    "'cleared' clears its markets, against its own steady state."
)


@cache
def _economies(preset: str = "baseline", **changes: bool) -> CommonRates:
    return CommonRates(cycles_of(preset, **changes))


def _slump() -> dict[str, Course]:
    return _economies().courses(_economies().cycles.slump)


def _peaks(courses: Mapping[str, Course], scale: float = 1.0) -> dict[str, float]:
    trend = courses["CF_EX"].drift[0]
    rises = {name: scale * (course.drift.max() - trend) for name, course in courses.items()}
    return {name: 100 * (np.exp(trend + rise) - np.exp(trend)) for name, rise in rises.items()}


def _decomposition(courses: Mapping[str, Course], scale: float = 1.0) -> np.ndarray:
    """The rows of Table 4, with Q = 1 in year 0. The shares follow its labels, which its note has swapped."""
    base, common, frozen = (
        np.exp(scale * (courses[name].level[YEARS] - courses[name].level[0])) for name in PEAKS
    )
    share = (base - common) / (base - frozen)
    return 100 * np.array([base - 1, base / frozen - 1, share, 1 - share])


class Responses(NamedTuple):
    peaks: np.ndarray  # in the order of PEAKS
    table4: np.ndarray
    gdp: np.ndarray  # % on impact, and against CF_EX in year 20


def _responses(economies: CommonRates) -> Responses:
    cycles = economies.cycles
    if cycles.economy.point["first_order"]:
        boom = slump = economies.courses(cycles.path(SMALL))
        up, down = cycles.sd / SMALL, SLUMP / SMALL
    else:
        boom, slump, up, down = economies.courses(cycles.boom), economies.courses(cycles.slump), 1.0, 1.0
    peaks, own = _peaks(boom, up), slump["baseline"]
    gdp = 100 * np.expm1(down * np.array([own.output[0][0], own.level[20]]))
    return Responses(np.array([peaks[name] for name in PEAKS]), _decomposition(slump, down), gdp)


@cache
def _with_draws(preset: str) -> list[Responses]:
    """At the preset, and then at parameters that round to the printed ones."""
    found = [_responses(_economies(preset))]
    for point in rounding_box(preset):
        with suppress(Unsolved):
            found.append(_responses(CommonRates(Cycles(steady_state(point)))))
    return found


def _scored(label: str, paper: float, rounding: float, part: str, *at: int, **details: Any) -> Published:
    ours, read = (
        [float(getattr(each, part)[at]) for each in _with_draws(preset)]
        for preset in ("baseline", AS_PUBLISHED)
    )
    figure = Published(label, paper, ours[0], rounding, spread=(min(ours), max(ours)), reason=DRIFT)
    return replace(figure, ours_as_published=read[0], spread_as_published=(min(read), max(read)), **details)


def counterfactuals() -> Exhibit:
    economies, slump, years = _economies(), _slump(), np.arange(41)
    boom = economies.courses(economies.cycles.boom)
    peaks = _peaks(boom)
    growth = [Series(name, years, 100 * np.expm1(boom[name].drift[years])) for name in PEAKS]
    plots = [Plot("Growth after a rise of one s.d.", "year", "% a year", growth)]
    for j, variant in enumerate(VARIANTS):
        gaps = {name: 100 * np.expm1(course.output[j][years]) for name, course in slump.items()}
        lines = [Series(name, years, gap) for name, gap in gaps.items() if np.isfinite(gap).all()]
        plots.append(Plot(f"GDP after the slump, {variant}", "year", "% above trend", lines))
    rows = [
        [peaks[name], *100 * np.expm1([*way.level[YEARS], way.output[0][20], *way.output[1][[0, 10, 20]]])]
        for name, way in slump.items()
    ]
    columns = ["Peak rise in growth (points)", *(f"Q, year {t}" for t in YEARS), "GDP, year 20, Q only"]
    columns += [f"GDP, year {t}, cleared" for t in (0, 10, 20)]
    rates = "Common chances of success, fitted: {:.4f} for incumbents, {:.4f} for entrants.".format(
        *economies.rates
    )
    # The paper prints the peaks. Their rises also carry the rounding of steady growth, 0.62.
    published = [
        _scored(f"Peak rise in growth, {name} (points)", paper, 0.0055, "peaks", j)
        for j, (name, paper) in enumerate(PEAKS.items())
    ]
    published += [
        _scored("GDP on impact (%)", -10, 1, "gdp", 0, reason="The paper says 'around' this figure."),
        _scored(
            "GDP against CF_EX, year 20 (%)",
            -4,
            0.5,
            "gdp",
            1,
            reason=TWO_GAPS,
            cause="paper contradicts itself",
        ),
    ]
    title = "Figure 4: counterfactual economies"
    table = Table("After the slump, in % of trend", list(slump), columns, rows, rates)
    return Exhibit(title, [table], [Figure(title, plots, VARIANT_NOTE)], published)


def table4() -> Exhibit:
    ours, drifting = (_with_draws(preset)[0].table4 for preset in ("baseline", AS_PUBLISHED))
    published = [
        _scored(
            f"{label}, year {t}", printed[j], 0.005, "table4", i, j, fitted_as_published=(i, t) == (0, 20)
        )
        for i, (label, printed) in enumerate(
            list(TABLE4.items())[:-1]
        )  # the last row is 100 less the one above
        for j, t in enumerate(YEARS)
    ]
    for j, effect in enumerate(published[3:6]):
        # A share of an effect that can be zero takes any value, so its range is no evidence.
        if effect.spread and effect.spread[0] * effect.spread[1] <= 0:
            published[6 + j] = replace(published[6 + j], spread=None)
    columns = [f"{who}, year {t}" for who in ("Paper", "Ours", AS_PUBLISHED) for t in YEARS]
    note = (
        "The shares follow the table's labels and the text; its note has their formulas swapped. "
        "Where the effect of heterogeneity is near zero, its shares mean little."
    )
    title = "Table 4: productivity after a fall in TFP of 12%"
    table = Table(title, list(TABLE4), columns, np.hstack([list(TABLE4.values()), ours, drifting]), note)
    return Exhibit(title, [table], published=published)


def _costs(preset: str) -> dict[str, list[float]]:
    cycles = _economies(preset).cycles
    courses = [_economies(preset).courses(path) for path in cycles.risk_paths]
    return {
        name: [100 * cycles.welfare_cost([each[name].consumption[j] for each in courses]) for j in range(2)]
        for name in courses[0]
    }


def cost_of_cycles() -> Exhibit:
    costs, read = _costs("baseline"), _costs(AS_PUBLISHED)
    printed = {
        "baseline": ("Cost of cycles (%)", 3, 0.5),
        "CF_SMF": ("Cost of cycles, CF_SMF (%)", 2.6, 0.05),
    }
    published = [
        Published(
            label,
            paper,
            costs[name][0],
            rounding,
            reason=NOISE,
            cause="simulation noise",
            ours_as_published=read[name][0],
        )
        for name, (label, paper, rounding) in printed.items()
    ]
    title = "Section 4.3: the cost of business cycles"
    table = Table(
        "% of consumption, to second order", list(costs), VARIANTS, list(costs.values()), VARIANT_NOTE
    )
    return Exhibit(title, [table], published=published)


def readings() -> Exhibit:
    rows = {"Paper": [*PEAKS.values(), *TABLE4["Q against trend (%)"]]}
    for preset in ("baseline", "refit"):
        for fixed_drift in (False, True):
            peaks, table, _ = _responses(_economies(preset, fixed_drift=fixed_drift, first_order=True))
            rows[f"{preset}, fixed_drift" if fixed_drift else preset] = [*peaks, *table[0]]
    columns = [*(f"Peak rise, {name} (points)" for name in PEAKS), *(f"Q, year {t} (%)" for t in YEARS)]
    note = "With fixed_drift, q is measured against the trend, so a gap in levels is summed as if it were growth."
    drift = Table(
        "Firms that drift at steady growth, linearised", list(rows), columns, list(rows.values()), note
    )
    doubled = results(MODEL.point(normalise=True, double_discount=True))
    names = [name for name in TABLE2 if name in doubled]
    moments = [
        [
            TABLE2[name][2],
            *((100 if name == "growth" else 1) * ours[name] for ours in (paper_results(), doubled)),
        ]
        for name in names
    ]
    labels = [TABLE2[name][0] for name in names]
    discount = Table("Discounting by 1 + growth too", labels, ["Paper", "Ours", "double_discount"], moments)
    notes = [
        "Neither reading is consistent with the model's definitions. That the authors used them is only our inference."
    ]
    return Exhibit("Two other readings of the paper", [drift, discount], notes=notes)


def walk() -> Exhibit:
    def measure(point: Point) -> list[float]:
        found = results(point)
        names = ("growth", "slump_productivity_10", "slump_productivity_20")
        return [100 * (found["growth_peak"] - found["growth"]), *(100 * found[name] for name in names)]

    switches = {name: {name: True} for name in ("first_order", "fixed_drift", "double_discount")}
    return walk_to_paper(
        MODEL.point(normalise=True, dynamics=True),
        {"default": {}, **switches, "parameters moved within their rounding": MODEL.presets[AS_PUBLISHED]},
        measure,
        {
            "peak rise in growth (points)": 0.045,
            "growth (%)": 0.62,
            "Q, year 10 (%)": -2.13,
            "Q, year 20 (%)": -2.91,
        },
        "fixed_drift was chosen on the loss at 20 years, and double_discount and the parameters "
        "on nine steady-state moments of Table 2.",
    )

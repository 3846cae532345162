"""Figure 4, Table 4 and the cost of cycles, in the consistent model and under other readings."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Published, Series, Table
from firmkernels.models.long_shadows import MODEL
from firmkernels.models.long_shadows.experiments.common import cycles_of, paper_results, results, spread
from firmkernels.models.long_shadows.experiments.common_rates import CommonRates, Course
from firmkernels.models.long_shadows.experiments.firms import TABLE2
from firmkernels.models.long_shadows.results import SLUMP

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
    "Our inference: the paper's firms may drift at steady growth, which its notation allows but eq. 7 does not. "
    "Under that reading (fixed_drift, our refit, linearised) we get {:.3g}."
)
NOISE = (
    "Unexplained. Our inference: the paper averages 25 simulated paths, whose standard error in this model is about "
    "one point, so noise may contribute."
)
VARIANT_NOTE = (
    "The paper leaves counterfactual GDP open. 'Q only' puts the baseline's detrended path on each economy's Q; "
    "'cleared' clears its markets, against its own steady state."
)


@cache
def _economies(preset: str = "baseline", fixed_drift: bool = False) -> CommonRates:
    return CommonRates(cycles_of(preset, fixed_drift=fixed_drift))


def _slump() -> dict[str, Course]:
    return _economies().courses(_economies().cycles.slump)


def _peaks(courses: Mapping[str, Course], scale: float = 1.0) -> dict[str, float]:
    trend = courses["CF_EX"].drift[0]
    rises = {name: scale * (course.drift.max() - trend) for name, course in courses.items()}
    return {name: 100 * (np.exp(trend + rise) - np.exp(trend)) for name, rise in rises.items()}


def _decomposition(courses: Mapping[str, Course], scale: float = 1.0) -> np.ndarray:
    """The rows of Table 4."""
    base, common, frozen = (np.exp(scale * courses[name].level[YEARS]) for name in PEAKS)
    share = (common - frozen) / (base - frozen)
    return 100 * np.array([base - 1, base / frozen - 1, share, 1 - share])


@cache
def _linearised(preset: str, fixed_drift: bool) -> tuple[dict[str, float], np.ndarray]:
    economies = _economies(preset, fixed_drift)
    courses = economies.courses(economies.cycles.path(SMALL))
    return _peaks(courses, economies.cycles.sd / SMALL), _decomposition(courses, SLUMP / SMALL)


def counterfactuals() -> Exhibit:
    economies, slump, years = _economies(), _slump(), np.arange(41)
    boom = economies.courses(economies.cycles.boom)
    peaks, (drift_peaks, drift_table) = _peaks(boom), _linearised("refit", True)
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
    ours = paper_results()
    published = [
        Published(
            f"Peak rise in growth, {name} (points)",
            paper,
            peaks[name],
            0.0025,
            reason=DRIFT.format(drift_peaks[name]),
        )
        for name, paper in PEAKS.items()
    ]
    impact, shadow = (100 * ours[name] for name in ("slump_output_0", "slump_productivity_20"))
    published += [
        Published("GDP on impact (%)", -10, impact, 0.5, reason="The paper says 'around' this figure."),
        Published("GDP against CF_EX, year 20 (%)", -4, shadow, 0.5, reason=DRIFT.format(drift_table[0, -1])),
    ]
    title = "Figure 4: counterfactual economies"
    table = Table("After the slump, in % of trend", list(slump), columns, rows, rates)
    return Exhibit(title, [table], [Figure(title, plots, VARIANT_NOTE)], published)


def table4() -> Exhibit:
    ours, drifting = _decomposition(_slump()), _linearised("refit", True)[1]
    published = [
        Published(
            f"{label}, year {t}",
            printed[j],
            ours[i, j],
            0.005,
            spread=None if i else spread(f"slump_productivity_{t}", scale=100),
            reason=DRIFT.format(drifting[i, j]),
        )
        for i, (label, printed) in enumerate(TABLE4.items())
        for j, t in enumerate(YEARS)
    ]
    columns = [f"{who}, year {t}" for who in ("Paper", "Ours", "Fixed drift") for t in YEARS]
    note = (
        "Fixed drift: our refit, linearised. It comes near the first two rows but not their split. "
        "Where the effect of heterogeneity is near zero, its shares mean little."
    )
    title = "Table 4: productivity after a fall in TFP of 12%"
    table = Table(title, list(TABLE4), columns, np.hstack([list(TABLE4.values()), ours, drifting]), note)
    return Exhibit(title, [table], published=published)


def cost_of_cycles() -> Exhibit:
    cycles = _economies().cycles
    courses = [_economies().courses(path) for path in cycles.risk_paths]
    costs = {
        name: [100 * cycles.welfare_cost([each[name].consumption[j] for each in courses]) for j in range(2)]
        for name in courses[0]
    }
    published = [
        Published(
            "Cost of cycles (%)",
            3,
            costs["baseline"][0],
            0.5,
            spread=spread("welfare_cost", scale=100),
            reason=NOISE,
        ),
        Published("Cost of cycles, CF_SMF (%)", 2.6, costs["CF_SMF"][0], 0.05, reason=NOISE),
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
            peaks, table = _linearised(preset, fixed_drift)
            rows[f"{preset}, fixed_drift" if fixed_drift else preset] = [
                *(peaks[name] for name in PEAKS),
                *table[0],
            ]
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

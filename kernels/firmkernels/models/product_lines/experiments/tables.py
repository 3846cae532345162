"""Tables 8, 10 and 11."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from firmkernels.exhibits import Exhibit, Published, Table
from firmkernels.models.product_lines import MODEL
from firmkernels.models.product_lines.experiments.common import (
    CAVEAT,
    PAPER_GRID,
    PRESETS,
    PRINTED_LIMIT,
    results,
    table_of,
)
from firmkernels.models.product_lines.parameters import GROWTH_MEASURES

assert MODEL.fit is not None
DATA = MODEL.fit.targets
TABLE8 = dict(zip(DATA, (-0.040, 0.049, 0.027, 0.087, 0.045, 0.091, 0.006, 0.671, 2.968), strict=True))
TARGETED = ("size_growth_slope", "entry_share", "growth")
BY_MEASURE = [name for name in DATA if name.endswith(("_growth", "_slope"))]
# Slope, growth and welfare.
TABLE10 = {
    "no limit": (-0.060, 0.035, 110.2),
    "pledgeability -5%": (-0.020, 0.021, 91.4),
    "demand -5%": (-0.007, 0.018, 87.0),
    "both -5%": (-0.006, 0.010, 77.2),
}
TABLE11 = {"uniform subsidy": (-0.012, 0.015, 82.3), "size-dependent subsidy": (-0.019, 0.019, 88.5)}
EFFECTS = {"slope": 0.0005, "growth": 0.0005, "welfare": 0.05}  # with their rounding

NO_READING = "No reading that we tried gives Table 8 from Table 7, with which this is {:.3f}."
COUNTS_EXIT = (
    "Ours counts exit and the drift. By eq. 29 as printed it is {:.3f}, and without line losses {:.3f}."
)
SMALL_EFFECTS = (
    "Innovation has an elasticity below 0.5 in spending, so 5% cuts move growth by a few percent in every "
    "economy that we tried. Ours is from our own fit; Table 7 gives {:.3g}."
)
UNDONE = (
    "By the paper's equations this economy is exactly the first one with no subsidy, each alpha times (0.95/0.9)^beta, "
    "iota times 0.95 and nu over 0.95. Incumbents can afford all the innovation that they had, and entry costs 5% "
    "more, yet the paper's growth falls by 44%. The row's slope and welfare come from that same economy."
)
FIT_ONLY = "Ours is from our own fit, which aims at this row's growth alone; Table 7 gives {:.3g}."


def weighted_loss(moments: Mapping[str, float]) -> float:
    """The paper's: squared relative gaps from the data, with growth's tripled."""
    return sum(
        (3 if name == "growth" else 1) * (moments[name] / value - 1) ** 2 for name, value in DATA.items()
    )


def table8() -> Exhibit:
    columns = {"data": DATA, "paper": TABLE8, **{preset: results(preset) for preset in PRESETS}}
    columns["printed"] = results("table7", pledgeability=PRINTED_LIMIT, **PAPER_GRID)
    cells = [[*(column[name] for name in DATA), weighted_loss(column)] for column in columns.values()]
    note = (
        f"{CAVEAT} The preset smm is our fit to the data column. 'printed' is Table 7 as it stands, on the paper's "
        f"bounded grid: its edge_share is {columns['printed']['edge_share']:.2f}, so it moves with those bounds."
    )
    table = Table(
        "Moments", [*DATA, "weighted loss against the data"], list(columns), np.transpose(cells), note
    )
    printed, gross = (results(growth_measure=measure) for measure in ("eq29", "no_losses"))
    published = []
    for name, paper in TABLE8.items():
        reason = NO_READING.format(columns["table7"][name])
        if name.endswith("firm_growth"):
            reason = f"{COUNTS_EXIT.format(printed[name], gross[name])} {reason}"
        ours = columns["baseline"][name]
        figure = Published(f"Table 8: {name}", paper, ours, 0.0005, name in TARGETED, reason=reason)
        if name == "small_productivity_growth":
            cap = "At the printed limit, eq. 12, 13 and 16 cap it at 0.052 less growth on the paper's grid."
            figure = replace(figure, cause="paper contradicts itself", reason=f"{cap} {reason}")
        published.append(figure)
    return Exhibit("Table 8: model and data moments", [table], published=published)


def growth_measures() -> Exhibit:
    tables = []
    for preset in PRESETS:
        cases = {"paper": TABLE8} | {name: results(preset, growth_measure=name) for name in GROWTH_MEASURES}
        if preset == "baseline":
            cases["survivors_gross, simulated yearly log changes"] = _simulated_survivors()
        tables.append(table_of(f"Preset {preset}", cases, BY_MEASURE))
    return Exhibit("Table 8 under each definition of firm growth", tables, notes=[CAVEAT])


def _simulated_survivors() -> dict[str, float]:
    assert MODEL.simulate is not None
    point = MODEL.point()
    panel = MODEL.simulate(point, 20000, 20, 0)
    stays = panel["exit"] == 0
    size, small = panel["log_emp"][stays], (panel["log_emp"] < np.median(panel["log_emp"]))[stays]
    drift = (point["epsilon"] - 1) * panel["log_trend"][-1] / panel["year"][-1]
    growth = np.log1p(panel["emp_growth"][stays]) + drift
    found = {"size_growth_slope": np.polyfit(size, growth, 1)[0]}
    for name, change in (("firm", growth), ("productivity", panel["productivity_growth"][stays])):
        found |= {f"small_{name}_growth": change[small].mean(), f"large_{name}_growth": change[~small].mean()}
    return found


def _changes(preset: str) -> dict[str, dict[str, Any]]:
    point = MODEL.point(preset)
    tighter, poorer = {"pledgeability": 0.95 * point["pledgeability"]}, {"demand": 0.95 * point["demand"]}
    both = tighter | poorer
    cases = (
        {"pledgeability": math.inf},
        tighter,
        poorer,
        both,
        both | {"subsidy": 0.1},
        both | {"target_subsidy": 0.1},
    )
    return dict(zip([*TABLE10, *TABLE11], cases, strict=True))


def _counterfactuals(
    name: str, paper: Mapping[str, tuple[float, ...]]
) -> tuple[list[Table], list[Published]]:
    ours = {}
    for preset in PRESETS:
        base, found = results(preset)["welfare"], [results(preset, **_changes(preset)[row]) for row in paper]
        ours[preset] = np.array(
            [[x["size_growth_slope"], x["growth"], 100 * x["welfare"] / base] for x in found]
        )
    columns = {"paper": np.array(list(paper.values())), **ours}
    titles = ("Size-growth slope", "Growth", "Welfare, 100 at the preset itself")
    tables = [
        Table(
            title,
            list(paper),
            list(columns),
            np.transpose([cells[:, k] for cells in columns.values()]),
            CAVEAT,
        )
        for k, title in enumerate(titles)
    ]
    published = [
        Published(
            f"{name}: {effect}, {row}",
            paper[row][k],
            float(ours["baseline"][i, k]),
            rounding,
            fitted=(row, effect) == ("no limit", "growth"),
            origin=100 * (effect == "welfare"),
            reason=(FIT_ONLY if row == "no limit" else SMALL_EFFECTS).format(ours["table7"][i, k]),
        )
        for i, row in enumerate(paper)
        for k, (effect, rounding) in enumerate(EFFECTS.items())
    ]
    return tables, published


def table10() -> Exhibit:
    tables, published = _counterfactuals("Table 10", TABLE10)
    return Exhibit("Table 10: tighter credit and lower demand", tables, published=published)


def table11() -> Exhibit:
    tables, published = _counterfactuals("Table 11", TABLE11)
    uniform = published[: len(EFFECTS)]
    published[: len(EFFECTS)] = [replace(x, cause="paper contradicts itself", reason=UNDONE) for x in uniform]
    cases = {
        f"{preset}: {row}": results(preset, **_changes(preset)[row]) for preset in PRESETS for row in TABLE11
    }
    note = "The slope is fitted to a mean rate of 10% over the firms of the unsubsidised economy."
    tables.append(
        table_of("The subsidies", cases, ["schedule_slope", "mean_subsidy", "subsidy_outlay"], note)
    )
    return Exhibit("Table 11: R&D subsidies of 10%, after both cuts", tables, published=published)

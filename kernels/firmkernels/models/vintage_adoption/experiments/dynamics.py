"""Responses to shocks, the paths and welfare of reforms, and the extensions that the report proposes."""

from typing import Any

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Table
from firmkernels.models.vintage_adoption import MODEL
from firmkernels.models.vintage_adoption.cycles import SERIES, responses
from firmkernels.models.vintage_adoption.equilibrium import steady_state
from firmkernels.models.vintage_adoption.experiments.common import (
    AGGREGATE,
    CHEAPER_LOANS,
    CREDIT,
    PRESETS,
    TAX_CUT,
    percent,
    results,
    title_of,
)
from firmkernels.models.vintage_adoption.results import CYCLES
from firmkernels.models.vintage_adoption.transition import transition
from firmkernels.protocol import Change
from firmkernels.replication import values_of

YEARS = np.arange(41)
REFORMS: dict[str, dict[str, Any]] = {
    "credit of 0.336": CREDIT,
    "tax of 0.266": TAX_CUT,
    "premium of 0.019": CHEAPER_LOANS,
}
EXTENSIONS: dict[str, dict[str, Any]] = {
    "none": {},
    "small_firm_credit 0.1": {"small_firm_credit": 0.1},
    "innovation_step 0.107679": {"innovation_step": 0.107679},
    "inverse_frisch 1": {"inverse_frisch": 1.0},
    "rd_labor_share 1": {"rd_labor_share": 1.0},
    "entrant_premium 0.1": {"entrant_premium": 0.1},
    "entry_loan_cost 0.05": {"entry_loan_cost": 0.05},
}


def _plot(name: str, lines: dict[str, np.ndarray]) -> Plot:
    series = [Series(label, YEARS, line[: len(YEARS)]) for label, line in lines.items()]
    return Plot(title_of(name), "year", "change (%)", series)


def shocks() -> Exhibit:
    moves = {preset: 100 * responses(steady_state(MODEL.point(preset))) for preset in PRESETS}
    figures = [
        Figure(
            title, [_plot(name, {p: moves[p][shock, :, i] for p in PRESETS}) for i, name in enumerate(SERIES)]
        )
        for shock, title in enumerate(("A rise in TFP", "A rise in the frontier"))
    ]
    moments = [results(preset, dynamics=True) for preset in PRESETS]
    table = Table(
        "HP(100) moments",
        [r.name for r in CYCLES],
        PRESETS,
        [[each[r.name] for each in moments] for r in CYCLES],
    )
    return Exhibit("Shocks of one standard deviation, in levels", [table], figures)


def _path(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    return values_of(transition(MODEL.point(**base), MODEL.point(**base, **changes), Change(MODEL.years)))


def reforms() -> Exhibit:
    disutility = results(entry_cost_in_goods=True, normalise=True)["labor_disutility"]
    costly = {"entry_cost_in_goods": True, "labor_disutility": disutility}
    old, paths = results(), {label: _path({}, changes) for label, changes in REFORMS.items()}
    gains = [
        [100 * paths[label]["welfare_gain"], 100 * _path(costly, changes)["welfare_gain"]]
        for label, changes in REFORMS.items()
    ]
    plots = [
        _plot(name, {label: 100 * (path[f"{name}_path"] / old[name] - 1) for label, path in paths.items()})
        for name in AGGREGATE
    ]
    note = "Where entry uses goods, labor_disutility is refitted to restore the baseline."
    table = Table(
        "Welfare gain (% of consumption)", list(REFORMS), ("entry is free", "entry uses goods"), gains, note
    )
    return Exhibit("The path after a reform, preset calibrated", [table], [Figure("Aggregates", plots)])


def extensions() -> Exhibit:
    names, old = (*AGGREGATE, "growth"), results()
    solved = [results(**each) for each in EXTENSIONS.values()]
    tables = [
        Table(
            "Each extension by itself (%)",
            list(EXTENSIONS),
            names,
            [percent(old, new, names) for new in solved],
        )
    ]
    for label in list(REFORMS)[:2]:
        moved = [results(**each, **REFORMS[label]) for each in EXTENSIONS.values()]
        cells = [percent(*pair, names) for pair in zip(solved, moved, strict=True)]
        tables.append(Table(f"A {label} under each extension (%)", list(EXTENSIONS), names, cells))
    note = "The forms are ours. Changes are proportional, also for growth, and levels are relative to trend."
    return Exhibit("The report's proposed extensions, preset calibrated", tables, notes=[note])

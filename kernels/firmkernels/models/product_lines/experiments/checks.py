"""How far the results depend on the grid, on our readings of the paper, and on the solver; and an outside check."""

import math
import time
from typing import Any

import numpy as np

from firmkernels.exhibits import Exhibit, Table
from firmkernels.models.product_lines import MODEL
from firmkernels.models.product_lines.experiments.common import (
    CAVEAT,
    PAPER_GRID,
    PRINTED_LIMIT,
    results,
    results_or_gaps,
    table_of,
)
from firmkernels.models.product_lines.solve import equilibrium
from firmkernels.models.product_lines.training import TARGETS, default_box, errors, network_for

SHOWN = ["growth", "size_growth_slope", "productivity_sd", "edge_share"]
GRIDS: dict[str, dict[str, Any]] = {
    "cubic, 111 nodes": {"z_points": 111},
    "cubic, 161 nodes (default)": {},
    "cubic, 881 nodes": {"z_points": 881},
    "cubic, z in [0.005, 120], n <= 20": {"z_min": 0.005, "z_max": 120, "z_points": 296, "n_max": 20},
    "linear, 161 nodes": {"scheme": "linear"},
    "linear, 881 nodes": {"scheme": "linear", "z_points": 881},
    "linear, the paper's bounds": PAPER_GRID,
}
READINGS = {
    "ours": {},
    "eq. 18 as printed": {"entry_rule": "printed"},
    "captures draw firms": {"capture_weights": "firms"},
    "growth by eq. 21": {"growth_rule": "eq21"},
    "all three": {"entry_rule": "printed", "capture_weights": "firms", "growth_rule": "eq21"},
}

# The equilibrium that Akcigit and Kerr's (2018) program saves as resultBaseline.mat.
AKCIGIT_KERR = {
    "growth": 0.0099846,
    "creative_destruction": 0.1153612,
    "entry_rate": 0.0367044,
    "firm_mass": 0.5591590,
    "internal_rate": 0.0384521,
    "external_rate, per line, with 1 line": 0.0949797,
    "external_rate, per line, with 5 lines": 0.0618665,
}


def akcigit_kerr() -> Exhibit:
    found = results("akcigit_kerr")
    middle = np.abs(found["policy_productivity"] - 1).argmin()  # in this limit, no rate depends on z
    external = found["external_rate"][:, middle] / found["policy_lines"]
    ours = [found[name] for name in ("growth", "creative_destruction", "entry_rate", "firm_mass")]
    ours += [found["internal_rate"][0, middle], external[0], external[4]]
    cells = [[theirs, mine, mine - theirs] for theirs, mine in zip(AKCIGIT_KERR.values(), ours, strict=True)]
    note = "Their program stops its searches at 1e-5. entry_cost is set to give their value of an entrant."
    table = Table("With no limit and epsilon = 2", list(AKCIGIT_KERR), ["theirs", "ours", "gap"], cells, note)
    return Exhibit("Against the program of Akcigit and Kerr (2018)", [table])


def grids() -> Exhibit:
    printed = {}
    for lower, upper in ((0.05, 12), (0.01, 6), (0.01, 60)):
        bounds = {"z_min": lower, "z_max": upper, "z_points": round(math.log(upper / lower) / 0.06) + 1}
        printed[f"z in [{lower}, {upper}]"] = results(
            "table7", pledgeability=PRINTED_LIMIT, **PAPER_GRID | bounds
        )
    note = "No stationary distribution exists, so the solver answers off_grid unless edge_limit is lifted, as here."
    tables = [
        table_of("The baseline", {name: results(**changes) for name, changes in GRIDS.items()}, SHOWN),
        table_of("Table 7 with its printed pledgeability", printed, SHOWN, note),
    ]
    return Exhibit("Sensitivity to the grid and its bounds", tables)


def readings() -> Exhibit:
    names = ["growth", "entry_rate", "entry_share", "size_growth_slope", "mean_size", "internal_share_ratio"]
    tables = [
        table_of(
            f"Preset {preset}",
            {name: results_or_gaps(preset, **each) for name, each in READINGS.items()},
            names,
        )
        for preset in ("baseline", "table7")
    ]
    return Exhibit("Other readings of the paper", tables, notes=[CAVEAT])


def neural_against_grid(inside: int, corners: int) -> tuple[np.ndarray, dict[str, float]]:
    """The default network's errors at fresh points of its box, and each method's mean CPU seconds."""
    box, rng = default_box(MODEL.point()), np.random.default_rng(1)
    network_for(MODEL.point())
    found, seconds = [], {"neural": 0.0, "grid": 0.0}
    for shares in [*rng.random((inside, len(box))), *rng.integers(0, 2, (corners, len(box)))]:
        moved = {name: a + (b - a) * share for (name, (a, b)), share in zip(box.items(), shares, strict=True)}
        solved = []
        for method in seconds:
            start = time.thread_time()
            solved.append(equilibrium(MODEL.point(method=method, **moved))[0])
            seconds[method] += (time.thread_time() - start) / (inside + corners)
        found.append(list(errors(*solved).values()))
    return np.array(found), seconds


def network() -> Exhibit:
    found, seconds = neural_against_grid(40, 20)
    cells = np.transpose([np.median(found, axis=0), found.max(axis=0), list(TARGETS.values())])
    note = "At 40 random points and 20 corners within 10% of the baseline. value_error is for z in [0.5, 2]."
    cost = (
        "Training comes on top, and costs as much as many hundreds of solves. The network is a cross-check."
    )
    tables = [
        Table(
            "The network's errors against the grid", list(TARGETS), ["median", "worst", "target"], cells, note
        ),
        Table(
            "Cost of one equilibrium", list(seconds), ["CPU ms"], [[1e3 * s] for s in seconds.values()], cost
        ),
    ]
    return Exhibit("The neural solver against the grid", tables)

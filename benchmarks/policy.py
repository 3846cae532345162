"""The best mix of two instruments under a budget, beside a grid."""

import statistics
import time

import numpy as np

import firmsweep
from benchmarks.harness import Row, show

BUDGET, PRECISION = 0.005, 1e-3
RANGES = {"subsidy": (0.0, 0.3), "capital_subsidy": (-0.1, 0.1)}
KEYS = {"vary": RANGES, "maximise": "welfare", "subject_to": {"fiscal_cost": {"max": BUDGET}}}


def measure() -> list[Row]:
    firmsweep.transition("pecking_order", subsidy=0.1)  # compiles it
    times = []
    for _ in range(3):
        started = time.perf_counter()
        found = firmsweep.search("pecking_order", **KEYS)
        times.append(time.perf_counter() - started)
    # A grid of that precision is too large to solve, so only its cells around the answer are.
    steps = {name: PRECISION * (upper - lower) for name, (lower, upper) in RANGES.items()}
    near = {
        name: float(found["value"].sel(instrument=name)) + steps[name] * np.arange(-10, 11) for name in RANGES
    }
    near = {name: axis[(RANGES[name][0] <= axis) & (axis <= RANGES[name][1])] for name, axis in near.items()}
    grid = firmsweep.sweep("pecking_order", grid=near, transition={})
    best = float(grid["welfare_gain"].where(grid["fiscal_cost"] <= BUDGET * (1 + 1e-6)).max())
    assert best <= float(found["objective"]) + 1e-8, (best, found["objective"])
    solves, cells = found.attrs["points_computed"], round(1 / PRECISION + 1) ** 2
    work = "The best of two subsidies under a budget in `pecking_order`, with transitions, two cores"
    detail = f"{solves} solves against {cells:,}; none of the {grid['status'].size} cells around the answer does better"
    return [
        Row(work, "", statistics.median(times), "s", at_most=30),
        Row(
            "Its solves",
            "a grid with steps of 0.1% of each range",
            cells / solves,
            "times fewer",
            10,
            detail=detail,
        ),
    ]


if __name__ == "__main__":
    show(measure())

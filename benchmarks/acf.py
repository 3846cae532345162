"""The `acf` estimator on 134,000 rows: its bootstrap, and one estimate beside plain regressions."""

import numpy as np

from benchmarks.harness import Row, cpu_seconds, show
from benchmarks.plain import acf as plain
from firmsweep.api.data import estimate

FIRMS, YEARS, DRAWS = 3_723, 37, 60


def measure() -> list[Row]:
    frame = plain.simulated_firms(FIRMS, YEARS)
    point = estimate(frame, "acf", draws=0, **plain.KEYS)
    gap = np.abs(point.coef.to_numpy() - plain.estimate(frame)).max()
    ours = cpu_seconds(lambda: estimate(frame, "acf", draws=0, **plain.KEYS), 3)
    theirs = cpu_seconds(lambda: plain.estimate(frame), 1)
    whole = cpu_seconds(lambda: estimate(frame, "acf", draws=DRAWS, **plain.KEYS), 1)
    rows = f"{point.n_second_stage:,} rows"
    return [
        Row(f"`acf` with {DRAWS} draws on {rows}, one core", "", whole, "s", at_most=60),
        Row(
            f"`acf` from 50 starts on {rows}",
            "plain regressions from one start, at the true values",
            theirs / ours,
            "times faster",
            detail=f"{ours:.2f} s against {theirs:.1f} s; the coefficients differ by {gap:.0e}",
        ),
    ]


if __name__ == "__main__":
    show(measure())

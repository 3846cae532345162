"""rd_spillovers beside a plain solver, and against its grid."""

import itertools
import subprocess
import sys
import time
from functools import partial

from benchmarks.harness import Row, alternating, cpu_seconds, show
from benchmarks.plain.rd_spillovers import Plain
from benchmarks.study import ENVIRONMENT, RELEASE, release
from firmkernels.models.rd_spillovers import MODEL
from firmkernels.models.rd_spillovers.economy import Economy


def seconds_in_a_sweep(**settings: int) -> float:
    """Each call is a new subsidy, so only the benchmark economy is reused, as it is in a sweep."""
    subsidies = itertools.count(0.1, 0.05)
    return cpu_seconds(lambda: MODEL.solve(MODEL.point(subsidy=next(subsidies), **settings), frozenset()))


_IN_ANY_VERSION = """
import time
from firmkernels.models.rd_spillovers import MODEL as model
model.solve(model.point(), frozenset())
started = time.process_time()
for subsidy in (0.0, 0.1, 0.15, 0.2, 0.3):
    assert model.solve(model.point(subsidy=subsidy), frozenset()).status == "ok"
print((time.process_time() - started) / 5)
"""


def against_the_release() -> Row:
    def seconds(**environment: str) -> float:
        command = [sys.executable, "-P", "-c", _IN_ANY_VERSION]
        return float(subprocess.check_output(command, env=ENVIRONMENT | environment))

    with release() as (_, old):
        ours, theirs = alternating(seconds, partial(seconds, **old), rounds=5)
    return Row(
        "The same",
        f"release {RELEASE}",
        theirs / ours,
        "times faster",
        1.7,
        None,
        f"{ours:.3f} s against {theirs:.3f} s",
    )


def measure() -> list[Row]:
    ours, tenfold = seconds_in_a_sweep(), seconds_in_a_sweep(cash_nodes=203, rd_nodes=101)
    point = MODEL.point(subsidy=0.2)
    Plain(point, Economy(point, 12, 16), 1e-3).totals(1.03, 0.14)  # compiles it
    started = time.process_time()
    theirs = Plain(
        point, Economy(point, point["rd_nodes"], point["cash_nodes"]), point["tolerance"]
    ).equilibrium()
    plain = time.process_time() - started
    found = MODEL.solve(point, frozenset()).values
    gap = max(abs(theirs[name] / found[name] - 1) for name in ("output", "consumption", "rd_stock"))
    assert gap < 1e-3, gap
    detail = f"{ours:.2f} s against {plain:.0f} s; output, consumption and R&D agree to {gap:.0e}"
    return [
        Row("`rd_spillovers` steady state, 64 by 32 nodes", "", ours, "s", at_most=0.5),
        against_the_release(),
        Row("The same", "a plain numba solver", plain / ours, "times faster", 20, detail=detail),
        Row(
            "The same with 10 times the nodes",
            "linear growth",
            tenfold / ours / 10,
            "times linear",
            at_most=1.5,
            detail=f"{tenfold:.1f} s",
        ),
    ]


if __name__ == "__main__":
    show(measure())

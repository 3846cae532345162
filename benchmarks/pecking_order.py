"""pecking_order: growth paths against two slow solvers, cost against grid size, and transitions."""

import statistics
import time
from collections import Counter

import numpy as np

from benchmarks.harness import Row, cpu_seconds, show
from benchmarks.plain import pecking_order as plain
from benchmarks.plain import pecking_order_paper as paper
from firmkernels.models.pecking_order import MODEL
from firmkernels.models.pecking_order.equilibrium import Constrained
from firmkernels.protocol import Change

NOTHING: frozenset[str] = frozenset()
# For each side, the cheapest set-up that we found to stay within 0.1 basis points.
COARSE = {"policy_nodes": 24, "measure_nodes": 50, "shock_nodes": 2, "tolerance": 1e-5}
PAPER_GRID = {"z_nodes": 61, "n_nodes": 200, "log_z": (-1.5, 3.0)}
PLAIN_NODES = 60
RANGES = {
    "eta0": (0.12, 0.28),
    "step": (0.15, 0.28),
    "spillover": (0.1, 0.7),
    "alpha": (0.5, 0.58),
    "delta": (0.05, 0.11),
    "exit_rate": (0.05, 0.12),
    "theta": (0.0, 0.8),
    "sigma_eps": (0.0, 0.06),
    "entrant_capital": (0.001, 0.3),
    "subsidy": (-0.2, 0.4),
    "tau": (0.0, 0.4),
    "capital_subsidy": (-0.05, 0.1),
}


def ours(**settings) -> tuple[float, float]:
    """CPU seconds of one solve from nothing, and its growth."""
    point = MODEL.point(**settings)
    seconds = cpu_seconds(lambda: [MODEL.solve(point, NOTHING) for _ in range(50)]) / 50
    return seconds, MODEL.solve(point, NOTHING).values["growth"]


def growth_paths() -> list[Row]:
    point, coarse = MODEL.point(), MODEL.point(**COARSE)
    exact = MODEL.solve(MODEL.point(policy_nodes=1200, measure_nodes=6000, shock_nodes=7), NOTHING).values[
        "growth"
    ]

    def describe(seconds: float, growth: float) -> str:
        return f"{1e3 * seconds:,.2f} ms, error {1e4 * abs(growth - exact):.3f} bp"

    def against(name: str, solve, target: float) -> Row:
        theirs, whole = (cpu_seconds(solve, 3), solve()), ours(**COARSE)
        # The slow solvers find the market's path alone; `solve` adds the frictionless economy's.
        mine = (cpu_seconds(lambda: [Constrained(coarse).solve() for _ in range(200)]) / 200, whole[1])
        if max(abs(theirs[1] - exact), abs(mine[1] - exact)) > 1e-5:
            raise RuntimeError(f"not both within 0.1 bp: {describe(*mine)} against {describe(*theirs)}")
        detail = f"{describe(*mine)}, against {describe(*theirs)}"
        detail += f"; {theirs[0] / whole[0]:,.0f} times if ours also solves the frictionless economy"
        return Row(
            "pecking_order growth path, to 0.1 bp",
            name,
            theirs[0] / mine[0],
            "times faster",
            target,
            None,
            detail,
        )

    default, moments = ours(), ours(moments=True)
    large = ours(**{name: 10 * point[name] for name in ("policy_nodes", "measure_nodes")})
    scaling = f"{1e3 * large[0]:.2f} ms against {1e3 * default[0]:.2f} ms"
    detail = f"{describe(*default)}; {1e3 * moments[0]:.2f} ms with firm moments"
    return [
        Row("pecking_order growth path, default grids", "", 1e3 * default[0], "ms", None, 2, detail),
        against("the paper's algorithm, in numba", lambda: paper.solve(point, **PAPER_GRID), 5000),
        against("plain numba", lambda: plain.solve(point, nodes=PLAIN_NODES)["growth"], 20),
        Row(
            "pecking_order, 10 times the nodes",
            "linear",
            large[0] / default[0] / 10,
            "times linear",
            None,
            1.5,
            scaling,
        ),
    ]


def swept_transitions() -> Row:
    base, times = MODEL.point(), []
    for subsidy in np.linspace(0, 0.4, 201):
        start = time.process_time()
        found = MODEL.transition(base, MODEL.point(subsidy=subsidy), Change(60), NOTHING)
        times.append(time.process_time() - start)
        if found.status != "ok":
            raise RuntimeError(found.message)
    detail = f"mean of 200 subsidies; the slowest, {max(times[2:]):.3f} s"
    return Row(
        "pecking_order 60-year path in a sweep", "", statistics.mean(times[2:]), "s", None, 0.1, detail
    )


def random_transitions(count: int = 200) -> Row:
    """One to three parameters move: for good, for a while, or after notice. Valid means that both ends exist."""
    rng, outcomes, base = np.random.default_rng(0), Counter(), MODEL.point()
    while outcomes.total() < count:
        names = rng.choice(list(RANGES), rng.integers(1, 4), replace=False)
        target = MODEL.point(**{str(name): rng.uniform(*RANGES[name]) for name in names})
        shape = [{}, {"persistence": rng.uniform(0, 0.9)}, {"delay": int(rng.integers(1, 6))}][
            rng.integers(3)
        ]
        if MODEL.solve(target, NOTHING).status == "ok":
            found = MODEL.transition(base, target, Change(MODEL.years, **shape), NOTHING)
            outcomes[found.message or "solved"] += 1
    detail = "; ".join(f"{number} {outcome}" for outcome, number in outcomes.most_common())
    return Row(
        "pecking_order random changes", "", 100 * outcomes["solved"] / count, "% solved", 95, None, detail
    )


def measure() -> list[Row]:
    return [*growth_paths(), swept_transitions(), random_transitions()]


if __name__ == "__main__":
    show(measure())

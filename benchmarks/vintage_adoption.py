"""vintage_adoption: the steady state against a plain solver, cost against rungs, failures, and paths."""

import time
from collections import Counter

import numpy as np

from benchmarks.harness import Row, cpu_seconds, show
from benchmarks.plain import vintage_adoption as plain
from firmkernels.models.vintage_adoption import MODEL, transition
from firmkernels.numerics.fake_news import JacobianCache
from firmkernels.protocol import Change

NOTHING: frozenset[str] = frozenset()
REFORM = {"tax_credit": 0.5, "tau": 0.25}  # the default's wage is where the solver starts
DRAWN = (
    *("labor_disutility", "adoption_cost", "radical_share", "fixed_cost_mean", "fixed_cost_scale", "tfp", "tau"),
    *("potential_entrants", "tax_credit", "efficiency_startup", "efficiency_medium", "frontier_growth", "delta"),
)  # fmt: skip


def seconds(point: dict, batch: int = 100) -> float:
    return cpu_seconds(lambda: [MODEL.solve(point, NOTHING) for _ in range(batch)], 9) / batch


def steady_states() -> list[Row]:
    point, name = MODEL.point(**REFORM), "vintage_adoption steady state"
    ours, theirs = seconds(point), cpu_seconds(lambda: plain.solve(point, 1e-10))
    answer = MODEL.solve(point, NOTHING).values
    apart = max(abs(value / answer[each] - 1) for each, value in plain.solve(point, 1e-10).items())
    if apart > 1e-7:
        raise RuntimeError(f"the two solvers differ by {apart:.0e}")
    large = seconds(point | {"n_vintages": 600}, 10)
    detail = (
        f"{1e3 * ours:.3f} ms against {1e3 * theirs:.1f} ms; eight results agree to a relative {apart:.0e}"
    )
    scaling = f"{1e3 * large:.2f} ms against {1e3 * ours:.3f} ms"
    return [
        Row(name, "plain numba", theirs / ours, "times faster", 20, None, detail),
        Row(f"{name}, through the protocol", "", 1e3 * ours, "ms", None, 0.4),
        Row(
            "vintage_adoption, 10 times the rungs",
            "linear",
            large / ours / 10,
            "times linear",
            None,
            1.5,
            scaling,
        ),
    ]


def random_economies(count: int = 4000) -> Row:
    rng, base = np.random.default_rng(0), MODEL.point()
    points = [base | {name: base[name] * rng.uniform(0.5, 1.5) for name in DRAWN} for _ in range(count)]
    start = time.process_time()
    found = Counter(MODEL.solve(point, NOTHING).status for point in points)
    each = 1e3 * (time.process_time() - start) / count
    detail = f"{len(DRAWN)} parameters within 50%; {each:.2f} ms each; " + ", ".join(
        f"{number} {status}" for status, number in found.items()
    )
    return Row("vintage_adoption random economies", "", 100 * found["ok"] / count, "% ok", detail=detail)


def paths() -> Row:
    def reform() -> None:
        answer = transition.transition(MODEL.point(), MODEL.point(tax_credit=0.336), Change(MODEL.years))
        if answer.status != "ok":
            raise RuntimeError(answer.message)

    def afresh() -> None:
        transition._JACOBIANS = JacobianCache()
        reform()

    alone, shared = cpu_seconds(afresh, 9), cpu_seconds(reform, 9)
    detail = f"{1e3 * shared:.0f} ms with a neighbour's Jacobian"
    return Row("vintage_adoption transition, with its Jacobian", "", 1e3 * alone, "ms", None, 100, detail)


def measure() -> list[Row]:
    return [*steady_states(), paths(), random_economies()]


if __name__ == "__main__":
    show(measure())

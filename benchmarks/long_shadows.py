"""long_shadows: the steady state against a plain solver, cost against grid size, failures, and dynamics."""

import statistics
from collections import defaultdict

import numpy as np

from benchmarks.harness import Row, cpu_seconds, show
from benchmarks.plain import long_shadows as plain
from firmkernels.models.long_shadows import MODEL
from firmkernels.models.long_shadows.cycles import Cycles
from firmkernels.models.long_shadows.equilibrium import steady_state

NOTHING: frozenset[str] = frozenset()
HELD = ("beta", "risk_aversion", "rho_z", "sigma_z", "entry_elasticity")
NO_ROOT = ({"labor_supply": 0.46}, {"entry_cost": 0.08}, {"rd_cost_entrant": 1.9}, {"subsidy": 0.6})


def random_points(count: int, width: float = 0.1) -> list[dict]:
    """Every parameter that shapes firms moves by up to `width` of its value."""
    rng, moving = np.random.default_rng(0), [item for item in MODEL.parameters if item.name not in HELD]
    return [
        MODEL.point(**{item.name: float(item.default) * (1 + width * rng.uniform(-1, 1)) for item in moving})
        for _ in range(count)
    ]


def seconds(point: dict, repeats: int = 21) -> float:
    return cpu_seconds(lambda: MODEL.solve(point, NOTHING), repeats)


def against_plain() -> Row:
    point = MODEL.point(subsidy=0.1)  # the default's answer is where both solvers start
    ours, theirs = seconds(point), cpu_seconds(lambda: plain.solve(point, 1e-9), 3)
    answer = MODEL.solve(point, NOTHING).values
    apart = max(abs(value / answer[name] - 1) for name, value in plain.solve(point, 1e-9).items())
    if apart > 1e-5:
        raise RuntimeError(f"the two solvers differ by {apart:.0e}")
    detail = (
        f"{1e3 * ours:.2f} ms against {1e3 * theirs:,.0f} ms; six results agree to a relative {apart:.0e}"
    )
    return Row("long_shadows steady state", "plain numba", theirs / ours, "times faster", 20, None, detail)


def steady_states() -> list[Row]:
    default, large = seconds(MODEL.point()), seconds(MODEL.point(nodes=1010), 5)
    proof = max(seconds(MODEL.point(**changes), 5) for changes in NO_ROOT)
    scaling = f"{1e3 * large:.1f} ms against {1e3 * default:.2f} ms"
    slowest = f"the slowest of {len(NO_ROOT)} economies, {1e3 * proof:.0f} ms"
    return [
        Row("long_shadows steady state, default grid", "", 1e3 * default, "ms", None, 4),
        Row(
            "long_shadows, 10 times the nodes",
            "linear",
            large / default / 10,
            "times linear",
            None,
            1.5,
            scaling,
        ),
        Row(
            "long_shadows proof of no equilibrium", "one solve", proof / default, "solves", None, 20, slowest
        ),
    ]


def dynamics() -> list[Row]:
    cycles = Cycles(steady_state(MODEL.point()))
    slump = f"a shock of one s.d.; the slump takes {1e3 * cpu_seconds(lambda: cycles.path(-0.12)):.0f} ms"
    jacobian, boom = cpu_seconds(cycles.calm.jacobian, 11), cpu_seconds(lambda: cycles.path(cycles.sd), 11)
    return [
        Row("long_shadows Jacobian, 100 years", "", 1e3 * jacobian, "ms", None, 31),
        Row("long_shadows nonlinear response", "", 1e3 * boom, "ms", None, 35, slump),
        Row(
            "long_shadows point with all dynamic results",
            "",
            1e3 * seconds(MODEL.point(dynamics=True), 5),
            "ms",
        ),
    ]


def random_economies(count: int = 1000) -> Row:
    times = defaultdict(list)
    for point in random_points(count):
        times[MODEL.solve(point, NOTHING).status].append(seconds(point, 1))
    settled = sum(len(times.get(status, ())) for status in ("ok", "no_equilibrium", "off_grid"))
    detail = "; ".join(
        f"{len(each)} {status} (median {1e3 * statistics.median(each):.0f} ms, most {1e3 * max(each):.0f} ms)"
        for status, each in times.items()
    )
    return Row(
        "long_shadows random economies", "", 100 * settled / count, "% ok or classified", 100, None, detail
    )


def measure() -> list[Row]:
    return [against_plain(), *steady_states(), *dynamics(), random_economies()]


if __name__ == "__main__":
    show(measure())

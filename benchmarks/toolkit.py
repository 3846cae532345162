"""The toolkit: its classics against plain NumPy, the cost of compiling, and a path against sequence-jacobian."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial

import numpy as np
from sequence_jacobian import create_model, grids, hetblocks, simple

from benchmarks.harness import Row, cpu_seconds, show
from benchmarks.plain.classics import BueraShin, Hopenhayn, HopenhaynRogerson
from benchmarks.plain.growth_classics import AcemogluEtAl, AkcigitKerr
from firmkernels.protocol import Change, Parameter, Result
from firmkernels.toolkit import Chain, Period, economy
from firmsweep.core.registry import load_model

NOTHING = frozenset()
ALPHA, DELTA, BETA, YEARS = 0.36, 0.08, 0.95, 120
INCOME, _, MOVES = grids.markov_rouwenhorst(rho=0.9, sigma=0.5, N=5)
FIRST_SOLVE = """
import time
from firmsweep.core.registry import load_model
for name in ("hopenhayn", "hopenhayn_rogerson", "acemoglu_et_al", "akcigit_kerr"):
    model, start = load_model(name), time.process_time()
    model.solve(model.point(), frozenset())
    print(time.process_time() - start)
"""


def alternating(*works, repeats=3):
    """Each one's median CPU time."""
    times = [[] for _ in works]
    for _ in range(repeats):
        for work, own in zip(works, times, strict=True):
            start = time.process_time()
            work()
            own.append(time.process_time() - start)
    return [statistics.median(own) for own in times]


def steady_states():
    for name, plain, result, target in (
        ("hopenhayn", Hopenhayn, "entrants", 0.01),
        ("hopenhayn_rogerson", HopenhaynRogerson, "entrants", 0.07),
        ("akcigit_kerr", AkcigitKerr, "growth", 0.02),
        ("acemoglu_et_al", AcemogluEtAl, "growth", 0.1),
    ):
        model = load_model(name)
        solve = partial(model.solve, model.point(), NOTHING)
        gap = solve().values[result] / getattr(plain(model.point()).steady(), result) - 1
        ours, theirs = alternating(solve, lambda: plain(model.point()).steady(), repeats=5)  # noqa: B023
        detail = f"plain NumPy takes {theirs / ours:.2g} times as long; `{result}` agrees to {abs(gap):.0e}"
        yield Row(f"`{name}`, a steady state", "", ours, "s", at_most=target, detail=detail)
    model = load_model("buera_shin")
    seconds = cpu_seconds(partial(model.solve, model.point(), NOTHING), 3)
    yield Row("`buera_shin`, a steady state", "", seconds, "s", at_most=1.5)
    small = model.point(a_points=201, between_nodes=True)
    found = model.solve(small, NOTHING).values
    plain = partial(BueraShin(small).steady, found["interest_rate"], found["wage"])
    ours, theirs = alternating(partial(model.solve, small, NOTHING), plain)
    yield Row("the same on 201 nodes", "plain NumPy that is given the prices", theirs / ours, "times faster")


def compiling():
    with tempfile.TemporaryDirectory() as cache:
        printed = subprocess.check_output(
            [sys.executable, "-c", FIRST_SOLVE], env=os.environ | {"NUMBA_CACHE_DIR": cache}
        )
    seconds = [*map(float, printed.split())]
    for kind, (first, second) in {"discrete": seconds[:2], "continuous": seconds[2:]}.items():
        detail = f"the first on a machine, which compiles the shared loops too, takes {first:.1f} s"
        yield Row(f"a new model's first solve, in {kind} time", "", second, "s", at_most=3, detail=detail)


def household(s, saved, x, p):
    rate = ALPHA * p.tfp * x.capital ** (ALPHA - 1) - DELTA
    eaten = (1 - ALPHA) * p.tfp * x.capital**ALPHA * s.income + (1 + rate) * s.a - saved
    return Period(np.log(eaten) if eaten > 0 else -np.inf, assets=s.a)


@simple
def firm(K, tfp):
    r = ALPHA * tfp * K(-1) ** (ALPHA - 1) - DELTA
    w = (1 - ALPHA) * tfp * K(-1) ** ALPHA
    return r, w


@simple
def clearing(A, K):
    excess = A - K
    return excess


def income(w, e_grid):
    y = w * e_grid
    return y


def against_sequence_jacobian():
    """Aiyagari (1994) after a rise of 2% in productivity that decays at 0.8."""
    model = economy(
        name="aiyagari",
        title="Saving against risk to income",
        parameters=[Parameter("beta", BETA, "discount factor"), Parameter("tfp", 1.0, "productivity")],
        shocks={"income": lambda p: Chain(INCOME, MOVES)},
        grid={"a": lambda p: 150 * np.linspace(0, 1, 3001) ** 2},
        monotone=True,
        period=household,
        totals=[Result("assets", "assets")],
        unknowns=[Parameter("capital", 6.0, "capital", "(0, inf)")],
        markets=lambda x, total, p: {"capital": (x.capital, total.assets)},
        defaults={"between_nodes": True},
    )
    capital = model.solve(model.point(), NOTHING).values["capital"]
    path = model.transition(model.point(), model.point(tfp=1.02), Change(YEARS, persistence=0.8), NOTHING)
    peer = create_model([hetblocks.hh_sim.hh.add_hetinputs([income]), firm, clearing])
    known = {
        "beta": BETA,
        "eis": 1.0,
        "tfp": 1.0,
        "e_grid": INCOME,
        "Pi": MOVES,
        "a_grid": grids.asset_grid(0, 150, 1000),
    }
    steady = peer.solve_steady_state(known, {"K": (4.8, 7.0)}, {"excess": 0.0}, solver="brentq")
    shock = {"tfp": 0.02 * 0.8 ** np.arange(YEARS)}
    theirs = peer.solve_impulse_nonlinear(steady, ["K"], ["excess"], shock, verbose=False)["K"][:-1]
    gap = np.abs(path.values["capital_path"][1:] - capital - theirs).max() / theirs.max()
    detail = f"steady capital is {capital:.4f}, and {steady['K']:.4f} by its endogenous grid"
    work = "Aiyagari (1994): the largest gap in capital's response to productivity"
    return Row(work, "sequence-jacobian", 100 * gap, "% of the peak", at_most=1, detail=detail)


if __name__ == "__main__":
    show([against_sequence_jacobian(), *steady_states(), *compiling()])

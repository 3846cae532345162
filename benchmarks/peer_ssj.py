"""The industry of `industry.py` in sequence-jacobian, beside ours.

Its set-up is as favourable as we could make it: prebuilt grids, our compiled backward step, warm starts, our
root finder, and the entry rate solved by hand in the steady state. It conserves mass, so inactive firms are an
eighth Markov state.
"""

import numpy as np
import sequence_jacobian as sj

from benchmarks import industry as model
from benchmarks.harness import Row, cpu_seconds, show
from firmkernels.numerics.roots import falling_root

_WITH_POOL = {
    name: np.vstack([getattr(model, name), np.zeros(len(model.CAPITAL))])
    for name in ("SIZE", "MARGINAL_SIZE")
}
_ACTIVE = (_WITH_POOL["SIZE"] > 0).astype(float)
_MOVES = np.block([[model.SURVIVING, model.HAZARD[:, None]], [np.zeros(8)]])


def chain(entry_rate):
    Pi = _MOVES.copy()
    Pi[-1, :-1], Pi[-1, -1] = entry_rate * model.CHAIN.ergodic, 1 - entry_rate
    return Pi


def first_guess():
    Vk = _ACTIVE + _WITH_POOL["MARGINAL_SIZE"]
    return Vk


def totals(Vk):
    size, active = _WITH_POOL["SIZE"], _ACTIVE
    q = np.full(size.shape, model.CHAIN.ergodic @ Vk[:-1, model.ENTRANT_NODE])
    return size, active, q


@sj.het(exogenous="Pi", policy="k", backward="Vk", backward_init=first_guess)
def firms(Vk_p, k_grid, scale):
    Vk, k, _, _ = model.invest(Vk_p, scale, k_grid, _WITH_POOL["MARGINAL_SIZE"])
    Vk[-1], k[-1] = 0.0, k_grid[model.ENTRANT_NODE]
    return Vk, k


@sj.simple
def technology(log_wage, log_tfp):
    scale = np.e ** ((log_tfp + model.GAMMA * (np.log(model.GAMMA) - log_wage)) / (1 - model.GAMMA))
    return scale


@sj.simple
def markets(log_wage, scale, entry_rate, SIZE, Q):
    labour_gap = (model.GAMMA * scale * SIZE / model.LABOUR).apply(np.log) - log_wage
    entry_gap = (model.ENTRY * Q**model.ELASTICITY / entry_rate).apply(np.log)
    return labour_gap, entry_gap


FIRMS = firms.add_hetinputs([chain]).add_hetoutputs([totals])
ECONOMY = sj.create_model([technology, FIRMS, markets])


def steady_state():
    known = {"k_grid": model.CAPITAL, "entry_rate": 0.5, "log_tfp": 0.0}
    solved = {}

    def excess_labour(log_wage):
        scale = model.output_scale(log_wage, 0.0)
        found = FIRMS.steady_state(known | {"scale": scale}, backward_tol=1e-10, forward_tol=1e-12)
        known.update({name: found.internals["firms"][name] for name in ("Vk", "Dbeg")})
        rate = model.ENTRY * found["Q"] ** model.ELASTICITY
        lives = found["ACTIVE"] / (known["entry_rate"] * (1 - found["ACTIVE"]))
        active = lives / (1 / rate + lives)
        solved.update(log_wage=log_wage, entry_rate=rate)
        return (
            np.log(model.GAMMA * scale * found["SIZE"] * active / found["ACTIVE"] / model.LABOUR) - log_wage
        )

    assert falling_root(excess_labour, 0.0, -5.0, -3.0, 3.0, model.TOLERANCE) is not None
    return {"k_grid": model.CAPITAL, "log_tfp": 0.0, **solved}


def transition(steady):
    unknowns, targets = ["log_wage", "entry_rate"], ["labour_gap", "entry_gap"]
    path = ECONOMY.solve_impulse_nonlinear(
        steady, unknowns, targets, {"log_tfp": model.SHOCK}, outputs=["log_wage"], tol=1e-8, verbose=False
    )
    return steady["log_wage"] + path["log_wage"]


def measure() -> list[Row]:
    ours, theirs = (
        model.steady_state(),
        ECONOMY.steady_state(
            steady_state(), options={"firms": {"backward_tol": 1e-11, "forward_tol": 1e-13}}
        ),
    )
    cases = {
        "steady state": (model.steady_state, steady_state, ours.log_wage - theirs["log_wage"], 5),
        f"nonlinear {model.YEARS}-year transition, with its Jacobian": (
            lambda: model.transition(ours),
            lambda: transition(theirs),
            np.abs(model.transition(ours) - transition(theirs)).max(),
            3,
        ),
    }
    rows = []
    for work, (own, peer, gap, target) in cases.items():
        assert abs(gap) < 1e-7, gap
        own_seconds, peer_seconds = cpu_seconds(own, 15), cpu_seconds(peer, 15)
        detail = (
            f"{1e3 * own_seconds:.1f} ms against {1e3 * peer_seconds:.1f} ms; wages agree to {abs(gap):.0e}"
        )
        name = f"An industry with entry and exit, 7 by 200 nodes: {work}"
        rows.append(
            Row(name, "sequence-jacobian", peer_seconds / own_seconds, "times faster", target, detail=detail)
        )
    return rows


if __name__ == "__main__":
    show(measure())

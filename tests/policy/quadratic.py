"""An economy with closed forms. Two subsidies, s and t, raise `gain` towards a peak at (peak, 0.2), at a cost."""

import numpy as np

from firmkernels.protocol import Lever, Model, Outcome, Parameter, Result, Solution


def gain(point):
    s, t = point["s"], point["t"]
    bump = point["bump"] * np.exp(-(((s - 0.85) / 0.1) ** 2) - ((t - 0.8) / 0.1) ** 2)
    return point["peak"] ** 2 - (s - point["peak"]) ** 2 + 2 * (0.04 - (t - 0.2) ** 2) + bump


def solve(point, keep):
    s, t = point["s"], point["t"]
    if s + t > point["cliff"]:
        return Solution("no_equilibrium", message="past the cliff")
    values = {
        "gain": gain(point),
        "fiscal_cost": point["price"] * (s / (1 - point["bend"] * s) + t),
        "level": 1 + s,
    }
    return Solution("ok", 0.0, values, warning="the peak is far" if point["peak"] > 0.9 else "")


def transition(base, target, change, keep):
    years = [{name: change.values(name, base, target)[t] for name in base} for t in range(change.years)]
    path = np.array([gain(point) for point in years])
    return Solution("ok", 0.0, {"gain_path": path, "welfare_gain": path.mean() - gain(base)})


MODEL = Model(
    name="quadratic",
    title="Two subsidies",
    parameters=[
        Parameter("s", 0.0, "", "[0, 1)"),
        Parameter("t", 0.0, "", "[0, 1)"),
        Parameter("peak", 0.4, "", rounding=0.05),
        Parameter("price", 0.1, "", rounding=0.01),
        *(Parameter(name, value, "") for name, value in {"bend": 0.0, "bump": 0.0, "cliff": 9.0}.items()),
    ],
    presets={"far": {"peak": 0.6}},
    results=[Result(name, "") for name in ("gain", "fiscal_cost", "level")],
    solve=solve,
    transition=transition,
    path_results=[Result("gain_path", "", dims=("year",)), Result("welfare_gain", "")],
    years=5,
    schedules=True,
    policies=("t",),
    levers={"rd_subsidy": Lever("", lambda base, share: {"s": base["s"] + share * (1 - base["s"])})},
    outcomes={
        "output": Outcome("level", "ratio"),
        "welfare": Outcome("welfare_gain", "level"),
        "fiscal_cost": Outcome("fiscal_cost", "difference"),
    },
)

"""A model whose best policies and Sobol indices are known."""

import math

from firmkernels.protocol import Lever, Model, Parameter, Result, Solution

MEANINGS = {
    "growth": "0.02 + 0.1 subsidy + 0.05 grant",
    "first_best": "0.05",
    "revenue": "a Laffer curve, with its top at tax = 1/3",
    "ishigami": "the test function of Ishigami and Homma (1990)",
}


def solve(point, keep):
    if point["subsidy"] > point["limit"]:
        return Solution("no_equilibrium", message="values are unbounded")
    x, y, z = point["x"], point["y"], point["z"]
    values = {
        "growth": 0.02 + 0.1 * point["subsidy"] + 0.05 * point["grant"],
        "first_best": 0.05,
        "revenue": point["tax"] * (1 - point["tax"]) ** 2,
        "ishigami": math.sin(x) * (1 + 0.1 * z**4) + 7 * math.sin(y) ** 2,
    }
    if point["costs"]:
        values["cost"] = point["subsidy"] ** 2 + point["grant"]
    return Solution("ok", 0.0, values)


def transition(base, target, change, keep):
    rise = target["subsidy"] - base["subsidy"]
    return Solution("ok", 0.0, {"welfare_gain": rise - rise**2 * 100 / change.years})


MODEL = Model(
    name="closed_form_policy",
    title="Closed forms",
    parameters=[
        *(Parameter(name, 0.0, "", "[0, 1]") for name in ("subsidy", "grant", "tax")),
        *(Parameter(name, 1.0, "") for name in ("limit", "x", "y", "z")),
    ],
    settings=[Parameter("costs", False, "")],
    presets={"generous": {"grant": 0.4}},
    results=[
        *(Result(*pair) for pair in MEANINGS.items()),
        Result("cost", "subsidy^2 + grant", needs="costs"),
    ],
    solve=solve,
    transition=transition,
    path_results=[Result("welfare_gain", "greatest when the subsidy rises by years / 200")],
    years=50,
    levers={
        "rd_subsidy": Lever("", lambda base, share: {"subsidy": 1 - (1 - share) * (1 - base["subsidy"])})
    },
)

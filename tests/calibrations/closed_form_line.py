"""Results that are linear in `a`. A fit derives `scale`, so that `ratio` is 1."""

from firmkernels.protocol import Fit, Lever, Model, Outcome, Parameter, Result, Solution


def solve(point, keep):
    a, kept = point["a"], 1 - point["tax"]
    if a > point["most"] or (point["normalise"] and a < point["least"]):
        return Solution("no_equilibrium")
    scale = a if point["normalise"] else point["scale"]
    values = {"twice": 2 * a * kept, "ratio": a * kept / scale, "scale": scale, "neutral": a * kept / kept}
    return Solution("ok", 0.0, values, warning="the tax is high" if kept < 0.5 else "")


MODEL = Model(
    name="line",
    title="A line",
    parameters=[
        Parameter("a", 2.0, "", rounding=0.05),
        Parameter("scale", 1.0, ""),
        Parameter("tax", 0.0, ""),
    ],
    settings=[Parameter("normalise", False, ""), Parameter("least", 0.0, ""), Parameter("most", 9.0, "")],
    results=[Result(name, "") for name in ("twice", "ratio", "scale", "neutral")],
    solve=solve,
    fit=Fit({"a": (0, 4)}, ("twice",), settings={"normalise": True}, derived=("scale",)),
    levers={"tax": Lever("", lambda base, tax: {"tax": tax})},
    outcomes={"growth": Outcome("twice", "difference"), "output": Outcome("ratio", "ratio")},
)

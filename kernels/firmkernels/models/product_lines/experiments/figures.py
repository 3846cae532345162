"""Figures 3 to 6, comparative statics, and the two propositions."""

import math

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Surface
from firmkernels.models.product_lines import MODEL
from firmkernels.models.product_lines.balanced import balanced
from firmkernels.models.product_lines.equilibrium import Economy
from firmkernels.models.product_lines.experiments.common import OUR_FIT, PRESETS, results, results_or_gaps
from firmkernels.models.product_lines.moments import firm_growth

Z, SIZE, LIMIT = "relative productivity z", "employment (mean line = 1)", "pledgeability (R&D over profit)"
SHOWN_LINES = (1, 2, 4, 8)
SWEEPS = {
    "pledgeability": np.geomspace(0.02, 1.5, 15),
    "demand": np.linspace(0.6, 1.4, 9),
    "gamma": np.linspace(-1.0, -0.1, 10),
    "subsidy": np.linspace(0.0, 0.5, 11),
}
DIGITS = {"constrained_share": 3}  # or the axis would magnify a share that is all but 1
SWEPT = {
    "growth": "growth (a year)",
    "size_growth_slope": "size-growth slope",
    "constrained_share": "share of firms at the limit",
    "welfare": "welfare (consumption)",
}


def distributions() -> Exhibit:
    productivity, sizes, edges = [], [], np.linspace(0, 4, 81)
    for preset in PRESETS:
        economy = balanced(MODEL.point(preset, z_points=481))
        grid, firms = economy.grid, np.maximum(economy.mass, 0) / np.maximum(economy.mass, 0).sum()
        shown = (grid.z > 0.3) & (grid.z < 2.2)
        productivity.append(Series(preset, grid.z[shown], (firms.sum(axis=0) / (grid.step * grid.z))[shown]))
        tops = grid.size * math.exp(grid.power * grid.step / 2) / np.vdot(firms, grid.size)
        below = sum(np.interp(edges, top, row.cumsum()) for top, row in zip(tops, firms, strict=True))
        sizes.append(Series(preset, (edges[1:] + edges[:-1]) / 2, np.diff(below) / np.diff(edges)))
    plots = [
        Plot("Figure 3: productivity", Z, "density over firms", productivity),
        Plot("Figure 4: size", "employment over its mean", "density over firms", sizes),
    ]
    note = f"The model's panels; the paper's data panels need licensed data. {OUR_FIT}"
    return Exhibit("Figures 3 and 4: distributions", figures=[Figure("Distributions of firms", plots, note)])


def _by_lines(title: str, unit: str, z: np.ndarray, values: np.ndarray) -> Plot:
    shown = (z > 0.2) & (z < 4)
    return Plot(title, Z, unit, [Series(f"n = {n}", z[shown], values[n - 1, shown]) for n in SHOWN_LINES])


def values_and_policies() -> Exhibit:
    found = results()
    z, n = found["productivity"], found["lines"][:, None]
    size, inner, outer = (
        n * z ** (MODEL.point()["epsilon"] - 1),
        found["internal_rate"],
        found["external_rate"],
    )
    levels = [
        _by_lines("Size", SIZE, z, size),
        _by_lines("Value", "value (output = 1)", z, found["firm_value"]),
    ]
    rates = [
        _by_lines("External innovation", "captures per line (a year)", z, outer / n),
        _by_lines("Internal share", "share of the firm's innovations", z, inner / (inner + outer)),
    ]
    figures = [
        Figure("Figure 5: size and value", levels, OUR_FIT),
        Figure("Figure 6: innovation", rates, OUR_FIT),
    ]
    return Exhibit("Figures 5 and 6: values and policies", figures=figures)


def comparative_statics() -> Exhibit:
    figures = []
    for name, values in SWEEPS.items():
        found = [results_or_gaps(n_max=16, **{name: value}) for value in values]
        curves = {
            result: [Series("baseline", values, [round(x[result], DIGITS.get(result, 8)) for x in found])]
            for result in SWEPT
        }
        log_x = name == "pledgeability"
        plots = [Plot(result, name, label, curves[result], log_x=log_x) for result, label in SWEPT.items()]
        figures.append(Figure(f"Effects of {name}", plots, OUR_FIT))
    limits, demands = np.linspace(0.05, 0.6, 12), SWEEPS["demand"]
    rows = [[results_or_gaps(pledgeability=limit, demand=demand) for limit in limits] for demand in demands]
    maps = []
    for name in ("growth", "size_growth_slope"):
        surface = Surface(SWEPT[name], limits, demands, [[found[name] for found in row] for row in rows])
        maps.append(Plot(name, LIMIT, "demand", surface=surface))
    figures.append(Figure("Credit and demand together", maps, OUR_FIT))
    return Exhibit("Comparative statics", figures=figures)


def myopic_firms(pledgeability: float) -> Economy:
    """Proposition 2's firms, which value a state at its profit, placed in the baseline's distribution."""
    economy = Economy(MODEL.point(epsilon=2, gamma=-1, pledgeability=pledgeability))
    economy.respond(economy.firms.profit, balanced(MODEL.point()).mass)
    return economy


def propositions() -> Exhibit:
    limits = SWEEPS["pledgeability"]
    economies = [results(pledgeability=limit) for limit in limits]
    typical = int(np.abs(economies[0]["productivity"] - 1).argmin())
    mix = [
        Series(
            f"n = {n}",
            limits,
            [x["internal_rd"][n - 1, typical] / x["external_rd"][n - 1, typical] for x in economies],
        )
        for n in SHOWN_LINES
    ]
    lines, by_size, myopic = np.arange(1, 9), [], []
    for limit in (math.inf, 0.147, 0.02):
        growth = results(pledgeability=limit)["firm_growth"][:8, typical]
        by_size.append(Series(f"pledgeability {limit:g}", lines, growth))
    for limit in (math.inf, 0.005, 0.001):
        economy = myopic_firms(limit)
        growth = firm_growth(economy)[0][:8, typical] + economy.tau + economy.grid.power * economy.growth
        myopic.append(Series(f"pledgeability {limit:g}", lines, growth))
    size = "lines, which is employment at z = 1"
    plots = [
        Plot("Proposition 1: the mix of R&D at z = 1", LIMIT, "internal over external R&D", mix, log_x=True),
        Plot("Growth against size", size, "expected growth (a year)", by_size),
        Plot("Proposition 2: myopic firms", size, "growth from own R&D (a year)", myopic),
    ]
    note = (
        "Proposition 1 holds values fixed, while its plot lets the equilibrium move. "
        f"Myopic firms have epsilon = 2 and gamma = -1. {OUR_FIT}"
    )
    return Exhibit("Propositions 1 and 2", figures=[Figure("Credit, the mix of R&D and growth", plots, note)])

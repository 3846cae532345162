"""Our own exhibits, in equilibrium mode: each parameter's effects, where equilibria exist, and subsidies."""

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Series, Surface, Table
from firmkernels.models.long_shadows import MODEL
from firmkernels.models.long_shadows.experiments.common import results
from firmkernels.models.long_shadows.transition import transition
from firmkernels.protocol import STATUSES, Change

SHOWN = ("growth", "exit_rate", "rd_to_output", "wage", "output", "consumption", "firm_mass")
ONLY_DYNAMIC = ("rho_z", "sigma_z", "entry_elasticity")
MAPS = (
    {"entry_cost": (0.02, 0.1), "labor_supply": (0.42, 0.62)},
    {"step": (0.02, 0.09), "rd_cost": (0.4, 1.6)},
    {"subsidy": (0.0, 0.7), "death_old": (0.0, 0.03)},
)


def elasticities() -> Exhibit:
    base, rows, step = MODEL.point(), {}, 1e-5
    before = results(base)
    for name in (item.name for item in MODEL.parameters if item.name not in ONLY_DYNAMIC):
        after = results(base | {name: base[name] + step * (abs(base[name]) or 1.0)})
        rows[name] = [np.log(after[result] / before[result]) / step for result in SHOWN]
    note = "Per cent change for a rise of 1% of the parameter's size, or of 0.01 where the parameter is zero."
    title = "How the steady state depends on each parameter"
    return Exhibit(title, [Table(title, list(rows), SHOWN, list(rows.values()), note)])


def existence() -> Exhibit:
    base, plots = MODEL.point(), []
    for ranges in MAPS:
        (across, xs), (up, ys) = ((name, np.linspace(*ends, 15).tolist()) for name, ends in ranges.items())
        found = [[MODEL.solve(base | {across: x, up: y}, frozenset()).status for x in xs] for y in ys]
        codes = [[STATUSES.index(status) for status in row] for row in found]
        plots.append(
            Plot(f"{across} and {up}", across, up, surface=Surface("status", xs, ys, codes, STATUSES[:4]))
        )
    title = "Where an equilibrium exists"
    return Exhibit(title, figures=[Figure(title, plots, "A wider grid may turn off_grid into ok.")])


def subsidy() -> Exhibit:
    base, rates, rows = MODEL.point(), np.linspace(0, 0.5, 6), []
    old = results(base)
    for rate in rates.tolist():
        target = base | {"subsidy": rate}
        new, path = results(target), transition(base, target, Change(MODEL.years), frozenset())
        gain, faster = path.values["welfare_gain"], (1 + new["growth"]) / (1 + old["growth"])
        level = new["consumption"] / old["consumption"]
        jump = level * faster ** (base["beta"] / (1 - base["beta"])) - 1
        rows.append([new["growth"], new["exit_rate"], level - 1, gain, jump])
    columns = [
        "Growth",
        "Exit rate",
        "Rise in consumption over Q",
        "Welfare gain",
        "Gain between steady states",
    ]
    values = 100 * np.array(rows)
    lines = [Series(name, 100 * rates, column) for name, column in zip(columns, values.T, strict=True)]
    panels = {"Growth": lines[:1], "Exit": lines[1:2], "Consumption and welfare": lines[2:]}
    title = "A permanent R&D subsidy"
    table = Table(f"{title}, in %", [f"subsidy {rate:.0%}" for rate in rates], columns, values)
    plots = [Plot(name, "subsidy (%)", "%", series) for name, series in panels.items()]
    note = "Most of the gain comes from more firms, not faster growth. Leaving out the transition about doubles it."
    return Exhibit(title, [table], [Figure(title, plots, note)])

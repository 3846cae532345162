"""Figures D.2, E.3 and F.4."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from firmkernels.exhibits import Exhibit, Figure, Plot, Series
from firmkernels.models.rd_spillovers import MODEL
from firmkernels.models.rd_spillovers.economy import Economy
from firmkernels.models.rd_spillovers.experiments.tables import (
    BASES,
    RECONSTRUCTION,
    effect,
    scored,
    solved,
    thresholds,
)

_STARTING_CASH, _YEARS = 0.4, 35
_FIRMS = {
    "high output shock, low research shock": (4, 1),
    "high output shock, median research shock": (4, 3),
    "high output shock, high research shock": (4, 5),
    "low output shock, high research shock": (1, 5),
}


def figure_d2() -> Exhibit:
    point, found = MODEL.point(), solved("policies")
    economy = Economy(point, point["rd_nodes"], point["cash_nodes"])
    profit_scale = economy.profit_scale(found["wage"], found["rd_index"])
    rules = np.stack([found[f"{name}_policy"] for name in ("rd", "capital", "debt")], axis=-1)
    series = []
    for label, (output_shock, research_shock) in _FIRMS.items():
        choose = RegularGridInterpolator(
            (economy.rd, economy.cash), rules[:, :, output_shock, research_shock]
        )
        rd, cash, path = 0.0, _STARTING_CASH, []
        for _ in range(_YEARS):
            rd, capital, debt = choose([rd, min(cash - point["fixed_cost"], economy.cash[-1])])[0]
            profit = np.interp(rd, economy.rd, profit_scale[:, output_shock]) * capital**economy.curvature
            cash = profit + (1 - point["delta_k"]) * capital - debt
            path.append((capital, rd))
        capitals, stocks = np.transpose(path)
        series.append(Series(label, capitals, stocks, "points"))
    note = f"One mark a year for {_YEARS} years, from cash {_STARTING_CASH} and no R&D. The shocks are our choice."
    figure = Figure(
        "Firms' paths under constant shocks",
        [Plot("", "capital, goods", "R&D stock, units of R", series)],
        note,
    )
    return Exhibit("Figure D.2", figures=[figure], notes=[RECONSTRUCTION])


def figure_e3() -> Exhibit:
    threshold, plots = thresholds()[1], []
    for title, rate in (("Baseline", 0.05), (f"A 50% subsidy from R = {threshold:.3f}", 0.5)):
        found = solved("distribution", targeted_threshold=threshold, targeted_subsidy=rate)
        shown = found["rd_grid"] < 2
        shares = found["distribution"].sum(axis=1) / found["distribution"].sum()
        names = [f"{stock:.2g}" for stock in found["rd_grid"][shown]]
        bars = Series("", np.arange(len(names)), shares[shown], "bars")
        plots.append(
            Plot(title, "R&D stock at the node, units of R", "share of firms", [bars], x_names=names)
        )
    return Exhibit("Figure E.3", figures=[Figure("Firms by R&D stock", plots)], notes=[RECONSTRUCTION])


def figure_f4() -> Exhibit:
    spillovers = [-0.054, -0.035, -0.02, -0.015, -0.012, -0.006, 0.0]
    policies = {"R&D subsidy 0.5": {"subsidy": 0.5}, "entry subsidy 0.6": {"entry_subsidy": 0.6}}
    both = [
        np.array(
            [
                [effect("output", policy, **base, spillover=s) for s in spillovers]
                for policy in policies.values()
            ]
        )
        for base in BASES
    ]
    effects = dict(zip(policies, both[0], strict=True))
    crossings = [float(np.interp(0, rd - entry, spillovers)) for rd, entry in both]
    too_large = "It falls with rd_scale, but Tables E.10-E.12 ask for a larger one."
    published = [
        scored(
            "subsidy 0.5 with no spillover: output, %", "3.2", [rd[-1] for rd, _ in both], reason=too_large
        ),
        scored(
            "entry subsidy 0.6 at the other spillovers: output, %, where it is furthest from 1",
            "1",
            [entry[1:][np.abs(entry[1:] - 1).argmax()] for _, entry in both],
            fitted=True,
            reason="The appendix says roughly 1% at each spillover. Ours is fitted at the first, and flat in it.",
        ),
        scored(
            "spillover at which the policies tie",
            "-0.015",
            crossings,
            fitted=True,
            reason="It guided rd_scale, but no one value fits both Figure F.4 and Tables E.10-E.12.",
        ),
    ]
    lines = [Series(label, spillovers, values) for label, values in effects.items()]
    plot = Plot("", "spillover", "change in output, %", lines)
    figure = Figure(
        "Both policies against the spillover", [plot], "Each against a baseline with the same spillover."
    )
    return Exhibit("Figure F.4", figures=[figure], published=published, notes=[RECONSTRUCTION])

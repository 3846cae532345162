"""The baseline, and Tables E.10-E.12."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Published, Series, Table
from firmkernels.models.rd_spillovers import MODEL
from firmkernels.numerics.roots import falling_root
from firmkernels.replication import half_unit, values_of

_INDEXED = ("rd_stock", "firm_mass", "output", "capital", "consumption", "employment", "productivity")
_ROWS = (
    *(f"{name}, baseline = 100" for name in _INDEXED),
    "firms without R&D, %",
    "compensating variation, %",
)
_STAND_IN = "Ours is a continuous stand-in for R = 0, and the result that is most sensitive to the grid."
_COLLATERAL = (
    "In the appendix, indebted entrants fail and output falls. Here none does, and credit raises output."
)
_HALF = {"subsidy": 0.5}

RECONSTRUCTION = (
    "This model is our reconstruction: we have the online appendix, but not the main text or its calibration. "
    "Its form and rd_scale were chosen on these same numbers, so none of them is an independent test."
)
TWICE_AS_ELASTIC = "R&D responds to its price about twice as much in our reconstruction."
NO_MARGINAL_FIRMS = "The published effects come with a change in the number of firms; ours hardly moves."


def _printed(label: str, text: str, ours: float, **details: Any) -> Published:
    return Published(label, float(text), ours, half_unit(text), **details)


def _policy_table(
    title: str, columns: Mapping[str, tuple[dict[str, Any], str]], reasons: Sequence[str]
) -> tuple[Table, list[Published]]:
    """`columns` hold each policy and its printed column; `reasons` go with the rows."""
    values, published, header = [], [], []
    for label, (policy, printed) in columns.items():
        found = solved(budget_neutral=True, **policy)
        ours = [100 + effect(name, policy) for name in _INDEXED]
        ours += [100 * found["share_without_rd"], 100 * found["compensating_variation"]]
        cells = zip(_ROWS, printed.split(), ours, reasons, strict=True)
        published += [_printed(f"{label}: {row}", text, value, reason=why) for row, text, value, why in cells]
        values += [[*map(float, printed.split()), np.nan], [*ours, 100 * found["tau"]]]
        header += [f"{label}: published", f"{label}: ours"]
    return Table(title, [*_ROWS, "budget-neutral tau, %"], header, np.transpose(values)), published


def baseline() -> Exhibit:
    found = solved()
    printed = dict(zip(_INDEXED, ["0.22", "1.31", "0.50", "1.04", "0.44", "0.31", "1.01"], strict=True))
    printed |= {"share_without_rd": "0.423", "entrant_rd_share": "0.14"}
    published = [
        _printed(name, text, found[name], fitted=name != "productivity") for name, text in printed.items()
    ]
    mean_rd = found["rd_stock"] / found["firm_mass"]
    per_firm = "It follows from fitted levels, taking the mean R&D stock; the total gives {:.2f}."
    for name, text in (("output", "0.34"), ("capital", "0.16")):
        reason = per_firm.format(found["rd_stock"] / found[name])
        published.append(
            _printed(f"R&D stock over {name}", text, mean_rd / found[name], fitted=True, reason=reason)
        )
    share = found["rd_spending"] / (MODEL.point()["delta_k"] * found["capital"])
    published.append(
        _printed(
            "R&D spending over capital investment", "0.05", share, reason="The appendix says roughly 5%."
        )
    )
    return Exhibit("Baseline and appendix D", published=published, notes=[RECONSTRUCTION])


def table_e10() -> Exhibit:
    columns = {
        "subsidy -0.05": ({"subsidy": -0.05}, "96.7 99.9 99.98 99.99 100.03 99.95 100.01 44.1 -0.04"),
        "subsidy -0.1": ({"subsidy": -0.1}, "95.1 99.8 99.97 99.98 100.04 99.93 100.01 44.7 -0.06"),
    }
    reasons = [TWICE_AS_ELASTIC, *[NO_MARGINAL_FIRMS] * 6, _STAND_IN, NO_MARGINAL_FIRMS]
    table, published = _policy_table("Taxes on R&D", columns, reasons)
    published.append(
        _printed("subsidy 0.5: rd_stock, %", "18", effect("rd_stock", _HALF), reason=TWICE_AS_ELASTIC)
    )
    published.append(
        _printed(
            "subsidy 0.5: output, %",
            "0.1",
            effect("output", _HALF),
            fitted=True,
            reason="It guided rd_scale.",
        )
    )
    rates = [-0.1, -0.05, 0.05, 0.2, 0.35, 0.5]
    plots = [
        Plot(
            name,
            "R&D subsidy",
            "change from the baseline, %",
            [Series("", rates, [effect(name, {"subsidy": s}) for s in rates])],
        )
        for name in ("rd_stock", "output", "consumption")
    ]
    taus = [100 * solved(subsidy=rate, budget_neutral=True)["tau"] for rate in rates]
    plots.append(Plot("budget-neutral tau", "R&D subsidy", "tax rate, %", [Series("", rates, taus)]))
    return Exhibit(
        "Table E.10",
        [table],
        [Figure("From a tax on R&D to a 50% subsidy", plots)],
        published,
        [RECONSTRUCTION],
    )


def thresholds() -> tuple[float, float]:
    mean_rd = solved()["rd_stock"] / solved()["firm_mass"]
    return mean_rd, 1.5 * mean_rd


def table_e11() -> Exhibit:
    low, high = ({"targeted_threshold": threshold} for threshold in thresholds())
    columns = {
        "mean R": (low, "121.2 101.0 100.17 100.0 99.78 100.40 99.92 29.7 0.32"),
        "1.5 times mean R": (high, "119.6 100.8 100.15 100.1 99.81 100.35 99.92 34.3 0.28"),
    }
    crowded_out = (
        "Here the higher aggregate R&D drives firms below the threshold to none, so the share rises."
    )
    reasons = [TWICE_AS_ELASTIC, *[NO_MARGINAL_FIRMS] * 6, crowded_out, NO_MARGINAL_FIRMS]
    table, published = _policy_table("A 50% subsidy above a threshold", columns, reasons)
    return Exhibit("Table E.11", [table], published=published, notes=[RECONSTRUCTION])


def table_e12() -> Exhibit:
    columns = {
        "theta_rd 0.05": ({"theta_rd": 0.05}, "102.7 99.5 99.9 100.0 99.9 100.0 100.0 41.3 0.04"),
        "theta_rd 0.1": ({"theta_rd": 0.1}, "111.6 98.7 99.7 99.8 99.8 99.8 100.0 39.3 0.05"),
    }
    unit = "It rests on the price of a unit of R&D, which the appendix does not give."
    table, published = _policy_table(
        "R&D as collateral", columns, [unit, *[_COLLATERAL] * 6, _STAND_IN, _COLLATERAL]
    )
    bought = (
        "At these values R&D raises more credit than it costs, so constrained firms buy it as collateral."
    )
    return Exhibit("Table E.12", [table], published=published, notes=[RECONSTRUCTION, bought])


def entry_subsidy() -> Exhibit:
    budget = solved(**_HALF)["subsidies"]
    rate = falling_root(
        lambda rate: 1 - solved(entry_subsidy=rate)["subsidies"] / budget, 0.2, -4.0, 0.0, 0.9, 1e-4
    )
    if rate is None:
        raise RuntimeError("no entry subsidy costs as much as the 50% R&D subsidy")
    policies = {
        "R&D subsidy 0.5": _HALF,
        f"entry subsidy {rate:.3f}": {"entry_subsidy": rate},
        "entry subsidy 0.6": {"entry_subsidy": 0.6},
    }
    names = ("output", "consumption", "firm_mass", "rd_stock")
    values = [
        [solved(**policy)["subsidies"], *(effect(name, policy) for name in names)]
        for policy in policies.values()
    ]
    table = Table(
        "Policies of equal cost", list(policies), ["outlay, goods", *(f"{name}, %" for name in names)], values
    )
    rates = [0.0, 0.2, 0.4, 0.6]
    lines = [Series(name, rates, [effect(name, {"entry_subsidy": rate}) for rate in rates]) for name in names]
    published = [
        _printed("entry subsidy 0.6: output, %", "1", values[2][1], fitted=True),
        _printed(
            "entry subsidy that costs as much as the 50% R&D subsidy, %",
            "60",
            100 * rate,
            reason="The entry cost and its distribution are our assumptions.",
        ),
    ]
    figure = Figure("Entry subsidies", [Plot("", "entry subsidy", "change from the baseline, %", lines)])
    return Exhibit("The entry subsidy of equal cost", [table], [figure], published, [RECONSTRUCTION])


def readings() -> Exhibit:
    """How much rests on the two choices that the appendix leaves most open."""
    bases: dict[str, dict[str, Any]] = {
        "the defaults": {},
        "rd_scale 2.1": {"rd_scale": 2.1},
        "rd_scale 1, the regression's own": {"rd_scale": 1.0},
        "aggregate_rd log_total, rd_scale 7": {"aggregate_rd": "log_total", "rd_scale": 7.0},
    }
    values = [_reading(base | {"cash_nodes": 32, "rd_nodes": 20}) for base in bases.values()]
    columns = [
        "research_level, fitted",
        "subsidy 0.5: rd_stock, %",
        "subsidy 0.5: output, %",
        "the same at spillover 0",
        "theta_rd 0.1: rd_stock, %",
    ]
    note = "Each reading refits research_level alone, to an R&D stock of 0.22, on 32 by 20 nodes."
    table = Table(
        "Other readings", ["published", *bases], columns, [[np.nan, 18, 0.1, 3.2, 11.6], *values], note
    )
    return Exhibit("Sensitivity to the reconstruction", [table], notes=[RECONSTRUCTION])


def _reading(base: dict[str, Any]) -> list[float]:
    def shortfall(log_level: float) -> float:
        return float(1 - solved(research_level=np.exp(log_level), **base)["rd_stock"] / 0.22)

    level = falling_root(shortfall, np.log(85 / base.get("rd_scale", 4.0)), -0.7, 1.0, 6.0, 1e-3)
    if level is None:
        raise RuntimeError(f"research_level cannot be fitted under {base}")
    base = base | {"research_level": float(np.exp(level))}
    return [
        base["research_level"],
        effect("rd_stock", _HALF, **base),
        effect("output", _HALF, **base),
        effect("output", _HALF, **base, spillover=0.0),
        effect("rd_stock", {"theta_rd": 0.1}, **base),
    ]


def solved(keep: str = "", /, **changes: Any) -> dict[str, Any]:
    return values_of(MODEL.solve(MODEL.point(**changes), frozenset([keep] if keep else [])))


def effect(result: str, policy: dict[str, Any], **base: Any) -> float:
    """In per cent, against the same economy and grid without the policy."""
    same_grid = {"targeted_threshold": policy.get("targeted_threshold"), "targeted_subsidy": 0.05}
    return float(100 * (solved(**base | policy)[result] / solved(**base | same_grid)[result] - 1))

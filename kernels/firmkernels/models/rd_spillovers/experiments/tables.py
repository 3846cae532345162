"""The baseline, and Tables E.10-E.12."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Published, Series, Table
from firmkernels.models.rd_spillovers import MODEL
from firmkernels.numerics.roots import falling_root
from firmkernels.protocol import Point
from firmkernels.replication import AS_PUBLISHED, half_unit, values_of, walk_to_paper

_INDEXED = ("rd_stock", "firm_mass", "output", "capital", "consumption", "employment", "productivity")
_ROWS = (
    *(f"{name}, baseline = 100" for name in _INDEXED),
    "firms without R&D, %",
    "compensating variation, %",
)
_SHARE, _GRID_ERROR = len(_INDEXED), 2.5  # the row of firms without R&D, and how far it moves between grids
_BASELINE_SHARE = 42.3  # from which the size and sign of a change in that row are read
_STAND_IN = (
    f"Ours is a continuous stand-in for R = 0, which moves by about {_GRID_ERROR} points between grids. "
    "A smaller gap counts as fitted, since the baseline's share is."
)
_COLLATERAL = (
    "In the appendix, indebted entrants fail and output falls. Here none does, and credit raises output."
)
_HALF = {"subsidy": 0.5}

RECONSTRUCTION = (
    "This model is our reconstruction: we have the online appendix, but not the main text or its calibration. "
    "Its form and rd_scale were chosen on these same numbers, so none of them is an independent test."
)
TWICE_AS_ELASTIC = (
    "R&D responds to its price about twice as much as published if aggregate R&D is a mean, not a total."
)
NO_MARGINAL_FIRMS = "The published effects come with a change in the number of firms; ours hardly moves."
_RESIDUAL = (
    "Ours is firms' mean productivity. The published Y, K and N fit the Solow residual, Y / (K^alpha N^gamma), "
    "so as_published is scored on that."
)
_OTHER_STATISTIC = (
    "The published C and N do not give this row as a consumption equivalent. They fit the fall in utility over "
    "its size, which is what we score. The result compensating_variation is the consumption equivalent."
)
_NO_EXIT_MARGIN = (
    "It guided rd_scale. Once aggregate R&D is a total, output rises only if more young firms survive, "
    "and ours never quit by choice."
)
READING = MODEL.presets[AS_PUBLISHED]
BASES: tuple[Point, Point] = ({}, READING)


def scored(
    label: str, text: str, ours: Sequence[float], chose_reading: bool = False, **details: Any
) -> Published:
    """`ours` has a number for each of BASES. With no main text, any gap may be a wrong guess of ours."""
    details = {
        "cause": "source incomplete",
        "fitted_as_published": chose_reading or details.get("fitted", False),
    } | details
    return Published(
        label, float(text), float(ours[0]), half_unit(text), ours_as_published=float(ours[1]), **details
    )


def _policy_column(policy: dict[str, Any], base: Point) -> list[float]:
    """In the order of _ROWS, and then the Solow residual and the budget-neutral tax."""
    found, point = solved(budget_neutral=True, **{**base, **policy}), MODEL.point(**base)
    both = (found, _untreated(policy, base))
    new, old = (np.log(each["consumption"]) - point["psi"] * each["employment"] for each in both)
    after, before = (
        each["output"] / (each["capital"] ** point["alpha"] * each["employment"] ** point["gamma"])
        for each in both
    )
    indexed = [100 + effect(name, policy, **base) for name in _INDEXED]
    others = (found["share_without_rd"], (old - new) / abs(old), after / before, found["tau"])
    return [*indexed, *(100 * each for each in others)]


def _policy_table(
    title: str,
    columns: Mapping[str, tuple[Callable[[Point], dict[str, Any]], str]],
    reasons: Sequence[str],
    chose_reading: Sequence[int] = (),
) -> tuple[Table, list[Published]]:
    """`columns` hold each base's policy and the printed column. The last two arguments go with the rows."""
    values, published, header = [], [], []
    for label, (policy, printed) in columns.items():
        ours = np.array([_policy_column(policy(base), base) for base in BASES])
        for i, (row, text, why) in enumerate(zip(_ROWS, printed.split(), reasons, strict=True)):
            origin, is_chosen = 100 * (i < len(_INDEXED)), why == _OTHER_STATISTIC
            is_residual = why == _RESIDUAL
            pair = [ours[0, i], ours[1, len(_ROWS) if is_residual else i]]
            chose = i in chose_reading or is_residual
            figure = scored(f"{label}: {row}", text, pair, chose, reason=why, origin=origin, fitted=is_chosen)
            published.append(_within_grid_error(figure) if i == _SHARE else figure)
        values += [[*map(float, printed.split()), np.nan, np.nan], *ours.tolist()]
        header += [f"{label}: {who}" for who in ("published", "ours", AS_PUBLISHED)]
    rows = [*_ROWS, "Solow residual, baseline = 100", "budget-neutral tau, %"]
    return Table(title, rows, header, np.transpose(values)), published


def _within_grid_error(figure: Published) -> Published:
    """So near a figure, ours neither differs nor is evidence."""
    usual, read = (
        ours is not None and abs(ours - figure.paper) <= _GRID_ERROR
        for ours in (figure.ours, figure.ours_as_published)
    )
    return replace(
        figure,
        rounding=_GRID_ERROR,
        origin=_BASELINE_SHARE,
        fitted=usual,
        fitted_as_published=read or figure.fitted_as_published,
    )


def baseline() -> Exhibit:
    both = [solved(**base) for base in BASES]
    printed = dict(zip(_INDEXED, ["0.22", "1.31", "0.50", "1.04", "0.44", "0.31", "1.01"], strict=True))
    printed |= {"share_without_rd": "0.423", "entrant_rd_share": "0.14"}
    published = [
        scored(
            name,
            text,
            [found[name] for found in both],
            fitted=name != "productivity",
            reason="The appendix prints no calibration.",
        )
        for name, text in printed.items()
    ]
    per_firm = "It follows from fitted levels, taking the mean R&D stock; the total gives {:.2f}."
    for name, text in (("output", "0.34"), ("capital", "0.16")):
        ratios = [found["rd_stock"] / found["firm_mass"] / found[name] for found in both]
        reason = per_firm.format(both[0]["rd_stock"] / both[0][name])
        published.append(scored(f"R&D stock over {name}", text, ratios, fitted=True, reason=reason))
    shares = [found["rd_spending"] / (MODEL.point()["delta_k"] * found["capital"]) for found in both]
    published.append(
        scored("R&D spending over capital investment", "0.05", shares, reason="The appendix says roughly 5%.")
    )
    return Exhibit("Baseline and appendix D", published=published, notes=[RECONSTRUCTION])


def table_e10() -> Exhibit:
    columns = {
        "subsidy -0.05": (
            lambda _: {"subsidy": -0.05},
            "96.7 99.9 99.98 99.99 100.03 99.95 100.01 44.1 -0.04",
        ),
        "subsidy -0.1": (lambda _: {"subsidy": -0.1}, "95.1 99.8 99.97 99.98 100.04 99.93 100.01 44.7 -0.06"),
    }
    reasons = [TWICE_AS_ELASTIC, *[NO_MARGINAL_FIRMS] * 5, _RESIDUAL, _STAND_IN, _OTHER_STATISTIC]
    table, published = _policy_table("Taxes on R&D", columns, reasons, [0])
    stock, output = ([effect(name, _HALF, **base) for base in BASES] for name in ("rd_stock", "output"))
    published += [
        scored("subsidy 0.5: rd_stock, %", "18", stock, True, reason=TWICE_AS_ELASTIC),
        scored("subsidy 0.5: output, %", "0.1", output, fitted=True, reason=_NO_EXIT_MARGIN),
    ]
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


def thresholds(**base: Any) -> tuple[float, float]:
    mean_rd = solved(**base)["rd_stock"] / solved(**base)["firm_mass"]
    return mean_rd, 1.5 * mean_rd


def _targeted(which: int) -> Callable[[Point], dict[str, Any]]:
    return lambda base: {"targeted_threshold": thresholds(**base)[which]}


def table_e11() -> Exhibit:
    columns = {
        "mean R": (_targeted(0), "121.2 101.0 100.17 100.0 99.78 100.40 99.92 29.7 0.32"),
        "1.5 times mean R": (_targeted(1), "119.6 100.8 100.15 100.1 99.81 100.35 99.92 34.3 0.28"),
    }
    crowded_out = (
        f"If the current stock decides, more aggregate R&D drives ineligible firms to none. {_STAND_IN}"
    )
    reasons = [TWICE_AS_ELASTIC, *[NO_MARGINAL_FIRMS] * 5, _RESIDUAL, crowded_out, _OTHER_STATISTIC]
    table, published = _policy_table("A 50% subsidy above a threshold", columns, reasons, [0, 7])
    return Exhibit("Table E.11", [table], published=published, notes=[RECONSTRUCTION])


def walk() -> Exhibit:
    def measure(point: Point) -> list[float]:
        targeted = _targeted(0)(point)
        share = 100 * solved(**{**point, **targeted})["share_without_rd"]
        return [
            *(effect(name, _HALF, **point) for name in ("rd_stock", "output")),
            effect("rd_stock", targeted, **point),
            share,
        ]

    # R&D's response depends on its stock, so each step keeps that at 0.22. The product of these two sets it.
    refitted, scale = {**READING, "targeting": "current_stock"}, MODEL.point()["rd_scale"]
    level = float(READING["research_level"]) * float(READING["rd_scale"]) / scale
    unscaled = {"rd_scale": scale, "research_level": level}
    steps: dict[str, Point] = {
        "default": {},
        "aggregate_rd = log_total, and levels refitted": refitted | unscaled,
        "rd_scale = 7, and research_level refitted": refitted,
        "targeting = next_stock": READING,
    }
    paper = {
        "50% subsidy: R&D (%)": 18,
        "output (%)": 0.1,
        "above the mean only: R&D (%)": 21.2,
        "firms without R&D (%)": 29.7,
    }
    chosen_on = (
        "Two steps were chosen on R&D's responses, and the last on Table E.11's R&D and firms without it."
    )
    return walk_to_paper({}, steps, measure, paper, chosen_on)


def table_e12() -> Exhibit:
    columns = {
        "theta_rd 0.05": (lambda _: {"theta_rd": 0.05}, "102.7 99.5 99.9 100.0 99.9 100.0 100.0 41.3 0.04"),
        "theta_rd 0.1": (lambda _: {"theta_rd": 0.1}, "111.6 98.7 99.7 99.8 99.8 99.8 100.0 39.3 0.05"),
    }
    unit = "It rests on the price of a unit of R&D, which the appendix does not give."
    table, published = _policy_table(
        "R&D as collateral", columns, [unit, *[_COLLATERAL] * 5, _RESIDUAL, _STAND_IN, _OTHER_STATISTIC]
    )
    bought = (
        "At these values R&D raises more credit than it costs, so constrained firms buy it as collateral."
    )
    return Exhibit("Table E.12", [table], published=published, notes=[RECONSTRUCTION, bought])


def _entry_subsidy_of_equal_cost(base: Point) -> float:
    budget = solved(**base, **_HALF)["subsidies"]
    rate = falling_root(
        lambda rate: 1 - solved(**base, entry_subsidy=rate)["subsidies"] / budget, 0.2, -4.0, 0.0, 0.9, 1e-4
    )
    if rate is None:
        raise RuntimeError("no entry subsidy costs as much as the 50% R&D subsidy")
    return rate


def entry_subsidy() -> Exhibit:
    rate, rate_as_published = map(_entry_subsidy_of_equal_cost, BASES)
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
        scored(
            "entry subsidy 0.6: output, %",
            "1",
            [effect("output", {"entry_subsidy": 0.6}, **base) for base in BASES],
            fitted=True,
        ),
        scored(
            "entry subsidy that costs as much as the 50% R&D subsidy, %",
            "60",
            [100 * rate, 100 * rate_as_published],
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
    return float(100 * (solved(**base | policy)[result] / _untreated(policy, base)[result] - 1))


def _untreated(policy: Point, base: Point) -> dict[str, Any]:
    return solved(
        **{**base, "targeted_threshold": policy.get("targeted_threshold"), "targeted_subsidy": 0.05}
    )

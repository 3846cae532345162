"""The report's tables: the calibration, and the effects of its policies."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from firmkernels.exhibits import Cause, Exhibit, Published, Table
from firmkernels.models.vintage_adoption import MODEL
from firmkernels.models.vintage_adoption.equilibrium import price_taking, steady_state
from firmkernels.models.vintage_adoption.experiments.common import (
    AGGREGATE,
    CHEAPER_LOANS,
    CREDIT,
    PRESETS,
    SIMPLE,
    TAX_CUT,
    WEIGHTED,
    effects,
    percent,
    results,
)
from firmkernels.models.vintage_adoption.moments import summary
from firmkernels.models.vintage_adoption.results import DERIVED
from firmkernels.protocol import Point
from firmkernels.replication import AS_PUBLISHED, values_of, walk_to_paper

GENERAL = (*WEIGHTED, *AGGREGATE)
TABLE2 = (4.7, 0.1, 4.4, 3.6, 3.6, 9.4, 3.5, 0.2, 1.5, 1.4, 1.4, 6.3)
TABLE3 = (0.8, 0.0, 2.4, 1.7, 1.7, 2.0, -0.7, 1.4, 1.0, 0.3, 0.1, 0.1)
TABLE4_TAX = (-3.8, 0.0, -10.1, -7.2, -7.2, -8.8, 3.5, -6.8, -4.1, 0.6, 1.3, 1.3)
TABLE4_LOANS = (0.2, 0.0, 0.1, 0.1, 0.1, 0.3, 0.1, -0.1, 0.0, 0.1, 0.1, 0.1)
READING = (
    "Ours takes the printed phi of 1.32 for a credit of 32%, as the text does, though eq. 18 makes it 132% and "
    "the tables fit that. They also fit exit on cash flow, unlike eq. 17, and half the R&D cost of eq. 7. "
    "as_published infers all three. It comes near, and we know no cause for the gap that is left."
)
SMALL_PREMIUM = (
    "The premium enters only the exit cutoff, where this change is a thousandth of R&D. The printed firm-level "
    "row has the signs of as_published's simple means, and not of the weighted ones that we score."
)
OUTPUT_NOTE = (
    "The published output moves exactly as capital does, so it omits the efficiency term. "
    "Output in these tables does too: it is the sum of m y."
)
SHOWN = (*PRESETS, AS_PUBLISHED)
HELD = "wage_and_exit"

NEAR = "the report gives no ladder length, and no length meets every target with the printed parameters"
SHOCKS = (
    "the printed shocks give smaller and shorter cycles in these equations, and as_published has no dynamics"
)
TOO_DEAR = (
    "mean adoption of 20% costs at least 14.2 a firm, and a firm of size 69 makes at most 245, "
    "so R&D is at least 5.8% of output and not 2.2%"
)
CAUSES: dict[str, Cause] = {NEAR: "source incomplete", TOO_DEAR: "paper contradicts itself"}
# Each result's published target, its rounding, and the cause of a gap.
TARGETS = {
    "wage": (1.0, 0.005, NEAR),
    "firm_mass": (1.0, 0.005, NEAR),
    "average_size": (69.0, 0.5, NEAR),
    "exit_rate": (0.11, 0.005, NEAR),
    "rd_to_output": (0.022, 0.0005, TOO_DEAR),
    "rel_size_startup": (0.12, 0.005, NEAR),
    "rel_size_young": (0.15, 0.005, NEAR),
    "rel_size_medium": (0.28, 0.005, NEAR),
    "paid_fixed_cost": (0.0, 0.005, NEAR),
}
UNFITTED = {
    "mean_adoption": (0.2, 0.05, TOO_DEAR),
    "startup_exit_ratio": (1.5, 0.05, NEAR),
    "volatility_output": (0.019, 0.0005, SHOCKS),
    "autocorrelation_output": (0.58, 0.005, SHOCKS),
    "volatility_reallocation": (0.079, 0.0005, SHOCKS),
}


def _beside(title: str, names: Sequence[str], columns: Mapping[str, Sequence[float]]) -> Table:
    return Table(title, names, list(columns), np.transpose(list(columns.values())), "Changes in per cent.")


def _as_reported(values: Mapping[str, Any]) -> dict[str, Any]:
    return {**values, "output": values["mean_output"] * values["firm_mass"]}


def _higher_credit(preset: str) -> dict[str, float]:
    """The report's rise of 0.016."""
    return {"tax_credit": MODEL.point(preset)["tax_credit"] + 0.016}


def _reform(
    label: str,
    changes: Callable[[str], Mapping[str, Any]],
    names: Sequence[str],
    paper: Sequence[float],
    reason: str,
    held_out: Collection[str],
) -> tuple[Table, list[Published]]:
    """`changes` gives the reform for a preset. The figures `held_out` had no part in choosing as_published."""
    ours = {
        preset: percent(
            _as_reported(results(preset)), _as_reported(results(preset, **changes(preset))), names
        )
        for preset in SHOWN
    }
    published = [
        Published(
            f"{name}, {label} (%)",
            theirs,
            mine,
            0.05,
            reason=reason,
            ours_as_published=read,
            fitted_as_published=name not in held_out,
        )
        for name, theirs, mine, read in zip(names, paper, ours["printed"], ours[AS_PUBLISHED], strict=True)
    ]
    return _beside(label.capitalize(), names, {"published": paper, **ours}), published


def table2() -> Exhibit:
    table, published = _reform(
        "credit up by 0.016, wage and exit held",
        lambda preset: _higher_credit(preset) | {"hold": HELD},
        (*SIMPLE, *WEIGHTED),
        TABLE2,
        READING,
        (),
    )
    return Exhibit("Table 2: a higher tax credit, with the wage and exit held", [table], published=published)


def table3() -> Exhibit:
    table, published = _reform("credit up by 0.016", _higher_credit, GENERAL, TABLE3, READING, ["wage"])
    return Exhibit("Table 3: a higher tax credit", [table], published=published, notes=[OUTPUT_NOTE])


def table4() -> Exhibit:
    tax, tax_published = _reform("tax of 0.266", lambda _: TAX_CUT, GENERAL, TABLE4_TAX, READING, ["wage"])
    loans, loans_published = _reform(
        "premium of 0.019", lambda _: CHEAPER_LOANS, GENERAL, TABLE4_LOANS, SMALL_PREMIUM, GENERAL
    )
    return Exhibit(
        "Table 4: a lower profit tax, and a lower lending premium",
        [tax, loans],
        published=tax_published + loans_published,
        notes=[OUTPUT_NOTE],
    )


def walk() -> Exhibit:
    shown = ("wage", "weighted_size", "entrants", "firm_mass")

    def measure(point: Point) -> list[float]:
        old = values_of(MODEL.solve({**point, "normalise": True}, frozenset()))
        reformed = {**point, **{name: old[name] for name in DERIVED}, **TAX_CUT}
        return percent(old, values_of(MODEL.solve(reformed, frozenset())), shown)

    steps: dict[str, Mapping[str, Any]] = {"default": {}, "preset printed": MODEL.presets["printed"]}
    for name in ("exit_rule", "n_vintages", "tax_credit", "adoption_cost"):
        value = MODEL.presets[AS_PUBLISHED][name]
        steps[f"{name} = {value}"] = {name: value}
    return walk_to_paper(
        MODEL.point(),
        steps,
        measure,
        {f"tax cut: {name} (%)": TABLE4_TAX[GENERAL.index(name)] for name in shown},
        "Each is scaled to a wage and firm mass of 1. The exit rule and the cost were chosen on Table 1's sizes, "
        "Table 2, and the credit's and the tax cut's rows but for their wages.",
    )


def published_wages() -> Exhibit:
    tables = []
    for title, changes, paper in (("Credit of 0.336", CREDIT, TABLE3), ("Tax of 0.266", TAX_CUT, TABLE4_TAX)):
        columns: dict[str, Sequence[float]] = {"published": paper}
        for preset in PRESETS:
            old = steady_state(MODEL.point(preset))
            wage = summary(old)["wage"] * (1 + paper[GENERAL.index("wage")] / 100)
            new = price_taking(MODEL.point(preset, **changes), old, wage=wage)
            columns[preset] = percent(_as_reported(summary(old)), _as_reported(summary(new)), GENERAL)
        tables.append(_beside(title, GENERAL, columns))
    note = "Given the wage, no row depends on households. The gap stays, so it lies on the firms' side."
    return Exhibit("Where Tables 3 and 4 differ: the published wages, imposed", tables, notes=[note])


def no_tax() -> Exhibit:
    columns = {preset: effects(preset, GENERAL, tau=0.0, tax_credit=0.0) for preset in PRESETS}
    note = "Footnote 26 says that output rises by considerably more than in Table 3."
    return Exhibit("No tax and no credit", [_beside("By preset", GENERAL, columns)], notes=[note])


def partial_tax_cut() -> Exhibit:
    names = (*SIMPLE, *WEIGHTED)
    columns = {preset: effects(preset, names, hold=HELD, **TAX_CUT) for preset in PRESETS}
    note = "Section 4.2 says that every one of these falls."
    return Exhibit(
        "A tax of 0.266, with the wage and exit held", [_beside("By preset", names, columns)], notes=[note]
    )


def elasticity() -> Exhibit:
    step, cells = 1e-5, []
    for preset in SHOWN:
        point, old = MODEL.point(preset), results(preset)
        tau, credit = point["tau"], point["tax_credit"]
        formula = credit * tau / ((point["adoption_curvature"] - 1) * (1 - tau * (1 + credit)))
        moved = [results(preset, tax_credit=credit * (1 + step), hold=hold) for hold in (HELD, "nothing")]
        slopes = [percent(old, new, ["mean_adoption"])[0] / (100 * step) for new in moved]
        cells.append([formula, *slopes])
    columns = ("eq. 25: values held", "wage and exit held", "general equilibrium")
    return Exhibit(
        "The elasticity of adoption to the tax credit", [Table("Of mean adoption", SHOWN, columns, cells)]
    )


def _startup_exit_ratio(values: Mapping[str, Any]) -> float:
    """Startups' exit rate over young firms', with falls from the last rung."""
    active, survival = values["distribution"][:2], values["survival_policy"][:2]
    present = (active / survival).sum(axis=1)
    lasting = active.sum(axis=1) - active[:, -1] * (1 - values["adoption_policy"][:2, -1])
    startups, young = 1 - lasting / present
    return float(startups / young)


def table1() -> Exhibit:
    ours, paper = (
        {preset: results(preset, dynamics=preset in PRESETS) for preset in SHOWN},
        TARGETS | UNFITTED,
    )
    for values in ours.values():
        values["startup_exit_ratio"] = _startup_exit_ratio(values)
    cells = [[paper[name][0], *(ours[preset][name] for preset in PRESETS)] for name in paper]
    return Exhibit(
        "Table 1: calibration targets",
        [Table("Targets and the model's moments", list(paper), ["published", *PRESETS], cells)],
        published=[
            Published(
                name,
                value,
                ours["printed"][name],
                rounding,
                fitted=name in TARGETS,
                reason=reason,
                cause=CAUSES.get(reason, "unexplained"),
                ours_as_published=ours[AS_PUBLISHED].get(name, np.nan),
                fitted_as_published=name in ("wage", "firm_mass") or "size" in name,
            )
            for name, (value, rounding, reason) in paper.items()
        ],
        notes=[
            "The first nine rows are fitted: `calibrated` refits nine parameters to them, and `printed` "
            "takes the ladder length that comes closest. In every table, the score is that of `printed`.",
        ],
    )


def ladder_length() -> Exhibit:
    names = ("wage", "output", "firm_mass", "average_size", "exit_rate", "rd_to_output", "ladder_exit_share")
    tables = []
    for preset, lengths in zip(PRESETS, ((5, 6, 7, 8, 10, 20, 60), (10, 20, 30, 40, 60, 120)), strict=True):
        solved = [results(preset, n_vintages=length) for length in lengths]
        cells = [[values[name] for name in names] for values in solved]
        tables.append(Table(f"Preset {preset}", [f"{length} rungs" for length in lengths], names, cells))
    return Exhibit("Sensitivity to the length of the ladder", tables)

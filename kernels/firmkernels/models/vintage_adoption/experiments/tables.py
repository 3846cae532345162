"""The report's tables: the calibration, and the effects of its policies."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from firmkernels.exhibits import Exhibit, Published, Table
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

GENERAL = (*WEIGHTED, *AGGREGATE)
TABLE2 = (4.7, 0.1, 4.4, 3.6, 3.6, 9.4, 3.5, 0.2, 1.5, 1.4, 1.4, 6.3)
TABLE3 = (0.8, 0.0, 2.4, 1.7, 1.7, 2.0, -0.7, 1.4, 1.0, 0.3, 0.1, 0.1)
TABLE4_TAX = (-3.8, 0.0, -10.1, -7.2, -7.2, -8.8, 3.5, -6.8, -4.1, 0.6, 1.3, 1.3)
TABLE4_LOANS = (0.2, 0.0, 0.1, 0.1, 0.1, 0.3, 0.1, -0.1, 0.0, 0.1, 0.1, 0.1)
FIRM_SIDE = (
    "no reading tried gives it: at the published wage, old firms' survival moves far more than printed"
)
SMALL_PREMIUM = "the premium enters only the exit cutoff, where this change is a thousandth of R&D"
LARGER_CREDIT = "the table is nearest to a credit of 0.386 (1.32 x 1.05), though the text says 0.336"
OUTPUT_NOTE = (
    "The published output moves exactly as capital does, as it must if it omits the efficiency term. "
    "Compare it with our capital as well as our output."
)
HELD = "wage_and_exit"

NEAR = "the report gives no ladder length, and no length meets every target with the printed parameters"
SHOCKS = "the printed shocks give smaller and shorter cycles in these equations"
# Each result's published target, its rounding, and the cause of a gap.
TARGETS = {
    "wage": (1.0, 0.005, NEAR),
    "firm_mass": (1.0, 0.005, NEAR),
    "average_size": (69.0, 0.5, NEAR),
    "exit_rate": (0.11, 0.005, NEAR),
    "rd_to_output": (0.022, 0.0005, "the printed adoption cost fits this target only on a long ladder"),
    "rel_size_startup": (0.12, 0.005, NEAR),
    "rel_size_young": (0.15, 0.005, NEAR),
    "rel_size_medium": (0.28, 0.005, NEAR),
    "paid_fixed_cost": (0.0, 0.005, NEAR),
}
UNFITTED = {
    "mean_adoption": (0.2, 0.05, "at the printed cost, a mean of 20% would take a tenth of output, not 2.2%"),
    "volatility_output": (0.019, 0.0005, SHOCKS),
    "autocorrelation_output": (0.58, 0.005, SHOCKS),
    "volatility_reallocation": (0.079, 0.0005, SHOCKS),
}


def _beside(title: str, names: Sequence[str], columns: Mapping[str, Sequence[float]]) -> Table:
    return Table(title, names, list(columns), np.transpose(list(columns.values())), "Changes in per cent.")


def _published(
    label: str,
    names: Sequence[str],
    paper: Sequence[float],
    ours: Sequence[float],
    reason: str,
    fitted: bool = False,
) -> list[Published]:
    return [
        Published(f"{name}, {label} (%)", theirs, mine, 0.05, fitted, reason=reason)
        for name, theirs, mine in zip(names, paper, ours, strict=True)
    ]


def _reform(
    label: str, changes: Mapping[str, Any], paper: Sequence[float], reason: str
) -> tuple[Table, list[Published]]:
    ours = {preset: effects(preset, GENERAL, **changes) for preset in PRESETS}
    table = _beside(label.capitalize(), GENERAL, {"published": paper, **ours})
    return table, _published(f"{label}, printed", GENERAL, paper, ours["printed"], reason)


def table2() -> Exhibit:
    names = (*SIMPLE, *WEIGHTED)
    ours = {
        f"{preset}, {credit}": effects(preset, names, tax_credit=credit, hold=HELD)
        for credit in (0.336, 0.386)
        for preset in PRESETS
    }
    return Exhibit(
        "Table 2: a higher tax credit, with the wage and exit held",
        [_beside("By preset and credit", names, {"published": TABLE2, **ours})],
        published=_published(
            "printed, credit 0.386", names, TABLE2, ours["printed, 0.386"], LARGER_CREDIT, True
        ),
        notes=["A credit of 0.386 is our inference, so those columns count as fitted."],
    )


def table3() -> Exhibit:
    table, published = _reform("credit of 0.336", CREDIT, TABLE3, FIRM_SIDE)
    return Exhibit("Table 3: a higher tax credit", [table], published=published, notes=[OUTPUT_NOTE])


def table4() -> Exhibit:
    tax, tax_published = _reform("tax of 0.266", TAX_CUT, TABLE4_TAX, FIRM_SIDE)
    loans, loans_published = _reform("premium of 0.019", CHEAPER_LOANS, TABLE4_LOANS, SMALL_PREMIUM)
    return Exhibit(
        "Table 4: a lower profit tax, and a lower lending premium",
        [tax, loans],
        published=tax_published + loans_published,
        notes=[OUTPUT_NOTE],
    )


def published_wages() -> Exhibit:
    tables = []
    for title, changes, paper in (("Credit of 0.336", CREDIT, TABLE3), ("Tax of 0.266", TAX_CUT, TABLE4_TAX)):
        columns: dict[str, Sequence[float]] = {"published": paper}
        for preset in PRESETS:
            old = steady_state(MODEL.point(preset))
            wage = summary(old)["wage"] * (1 + paper[GENERAL.index("wage")] / 100)
            new = price_taking(MODEL.point(preset, **changes), old, wage=wage)
            columns[preset] = percent(summary(old), summary(new), GENERAL)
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
    for preset in PRESETS:
        point, old = MODEL.point(preset), results(preset)
        tau, credit = point["tau"], point["tax_credit"]
        formula = credit * tau / ((point["adoption_curvature"] - 1) * (1 - tau * (1 + credit)))
        moved = [results(preset, tax_credit=credit * (1 + step), hold=hold) for hold in (HELD, "nothing")]
        slopes = [percent(old, new, ["mean_adoption"])[0] / (100 * step) for new in moved]
        cells.append([formula, *slopes])
    columns = ("eq. 25: values held", "wage and exit held", "general equilibrium")
    return Exhibit(
        "The elasticity of adoption to the tax credit", [Table("Of mean adoption", PRESETS, columns, cells)]
    )


def table1() -> Exhibit:
    ours, paper = {preset: results(preset, dynamics=True) for preset in PRESETS}, TARGETS | UNFITTED
    cells = [[paper[name][0], *(ours[preset][name] for preset in PRESETS)] for name in paper]
    return Exhibit(
        "Table 1: calibration targets",
        [Table("Targets and the model's moments", list(paper), ["published", *PRESETS], cells)],
        published=[
            Published(
                f"{name}, {preset}", value, ours[preset][name], rounding, name in TARGETS, reason=reason
            )
            for preset in PRESETS
            for name, (value, rounding, reason) in paper.items()
        ],
        notes=[
            "The first nine rows are fitted: `calibrated` refits nine parameters to them, and `printed` "
            "takes the ladder length that comes closest.",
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

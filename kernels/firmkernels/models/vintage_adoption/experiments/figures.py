"""Figures 1 and C.1 to C.3, and the distribution of firms."""

from collections.abc import Sequence

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Series
from firmkernels.models.vintage_adoption.experiments.common import (
    AGGREGATE,
    PRESETS,
    WEIGHTED,
    effects,
    results,
    title_of,
)
from firmkernels.models.vintage_adoption.parameters import AGES

CHOICES = ("employment_policy", "capital_policy", "adoption_policy", "survival_policy")
CREDITS = np.linspace(0, 1, 26)
SHOWN = 30  # rungs; hardly any firm stands beyond them
CHANGE, GAMMA = "change (%)", "productivity over the frontier's"
WAGE_NOTE = "The report has employment, capital and survival rise, as its wage falls. Here the wage rises."


def _choices(preset: str, lines: dict[str, tuple[float, int]]) -> Figure:
    """Each line is a credit and an age class."""
    gamma = results(preset)["productivity"][:SHOWN]
    moved = {credit: effects(preset, CHOICES, tax_credit=credit) for credit, _ in lines.values()}
    plots = []
    for i, name in enumerate(CHOICES):
        series = [
            Series(label, gamma, moved[credit][i][age, : len(gamma)])
            for label, (credit, age) in lines.items()
        ]
        plots.append(Plot(title_of(name.removesuffix("_policy")), GAMMA, CHANGE, series))
    return Figure(f"Preset {preset}", plots)


def figure1() -> Exhibit:
    lines = {name: (0.336, age) for age, name in enumerate(AGES)}
    notes = [WAGE_NOTE, "Startups stand only at the frontier; the rest of their line is what they would do."]
    figures = [_choices(preset, lines) for preset in PRESETS]
    return Exhibit("Figure 1: a credit of 0.336, firm by firm", figures=figures, notes=notes)


def figure_c1() -> Exhibit:
    lines = {f"credit {credit}": (credit, AGES.index("old")) for credit in (0.336, 0.4, 0.5, 0.64)}
    figures = [_choices(preset, lines) for preset in PRESETS]
    return Exhibit("Figure C.1: larger credits, for old firms", figures=figures, notes=[WAGE_NOTE])


def _against_credit(title: str, names: Sequence[str]) -> Figure:
    moved = {p: np.array([effects(p, names, tax_credit=credit) for credit in CREDITS]) for p in PRESETS}
    plots = [
        Plot(
            title_of(name.removeprefix("weighted_")),
            "tax credit",
            CHANGE,
            [Series(preset, CREDITS, moved[preset][:, i]) for preset in PRESETS],
        )
        for i, name in enumerate(names)
    ]
    return Figure(title, plots, "Changes from a credit of 0.32.")


def figure_c2() -> Exhibit:
    figure = _against_credit("Employment-weighted means", WEIGHTED)
    note = "The report finds productivity slightly U-shaped in the credit."
    return Exhibit("Figure C.2: the average firm against the credit", figures=[figure], notes=[note])


def figure_c3() -> Exhibit:
    return Exhibit(
        "Figure C.3: aggregates against the credit", figures=[_against_credit("Aggregates", AGGREGATE)]
    )


def distributions() -> Exhibit:
    plots = []
    for preset in PRESETS:
        values = results(preset)
        for what, name in (("Firms", "distribution"), ("Workers", "employment_distribution")):
            shares = 100 * values[name][:, :SHOWN]
            rungs = np.arange(shares.shape[1])
            series = [Series(AGES[0], rungs[:1], shares[0, :1], "points")]
            series += [Series(AGES[age], rungs, shares[age]) for age in range(1, len(AGES))]
            plots.append(Plot(f"{what}, {preset}", "rungs behind the frontier", "share (%)", series))
    return Exhibit("Firms by rung and age", figures=[Figure("Steady states", plots)])

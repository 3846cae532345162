import math

import numpy as np
import pytest
from benchmarks.plain import vintage_adoption as plain
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from tests.vintage_adoption.solving import EXOGENOUS, MIX, VARIANTS, attempt, label, solved, walras_gap

from firmkernels.models.vintage_adoption import MODEL

CORE = ("wage", "output", "firm_mass", "employment", "exit_rate")
EK = 0.33 * 0.8


def core(**changes):
    values = solved(**changes)
    return np.array([values[name] for name in CORE])


def test_the_default_meets_the_targets_of_table_1():
    solution = attempt()
    assert (solution.status, solution.warning) == ("ok", "")
    for name, target in {**MODEL.fit.targets, "wage": 1, "firm_mass": 1}.items():
        assert solution.values[name] == approx(target, rel=1e-5, abs=1e-5)
    assert set(solution.values) == {item.name for item in MODEL.results if not item.needs}


def test_the_printed_preset_rests_on_its_ladder_and_says_so():
    solution = attempt("printed")
    assert "n_vintages" in solution.warning
    expected = {"wage": 0.99998, "output": 140.878, "average_size": 63.16, "ladder_exit_share": 0.9295}
    assert {name: solution.values[name] for name in expected} == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        *EXOGENOUS,
        {"tax_credit": 0.336},
        {"tau": 0.266},
        {"adoption_curvature": 2.3, "adoption_cost": 600, "n_vintages": 25},
    ],
    ids=label,
)
def test_agrees_with_plain_iteration(changes):
    ours = solved(**changes)
    theirs = plain.solve(MODEL.point(**changes), bracket=(0.98 * ours["wage"], 1.03 * ours["wage"]))
    assert {name: ours[name] for name in theirs} == approx(theirs, rel=1e-9)


@pytest.mark.parametrize("changes", VARIANTS, ids=label)
def test_walras_law(changes):
    assert abs(walras_gap(solved(**changes), MODEL.point(**changes))) < 1e-9


@settings(max_examples=100, deadline=None)
@given(
    st.fixed_dictionaries(
        {
            "tau": st.floats(0, 0.35),
            "tax_credit": st.floats(0, 0.6),
            "tfp": st.floats(3, 6),
            "adoption_curvature": st.floats(1.8, 3),
            "small_firm_credit": st.floats(0, 0.2),
            "n_vintages": st.integers(5, 80),
            "trend_in_capital": st.booleans(),
            "entry_cost_in_goods": st.booleans(),
            **{name: st.floats(0, 1) for name in MIX},
        }
    )
)
def test_any_economy_clears_its_markets_and_replaces_its_exits(changes):
    values = solved(**changes)
    assert abs(walras_gap(values, MODEL.point(**changes))) < 1e-9
    active = values["distribution"] * values["firm_mass"]
    quits = np.sum(active / values["survival_policy"] - active)
    falls = active[:, -1] @ (1 - values["adoption_policy"][:, -1])
    assert quits + falls == approx(values["entrants"], rel=1e-9)
    assert values["distribution"].min() >= 0
    assert values["employment_distribution"].sum() == approx(1)


@pytest.mark.parametrize("changes", VARIANTS, ids=label)
def test_a_larger_population_scales_quantities(changes):
    point = MODEL.point(**changes)
    powers = {"potential_entrants": 1, "reference_employment": 1, "labor_disutility": -1}
    larger = {name: point[name] * 3.0**power for name, power in powers.items()}
    assert core(**changes | larger) == approx(core(**changes) * [1, 3, 3, 3, 1], rel=1e-9)


@pytest.mark.parametrize("changes", [each for each in VARIANTS if "rd_labor_share" not in each], ids=label)
@pytest.mark.parametrize("scale", [0.01, 40.0])
def test_the_unit_of_goods_does_not_matter(changes, scale):
    point = MODEL.point(**changes)
    names = [name for name in point if name.startswith(("efficiency_", "fixed_cost_", "adoption_cost"))]
    scaled = {name: point[name] * scale for name in names} | {"tfp": point["tfp"] * scale ** (1 - EK)}
    assert core(**changes | scaled) == approx(core(**changes) * [scale, scale, 1, 1, 1], rel=1e-9)


TREND = math.exp(0.02 / (1 - EK))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"trend_in_capital": True, "delta": 1 - 0.9 * TREND, "tfp": 4.23321 * TREND**EK}, {}),
        ({"tau": 0, "tax_credit": 0.9, "small_firm_credit": 0.3}, {"tau": 0}),
        ({"small_firm_credit": 0.1, "small_firm_size": 1e9}, {"tax_credit": 0.42}),
        ({"entry_loan_cost": 0.25}, {"potential_entrants": 51.1141 / 1.25}),
        ({"subsidy": 0.2}, {"tax_credit": 0.32 + 0.2 * 0.6304 / 0.28}),
        ({"log_tfp": 0.1}, {"tfp": 4.23321 * math.exp(0.1)}),
    ],
    ids=label,
)
@pytest.mark.parametrize("also", [{}, {"inverse_frisch": 0.7, "entrant_premium": 0.1}], ids=label)
def test_equivalent_economies(one, other, also):
    assert core(**one, **also) == approx(core(**other, **also), rel=1e-9)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"tax_credit": 0.336}, {"wage": 0.08, "entrants": 0.51, "weighted_rd": 0.96}),
        ({"tau": 0.266}, {"wage": 0.23, "firm_mass": 1.31, "weighted_adoption": -2.12}),
        ({"tax_credit": 0.386, "hold": "wage_and_exit"}, {"wage": 0, "mean_adoption": 3.67, "mean_rd": 7.35}),
        ({"small_firm_credit": 0.1}, {"wage": 0.36, "output": 0.10, "entrants": 3.33}),
        ({"inverse_frisch": 1, "tau": 0.266}, {"wage": 0.236, "employment": 0.132}),
        ({"rd_labor_share": 1}, {"wage": 0.171, "output": -2.81}),
        ({"entry_loan_cost": 0.05}, {"wage": -0.33, "entrants": -3.55}),
    ],
    ids=label,
)
def test_effects_in_per_cent_keep_their_recorded_figures(changes, expected):
    """Recorded figures: see "Where the tests' numbers come from" in docs/development.md."""
    old, new = solved(), solved(**changes)
    assert {name: 100 * (new[name] / old[name] - 1) for name in expected} == approx(expected, abs=0.005)


def test_partial_equilibrium_holds_what_it_names():
    old, wage, both = solved(), solved(tau=0.25, hold="wage"), solved(tau=0.25, hold="wage_and_exit")
    assert wage["wage"] == both["wage"] == old["wage"]
    assert both["survival_policy"] == approx(old["survival_policy"], rel=1e-12)
    assert wage["exit_rate"] < 0.99 * both["exit_rate"]
    assert core(tau=0.25, reference_tau=0.25, hold="wage_and_exit") == approx(core(tau=0.25), rel=1e-9)


@pytest.mark.parametrize(
    ("changes", "rate"), [({}, 0.02), ({"tax_credit": 0.336}, 0.020108), ({"tau": 0.266}, 0.019364)]
)
def test_endogenous_growth(changes, rate):
    values = solved(innovation_step=0.107679, **changes)
    assert values["frontier_rate"] == approx(rate, abs=5e-7)
    successes = values["mean_adoption"] + values["distribution"][0, 0]
    assert math.expm1(values["frontier_rate"]) == approx(0.107679 * successes, rel=1e-8)


@pytest.mark.parametrize("changes", VARIANTS, ids=label)
def test_normalising_derives_parameters_that_give_a_wage_and_mass_of_one(changes):
    fitted = solved(normalise=True, **changes)
    frozen = solved(**changes | {name: fitted[name] for name in MODEL.fit.derived})
    assert (frozen["wage"], frozen["firm_mass"], frozen["output"]) == approx(
        (1, 1, fitted["output"]), rel=1e-8
    )


@pytest.mark.parametrize(
    ("changes", "status", "cause"),
    [
        ({"tau": 0.5, "tax_credit": 1}, "invalid", "R&D is free"),
        ({"small_firm_credit": 3}, "invalid", "R&D is free"),
        ({"delta": -0.5}, "invalid", "rental rate"),
        ({"normalise": True, "tfp": 8}, "no_equilibrium", "never exit"),
        ({"normalise": True, "efficiency_young": 1.5}, "no_equilibrium", "efficiency"),
        ({"hold": "wage", "dynamics": True}, "invalid", "hold"),
    ],
)
def test_failures_name_their_cause(changes, status, cause):
    solution = attempt(**changes)
    assert solution.status == status
    assert cause in solution.message

import math
from collections import Counter

import numpy as np
import pytest
from benchmarks.long_shadows import random_points
from benchmarks.plain import long_shadows as plain
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import fsolve
from tests.long_shadows.solving import solution, solved

from firmkernels.models.long_shadows import MODEL
from firmkernels.models.long_shadows.economy import Economy
from firmkernels.models.long_shadows.equilibrium import FreeEntryCurve

UNCHANGED = ("growth", "exit_rate", "wage", "output")


@settings(max_examples=15, deadline=None)
@given(st.floats(3.5, 5), st.floats(0.03, 0.06), st.floats(0.08, 0.15), st.floats(0, 0.02))
def test_one_age_has_a_closed_form(eta, step, death, mean):
    e, cost, sd = eta - 1, 2.07, 0.07
    profit, jump = (eta / e) ** -e / eta, (1 + step) ** e

    def conditions(unknowns):
        value, chance, growth = unknowns
        d = 0.96 * (1 - death) * (1 + growth) ** -e
        index = (1 - death) * (1 + chance * (jump - 1)) + death * jump * math.exp(
            e * mean + (e * sd) ** 2 / 2
        )
        bellman = profit + d * value + cost * chance**2 - value
        return [bellman, d * (jump - 1) * value / (2 * cost) - chance, index - (1 + growth) ** e]

    deaths = {f"death_{age}": death for age in ("young", "medium", "old")}
    ours = solved("one_age", normalise=True, eta=eta, step=step, prototype_mean=mean, **deaths)
    assert ours["growth"] == approx(fsolve(conditions, [0.7, 0.03, 0.01], xtol=1e-12)[2], abs=2e-8)
    assert [ours["exit_rate"], ours["firm_mass"]] == approx([death, (eta / e) ** e])


@pytest.mark.parametrize(
    ("preset", "growth"), [("baseline", 0.007493), ("refit", 0.006155), ("one_age", 0.007850)]
)
def test_presets_are_normalised(preset, growth):
    ours = solved(preset)
    assert [ours["wage"], ours["output"]] == approx([1, 1], abs=1e-4)
    assert ours["growth"] == approx(growth, abs=5e-7)


def test_baseline_moments_keep_their_recorded_figures():
    """Recorded figures: see "Where the tests' numbers come from" in docs/development.md."""
    ours = solved()
    expected = {
        "exit_rate": 0.0987,
        "exit_rate_young": 0.1639,
        "exit_rate_medium": 0.0796,
        "entrant_exit_rate": 0.1052,
        "profit_share": 0.1231,
        "size_premium_medium": 1.4435,
        "size_premium_old": 2.0138,
        "entrant_productivity": 1.0500,
        "entrant_growth_share": 0.537,
        "consumption": 0.58053,
        "firm_mass": 2.33564,
        "entrant_mass": 1.29258,
        "tail_ratio": 0.99689,
    }
    assert {name: ours[name] for name in expected} == approx(expected, abs=5e-5)


def test_freezing_what_normalise_derives_returns_the_same_economy():
    changes = {"step": 0.05, "eta": 2.2, "subsidy": 0.1, "death_old": 0.01}
    normal = solved(normalise=True, **changes)
    frozen = solved(**changes, **{name: normal[name] for name in MODEL.fit.derived})
    assert frozen == approx(normal, rel=1e-5, abs=1e-12)
    assert [frozen["wage"], frozen["output"]] == approx([1, 1], abs=1e-8)


def test_dearer_entrant_rd_offsets_cheaper_entry():
    base, other = solved(), solved(rd_cost_entrant=2.1, entry_cost=0.0439 / 2)
    assert all(other[name] == approx(base[name], rel=1e-8) for name in (*UNCHANGED, "consumption"))


def test_a_subsidy_acts_like_cheaper_rd_but_must_be_paid_for():
    paid, cheap = solved(subsidy=0.2), solved(rd_cost=0.8 * 0.95, rd_cost_entrant=0.8 * 1.05)
    assert all(paid[name] == approx(cheap[name], rel=1e-8) for name in UNCHANGED)
    assert paid["rd_to_output"] == approx(cheap["rd_to_output"] / 0.8)
    assert cheap["consumption"] - paid["consumption"] == approx(0.2 * paid["rd_to_output"] * paid["output"])


@pytest.mark.parametrize("grid", [{"nodes": 200}, {"nodes": 201, "grid_width": 4}])
def test_the_grid_does_not_matter(grid):
    assert solved(**grid)["growth"] == approx(solved()["growth"], abs=1e-8)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"subsidy": 0.1},
        {"rd_curvature": 2.3, "risk_aversion": 2, "death_old": 0.02, "log_tfp": 0.03, "prototype_mean": 0.01},
    ],
)
def test_a_plain_solver_agrees(changes):
    slow, ours = plain.solve(MODEL.point(**changes)), solved(**changes)
    assert {name: ours[name] for name in slow} == approx(slow, rel=1e-6)


def test_the_root_on_the_rising_side_is_taken_even_beside_the_trough():
    near, nearer = solved(labor_supply=0.4701), solved(labor_supply=0.47)
    slope = math.log(0.4701 / 0.47) / math.log(near["wage"] / nearer["wage"])
    assert 0 < nearer["labor_slope"] < slope < near["labor_slope"]


@pytest.mark.parametrize(
    ("changes", "status", "cause"),
    [
        ({"labor_supply": 0.468}, "no_equilibrium", "every wage"),
        ({"entry_cost": 0.078}, "no_equilibrium", "every wage"),
        ({"rd_cost_entrant": 1.85}, "no_equilibrium", "every wage"),
        ({"step": 0.08}, "no_equilibrium", "outgrow"),
        ({"rd_cost": 0.46}, "no_equilibrium", "outgrow"),
        ({"subsidy": 0.6}, "no_equilibrium", "outgrow"),
        (
            {"normalise": True, "efficiency_young": -3, "efficiency_medium": -3},
            "no_equilibrium",
            "wrong root",
        ),
        ({"grid_width": 0.5}, "off_grid", "edge"),
        ({"prototype_sd": 0.02}, "off_grid", "spacing"),
        ({"dynamics": True, "rho_z": 0.99}, "not_converged", "horizon"),
        ({"dynamics": True, "labor_supply": 0.47}, "not_converged", "horizon"),
    ],
)
def test_meaningless_numbers_are_refused(changes, status, cause):
    found = solution(**changes)
    assert (found.status, cause in found.message) == (status, True), found.message


def test_random_economies_are_solved_or_classified():
    points = random_points(300)
    found = [MODEL.solve(point, frozenset()) for point in points]
    assert set(Counter(each.status for each in found)) == {"ok", "no_equilibrium", "off_grid"}
    assert all(np.isfinite(list(each.values.values())).all() for each in found)
    rootless = [point for point, each in zip(points, found, strict=True) if "every wage" in each.message]
    for point in rootless[:8]:
        curve = FreeEntryCurve(Economy(point))
        with np.errstate(all="ignore"):
            assert min(curve.excess(x) for x in np.arange(0.5, -2.5, -0.1)) > 0


def test_every_declared_result_is_returned():
    ours = solved(keep=("distribution", "policies", "classes"), dynamics=True)
    sizes = {"age": 3, "age_class": 3, "size_class": 4, "node": 101}
    assert {name: np.shape(value) for name, value in ours.items()} == {
        item.name: tuple(sizes[dim] for dim in item.dims) for item in MODEL.results
    }
    workers = ours["firm_mass"] * (ours["distribution"] * ours["employment_policy"]).sum()
    assert workers + ours["entrant_mass"] * ours["entry_cost"] == approx(ours["labor_supply"])

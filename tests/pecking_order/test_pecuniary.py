"""Appendix F: the planner who also counts its effect on the wage and the interest rate."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from tests.pecking_order.allocation import Allocation
from tests.pecking_order.solving import solution, solved

from firmkernels.errors import InputError
from firmkernels.models.pecking_order import MODEL
from firmkernels.models.pecking_order.simulate import simulate
from firmkernels.models.pecking_order.transition import find_path
from firmkernels.numerics.fake_news import finite_differences
from firmkernels.protocol import Change

PLAIN, FULL = {"planner": True}, {"planner": True, "pecuniary": True}
ECONOMIES = {"labour": MODEL.point("labour", frisch=0.8, labour_supply=66.0), "none": MODEL.point()}
# Ways to depart from a year's rule, and the years in which they are tried.
DEPARTURES = {
    "hiring": (
        lambda r, e: r._replace(markdown=r.markdown + e, exit_markdown=r.exit_markdown + e),
        range(2, 8),
    ),
    "hiring in year 0": (lambda r, e: r._replace(markdown=r.markdown + e), [0]),
    "hiring by the poor": (lambda r, e: r._replace(markdown=r.markdown + e * (r.worth < 8)), range(6)),
    "R&D": (lambda r, e: r._replace(rd=r.rd * (1 + 5 * e)), range(6)),
    "investment in year 0": (lambda r, e: r._replace(most=r.most * (1 + e)), [0]),
    "investment in year 1": (lambda r, e: r._replace(most=r.most * (1 + e)), [1]),
}


def attempt(base, changes, years=100, **shape):
    return MODEL.transition(base, base | changes, Change(years, **shape), frozenset({"social_prices"}))


def travelled(base, changes):
    found = attempt(base, changes)
    assert found.status == "ok", found.message
    return found.values


@cache
def allocation(economy, pecuniary):
    return Allocation(ECONOMIES[economy], ECONOMIES[economy] | PLAIN | {"pecuniary": pecuniary})


def best_step(plan, departure):
    """Where welfare peaks along a departure, from the parabola through three points."""
    change, years = DEPARTURES[departure]
    down, centre, up = (
        plan.welfare([change(rule, size) if t in years else rule for t, rule in enumerate(plan.rules)])
        for size in (-0.01, 0, 0.01)
    )
    assert down + up < 2 * centre
    return 0.005 * (up - down) / (2 * centre - up - down)


@pytest.mark.parametrize(
    ("economy", "departure"),
    [(e, d) for e in ECONOMIES for d in DEPARTURES if e == "labour" or "hiring" not in d],
)
def test_no_small_departure_raises_welfare(economy, departure):
    """The bounds are the error of `Allocation`, which ends at 60 years and so cuts off some of R&D's return."""
    assert abs(best_step(allocation(economy, True), departure)) < (0.005 if departure == "R&D" else 0.002)


@pytest.mark.parametrize("departure", ["hiring", "hiring by the poor", "R&D", "investment in year 0"])
def test_the_same_departures_improve_on_the_plain_planner(departure):
    assert abs(best_step(allocation("labour", False), departure)) > 0.008


def test_its_welfare_is_above_that_of_the_plain_planners_rules_with_the_same_entrants():
    full, plain = allocation("labour", True), allocation("labour", False)
    assert full.welfare(full.rules) > full.welfare(plain.rules[:15] + full.rules[15:]) + 1e-4


@pytest.mark.parametrize("preset", [None, "labour"])
def test_welfare_gain_is_no_lower_where_neither_planner_overlooks_anything(preset):
    """Without R&D, and with entrants of a fixed size, entrants and labour's efficiency really are given."""
    base = MODEL.point(preset, eta0=0.03, entrants_in_levels=True, entrant_capital=0.5)
    plain, full = (travelled(base, planner)["welfare_gain"] for planner in (PLAIN, FULL))
    assert plain == approx(0, abs=1e-8)
    assert full > 1e-4


def test_welfare_gain_is_the_households_utility_summed_year_by_year():
    base, later = ECONOMIES["labour"], np.arange(1, 2000)
    old, new, path = solved(**base), solved(**base | FULL), travelled(base, FULL)
    eaten = np.log(path["consumption_path"] * path["trend_path"] / old["consumption"])
    eaten = np.append(eaten, eaten[-1] + later * np.log((1 + new["growth"]) / (1 + old["growth"])))
    hours = np.append(path["hours_path"], np.full(len(later), new["hours"]))
    toil = 66 * ((hours / 66) ** 2.25 - (old["hours"] / 66) ** 2.25) / 2.25
    weights = (1 - base["beta"]) * base["beta"] ** np.arange(len(eaten))
    assert path["welfare_gain"] == approx(np.expm1(weights @ (eaten - toil)), rel=1e-5)


def test_without_labour_it_has_the_plain_planners_long_run():
    """Section 7: the interest rate's externality does not change the planner's long-run choices."""
    plain, full = (solved(keep=["distribution"], moments=True, **planner) for planner in (PLAIN, FULL))
    for name, value in plain.items():
        assert full[name] == approx(value, rel=1e-6, abs=1e-8, nan_ok=True), name


def test_with_labour_the_plain_planner_is_the_one_without_at_a_wage_of_one():
    without = solved("labour", labour_share=0, **PLAIN)
    found = solved("labour", frisch=0, labour_supply=2 * without["output"], **PLAIN)
    assert found["wage"] == found["social_wage"] == approx(1, abs=1e-7)
    for name in ("growth", "capital", "spillover_value"):
        assert found[name] == approx(without[name], rel=1e-6)


def test_where_no_limit_binds_it_is_the_plain_planner_all_along_the_path():
    base = MODEL.point("labour", entrant_capital=3, payout_leverage=-1, entrant_sd_k=0, entrant_sd_z=0)
    plain, full = (travelled(base, planner) for planner in (PLAIN, FULL))
    assert plain["welfare_gain"] > 0.01
    for name in ("welfare_gain", "growth_path", "social_wage_path", "social_rate_path", "hours_path"):
        assert full[name] == approx(plain[name], rel=1e-5), name


def test_it_holds_back_hiring_and_the_path_ends_on_its_balanced_path():
    base = ECONOMIES["labour"]
    end, plain, path = solved(**base | FULL), solved(**base | PLAIN), travelled(base, FULL)
    assert end["wage"] < min(plain["wage"], end["social_wage"])
    assert end["hours"] == approx(66 * (end["wage"] / end["consumption"]) ** 0.8, rel=1e-6)
    for name in ("growth", "wage", "social_wage", "hours", "consumption", "spillover_value"):
        assert path[f"{name}_path"][-1] == approx(end[name], rel=1e-4)
    assert path["social_rate_path"][-1] == approx(end["interest_rate"], rel=1e-4)
    assert path["interest_rate_path"][0] < path["social_rate_path"][0] - 0.01


@pytest.mark.parametrize("economy", ECONOMIES)
def test_a_planner_in_office_keeps_its_promise_and_fake_news_matches_finite_differences(economy):
    point = ECONOMIES[economy] | FULL
    episode, path = find_path(point, point, Change(6))
    assert np.abs(path.unknowns - episode.steady).max() < 1e-7
    slow = finite_differences(
        episode.problem()
    ).matrix  # it moves the social rate the other way, and both are one-sided
    assert episode.jacobian().matrix == approx(slow, rel=2e-3, abs=1e-4)


def test_it_can_leave():
    base = ECONOMIES["labour"]
    found = attempt(base | FULL, {"planner": False, "pecuniary": False})
    path = found.values
    assert "cannot rank the planners" in found.warning
    assert path["social_wage_path"] == approx(path["wage_path"])
    assert path["growth_path"][-1] == approx(solved(**base)["growth"], abs=1e-6)


def test_what_it_lacks_is_refused():
    labour = ECONOMIES["labour"]
    refused = {
        "set planner too": solution(pecuniary=True),
        "frisch above 0": solution("labour", frisch=0, **FULL),
        "no firm moments": solution("labour", moments=True, **FULL),
        "classes": solution("labour", ["classes"], **FULL),
        "in year 0": attempt(labour, FULL, delay=3),
        "fixed prices": attempt(labour | FULL, {"theta": 0.3}, prices="fixed"),
    }
    for words, found in refused.items():
        assert found.status == "invalid" and words in found.message
    with pytest.raises(InputError, match="simulated panels"):
        simulate(labour, 10, 12, 0, change=FULL)

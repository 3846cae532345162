import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import root
from tests.pecking_order.solving import BP, solved

from firmkernels.models.pecking_order import MODEL
from firmkernels.models.pecking_order.transition import find_path
from firmkernels.numerics.fake_news import finite_differences
from firmkernels.protocol import Change


def attempt(changes, base=None, keep=(), years=60, **shape):
    start = MODEL.point(**(base or {}))
    return MODEL.transition(start, start | MODEL.checked(changes), Change(years, **shape), frozenset(keep))


def path(changes, base=None, **shape):
    found = attempt(changes, base, **shape)
    assert found.status == "ok", found.message
    return found.values


@pytest.mark.parametrize(
    "base", [{}, {"planner": True}, {"preset": "labour"}, {"preset": "earnings", "tau": 0.2}]
)
def test_no_change_stays_flat(base):
    values, steady = path({}, base), solved(**base)
    assert values["welfare_gain"] == pytest.approx(0, abs=1e-7)
    for name in ("growth", "interest_rate", "output", "consumption", "capital", "wage", "spillover_value"):
        assert values[f"{name}_path"] == pytest.approx(steady[name], abs=1e-6, nan_ok=True)


@pytest.mark.parametrize(
    ("base", "prices"),
    [
        ({}, "equilibrium"),
        ({"planner": True}, "equilibrium"),
        ({"preset": "labour"}, "equilibrium"),
        ({}, "fixed"),
    ],
)
def test_fake_news_matches_finite_differences(base, prices):
    point = MODEL.point(**base)
    episode, _ = find_path(point, point, Change(9, prices=prices))
    assert episode.jacobian().matrix == pytest.approx(finite_differences(episode.problem()).matrix, abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "welfare", "growth", "rates"),
    [
        ({"planner": True}, 0.655, [4.81, 3.93, 3.50], [4.59, 5.21]),
        ({"subsidy": 0.191}, 0.657, [4.88, 3.92, 3.50], [4.61, 5.25]),
        ({"subsidy": 0.26}, 1.162, [6.18, 4.82, 4.22], [4.70, 5.61]),
        ({"capital_subsidy": 0.0231}, 0.055, [1.84, 2.02, 2.12], [4.67, 4.59]),
    ],
)
def test_paths_keep_their_recorded_figures(changes, welfare, growth, rates):
    """Recorded figures: see "Where the tests' numbers come from" in docs/development.md."""
    values = path(changes)
    assert values["welfare_gain"] == pytest.approx(welfare, abs=0.001)
    assert 100 * values["growth_path"][[0, 5, -1]] == pytest.approx(growth, abs=0.01)
    assert 100 * values["interest_rate_path"][[0, 5]] == pytest.approx(rates, abs=0.01)


def test_with_rich_entrants_the_path_is_that_of_one_free_firm():
    base = {"entrant_capital": 3, "entrant_sd_z": 0, "entrant_sd_k": 0, "sigma_eps": 0}
    old, new, years = solved(**base), solved(**base, subsidy=0.1), 50
    alpha, jump = 0.55, math.exp(0.22)

    def errors(guess):
        success, rate = guess.reshape(2, years)
        success, rate = np.r_[success, [new["mean_success"]] * 300], np.r_[rate, [new["interest_rate"]] * 300]
        growth_z = 1 + (jump - 1) * success
        trend, factor = growth_z**0.4, growth_z**1.4
        revenue = trend ** (1 - alpha) * (1 + (jump ** (1 - alpha) - 1) * success)
        k, rd = (alpha * revenue / (rate + 0.08)) ** (1 / (1 - alpha)), -np.log1p(-success) / 0.19
        flow = (1 - alpha) * revenue * k**alpha / (1 + rate) - 0.9 * rd
        value = np.zeros(len(k) + 1)
        for t in reversed(range(len(k))):
            value[t] = flow[t] + 0.92 * factor[t] * value[t + 1] / (1 + rate[t])
        prize = (
            trend ** (1 - alpha) * (jump ** (1 - alpha) - 1) * k**alpha
            + 0.92 * trend * (jump - 1) * value[1:]
        )
        capital = 0.92 * k / factor / (1 - 0.08 * 3)
        output = np.r_[old["output"], 0.92 * revenue * k**alpha / factor + 0.08 * (3 * capital) ** alpha]
        consumption = output[:-1] + 0.92 * np.r_[old["capital"], capital[:-1]] - factor * capital - 0.92 * rd
        euler = factor[:-1] * consumption[1:] / consumption[:-1] - (0.97 * (1 + rate[:-1])) ** 1.5
        return np.r_[(0.19 * (1 - success) * prize / (0.9 * (1 + rate)) - 1)[:years], euler[:years]]

    found = root(errors, np.repeat([new["mean_success"], new["interest_rate"]], years), tol=1e-12)
    values = path({"subsidy": 0.1}, base, years=years)
    assert np.abs(found.fun).max() < 1e-9
    assert np.r_[values["mean_success_path"], values["interest_rate_path"]] == pytest.approx(
        found.x, abs=2e-6
    )


@settings(max_examples=12)
@given(
    st.fixed_dictionaries(
        {"subsidy": st.floats(-0.3, 0.35)},
        optional={"theta": st.floats(0, 0.8), "tau": st.floats(0, 0.3), "delta": st.floats(0.07, 0.1)},
    ),
    st.sampled_from([{}, {"persistence": 0.6}, {"delay": 3}, {"path": (0.5, 1, 1, 0)}]),
)
def test_any_path_clears_markets_and_ends_on_the_balanced_path(changes, shape):
    values = path(changes, keep=["distribution_path", "classes", "social_prices"], years=100, **shape)
    end = solved(**(changes if Change(100, **shape).final_weight else {}))
    assert set(values) == {result.name for result in MODEL.path_results}
    assert values["growth_path"][-1] == pytest.approx(end["growth"], abs=0.05 * BP)
    assert values["capital_path"][0] == pytest.approx(solved()["capital"])
    assert values["distribution_path"].sum(axis=1) == pytest.approx(1, abs=1e-6)
    level = values["consumption_path"] * values["trend_path"] * (1 + solved()["growth"]) ** np.arange(100)
    assert (level[1:] / level[:-1]) ** (1 / 1.5) / 0.97 == pytest.approx(
        1 + values["interest_rate_path"][:-1]
    )


def test_a_subsidy_and_more_efficient_rd_differ_only_in_who_pays():
    subsidised = path({"subsidy": 0.05}, prices="fixed")
    efficient = path({"eta0": 0.19 / 0.95}, prices="fixed")
    assert subsidised["growth_path"] == pytest.approx(efficient["growth_path"], abs=1e-7)
    assert 0.95 * subsidised["rd_path"] == pytest.approx(efficient["rd_path"], rel=1e-5)
    assert subsidised["interest_rate_path"] == pytest.approx(solved()["interest_rate"])
    assert math.isnan(subsidised["welfare_gain"])


def test_tight_credit_cuts_rd_only_if_the_interest_rate_cannot_fall():
    def impact(prices):
        values = path({"theta": 0.29}, {"hold_spillover": False}, persistence=0.75, prices=prices)
        return values["rd_path"][0] / (solved()["rd_to_output"] * solved()["output"]) - 1

    assert (impact("fixed"), impact("equilibrium")) == pytest.approx((-0.063, 0.065), abs=0.003)


def test_news_of_a_subsidy_postpones_rd():
    growth = path({"subsidy": 0.1}, delay=4)["growth_path"]
    assert growth[3] < solved()["growth"] < growth[4]


def test_the_planner_can_leave():
    assert path({"planner": False}, {"planner": True})["growth_path"][-1] == pytest.approx(
        solved()["growth"], abs=1e-7
    )


@pytest.mark.parametrize("frisch", [1.0, 0.5])
def test_welfare_with_labour_is_a_long_sum_of_utility(frisch):
    base = {
        "preset": "labour",
        "frisch": frisch,
        "measure_nodes": 239,
    }  # never refined, so all share one grid
    values, old, point = path({"subsidy": 0.1}, base, years=100), solved(**base), MODEL.point(**base)
    supply, power = point["labour_supply"], 1 + 1 / frisch
    growth, consumption, hours = (
        np.pad(values[f"{name}_path"], (0, 1500), "edge") for name in ("growth", "consumption", "hours")
    )
    gap = np.log(consumption / old["consumption"]) + np.cumsum(
        np.r_[0, np.log((1 + growth[:-1]) / (1 + old["growth"]))]
    )
    gap -= (hours**power - old["hours"] ** power) / (power * supply ** (1 / frisch))
    expected = math.expm1((1 - point["beta"]) * point["beta"] ** np.arange(1600) @ gap)
    assert values["welfare_gain"] == pytest.approx(expected, abs=1e-5)
    assert values["hours_path"] == pytest.approx(supply * (values["wage_path"] / consumption[:100]) ** frisch)


def test_the_answer_does_not_depend_on_which_point_came_before():
    first = path({"subsidy": 0.1}, years=61)
    path({"subsidy": 0.12}, years=62)
    assert path({"subsidy": 0.1}, years=62)["growth_path"][:50] == pytest.approx(
        first["growth_path"][:50], abs=1e-7
    )


def test_welfare_is_flagged_near_the_degenerate_optimum_and_undefined_if_tastes_change():
    assert "interest rate" in attempt({"subsidy": 0.575}).warning
    assert math.isnan(path({"beta": 0.971})["welfare_gain"])


@pytest.mark.parametrize(
    ("changes", "options", "status", "cause"),
    [
        ({"subsidy": 0.2}, {"years": 8}, "not_converged", "more years"),
        ({"subsidy": 0.2}, {"persistence": 0.97}, "not_converged", "more years"),
        ({"subsidy": 0.7}, {}, "no_equilibrium", "exceed the interest rate"),
        ({"subsidy": 0.0}, {"base": {"subsidy": 0.7}}, "no_equilibrium", "before the change"),
        ({"planner": True}, {"persistence": 0.5}, "invalid", "for good"),
        ({"subsidy": 0.5}, {"path": (3, 0)}, "invalid", "out of its range"),
        ({"labour_share": 0.5, "frisch": 0}, {}, "invalid", "labour"),
        ({"capital_subsidy": 0.3, "theta": 0.3, "eta0": 0.13}, {"base": {"theta": 0.95}}, "invalid", "repay"),
    ],
)
def test_refusals_name_their_cause(changes, options, status, cause):
    found = attempt(changes, **options)
    assert (found.status, found.values) == (status, {})
    assert cause in found.message

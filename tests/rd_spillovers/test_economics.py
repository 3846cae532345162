import math

import numpy as np
import pytest
from benchmarks.plain.rd_spillovers import Plain
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import fsolve
from tests.experiments import Experiments

from firmkernels.models.rd_spillovers import MODEL, equilibrium
from firmkernels.models.rd_spillovers.economy import Economy
from firmkernels.models.rd_spillovers.market import Market
from firmkernels.models.rd_spillovers.savings import most_kept

experiments = Experiments(MODEL)

SMALL = {"cash_nodes": 32, "rd_nodes": 16}


def solved(keep=(), **changes):
    solution = MODEL.solve(MODEL.point(**changes), frozenset(keep))
    assert solution.status == "ok", solution.message
    return solution.values


def at_prices(wage=1.03, index=0.14, **changes):
    market = Market(Economy(MODEL.point(**changes), 16, 32), 1e-9)
    market.exact_gaps(np.array([math.log(wage), index]))
    return market


def test_the_baseline_keeps_its_recorded_figures():
    """Recorded figures: see "Where the tests' numbers come from" in docs/development.md."""
    expected = {
        "output": 0.5016,
        "capital": 1.0385,
        "consumption": 0.4364,
        "firm_mass": 1.3106,
        "wage": 1.0342,
    }
    found = solved()
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=3e-4)
    assert found["rd_stock"] == pytest.approx(0.2199, abs=3e-4)
    assert found["share_without_rd"] == pytest.approx(0.425, abs=0.005)


@pytest.mark.parametrize(
    ("policy", "rd_stock", "output"),
    [({"subsidy": 0.5}, 39.1, 0.060), ({"theta_rd": 0.1}, 11.2, 0.145), ({"entry_subsidy": 0.6}, 1.5, 1.02)],
)
def test_policy_effects_keep_their_recorded_figures(policy, rd_stock, output):
    """Recorded figures: see "Where the tests' numbers come from" in docs/development.md."""
    effects = [100 * (solved(**policy)[name] / solved()[name] - 1) for name in ("rd_stock", "output")]
    assert effects == pytest.approx([rd_stock, output], rel=0.04)


@settings(max_examples=8)
@given(
    subsidy=st.floats(-0.1, 0.5),
    theta=st.floats(0.1, 0.9),
    spillover=st.floats(-0.08, -0.01),
    entry_subsidy=st.floats(0, 0.6),
    targeted_threshold=st.sampled_from([None, 0.1, 0.3]),
    aggregate_rd=st.sampled_from(["mean_log", "log_total"]),
)
def test_identities(**changes):
    found, p = solved(["distribution"], **SMALL, **changes), MODEL.point()
    assert found["wage"] == pytest.approx(p["psi"] * found["consumption"], rel=2e-8)
    assert found["exit_rate"] * found["firm_mass"] == pytest.approx(found["entrants"], rel=1e-7)
    by_rd = found["distribution"].sum(axis=1)
    mean_log, log_total = by_rd @ np.log1p(found["rd_grid"]) / by_rd.sum(), np.log1p(by_rd @ found["rd_grid"])
    # The stored distribution has the savings rule applied, which moves lotteries on cash a little.
    assert found["rd_index"] == pytest.approx(
        mean_log if changes["aggregate_rd"] == "mean_log" else log_total, rel=0.02
    )


def test_tau_moves_only_the_surplus_and_the_neutral_tau_keeps_it():
    low, high = (solved(["distribution"], subsidy=0.3, tau=tau, **SMALL) for tau in (0.1, 0.4))
    assert {name for name in low if np.any(low[name] != high[name])} == {"tau", "surplus"}
    neutral = solved(subsidy=0.3, budget_neutral=True, **SMALL)
    assert neutral["tau"] > 0.35
    assert neutral["surplus"] == pytest.approx(solved(**SMALL)["surplus"], rel=1e-12)


def test_without_frictions_or_rd_capital_earns_its_user_cost():
    found = solved(sigma_o=0, kappa=1, fixed_cost=0, rd_scale=0, alpha=0.25, delta_k=0.1, **SMALL)
    assert found["capital"] / found["output"] == pytest.approx(0.25 / (1 / 0.96 - 1 + 0.1), rel=1e-6)
    assert found["rd_stock"] == pytest.approx(0, abs=1e-12)
    assert found["exit_rate"] == pytest.approx(0.1, rel=1e-6)


@pytest.mark.parametrize("subsidy", [0.05, 0.4])
def test_identical_firms_meet_their_first_order_condition(subsidy):
    changes = {"sigma_o": 0, "sigma_r": 0, "kappa": 1, "fixed_cost": 0, "subsidy": subsidy}
    found, p = solved(**changes), MODEL.point(**changes)
    cost = (1 - subsidy) / p["research_level"] * (1 - p["beta"] * (1 - p["exit_prob"]) * (1 - p["delta_r"]))

    def excess_return(x):
        slope = p["rd_scale"] * (p["rd_linear"] + 2 * p["rd_square"] * x + p["spillover"] * x) / np.exp(x)
        return p["beta"] * found["output"] / found["firm_mass"] * slope - cost

    assert found["rd_stock"] / found["firm_mass"] == pytest.approx(
        np.expm1(fsolve(excess_return, 0.1)[0]), rel=0.01
    )
    if subsidy == 0.05:  # solved by hand
        assert [found[name] for name in ("output", "capital", "firm_mass")] == pytest.approx(
            [0.5067, 1.159, 1.315], rel=4e-4
        )


def test_equivalences_at_fixed_prices():
    base, real = at_prices().totals(), ("output", "capital", "rd_stock", "firm_mass")

    def same(totals, factor=1):
        return [totals[name] for name in real] == pytest.approx(
            [factor * base[name] for name in real], rel=1e-6
        )

    assert same(at_prices(subsidy=0.525, research_level=10.6).totals())
    assert same(at_prices(entry_subsidy=0.5, entry_cost=0.04).totals())
    assert not same(at_prices(entry_subsidy=0.5).totals())
    assert at_prices(index=0.292).totals()["rd_stock"] == pytest.approx(0, abs=1e-12)
    doubled = Market(Economy(MODEL.point(), 16, 32), 1e-9)
    doubled.economy.point = MODEL.point(potential_entrants=0.275)  # on the same grid
    doubled.exact_gaps(np.array([math.log(1.03), 0.14]))
    assert same(doubled.totals(), 2)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"entry_subsidy": 0.6},
        {"subsidy": 0.3, "theta": 0.2, "fixed_cost": 0.04, "sigma_o": 0.09, "kappa": 0.4},
    ],
)
def test_a_plain_solver_agrees(changes):
    market = at_prices(**changes)
    plain = Plain(market.economy.point, market.economy, 1e-7)
    theirs, ours = plain.totals(1.03, 0.14), market.totals()
    assert market.values == pytest.approx(plain.values, abs=1e-7)
    for name in (
        theirs.keys() & ours.keys()
    ):  # the two refine R' differently at the edge of what is affordable
        assert ours[name] == pytest.approx(theirs[name], rel=2e-3 if name.startswith("rd") else 1e-4), name


def test_payouts_summed_over_firms_equal_those_of_the_accounts():
    found, p = solved(**SMALL), MODEL.point()
    market = at_prices(found["wage"], found["rd_index"])
    kept, economy = most_kept(market), market.economy
    measure = market.measure_under(market.balance_sheets(kept), 1e-10)
    cash = measure.producers.sum(axis=(0, 2, 3)) @ (economy.cash + p["fixed_cost"])
    retained = np.vdot(
        measure.stayers.sum(axis=3), np.minimum(economy.cash[:, None], kept[:, None]) + p["fixed_cost"]
    )
    research = (1 - p["subsidy"]) * found["rd_spending"] * (1 - found["entrant_rd_share"])
    put_in = np.vdot(market.entry.mass.sum(axis=3), market.entry.year.capital) + found["entry_resources"]
    assert cash - retained - research - put_in == pytest.approx(found["payouts"], rel=1e-3)


def test_effects_as_small_as_two_hundredths_of_a_percent_are_smooth():
    subsidies = np.linspace(0.05, 0.15, 9)
    output = np.array(
        [solved(subsidy=subsidy, cash_nodes=48, rd_nodes=20)["output"] for subsidy in subsidies]
    )
    effects = output / output[0] - 1
    assert 1e-4 < effects[-1] < 4e-4
    assert (np.diff(effects) > 0).all()
    assert (
        np.abs(effects - np.polyval(np.polyfit(subsidies, effects, 2), subsidies)).max() < 0.01 * effects[-1]
    )


def test_a_jump_at_the_root_is_closed_by_mixing(monkeypatch):
    monkeypatch.setattr("firmkernels.models.rd_spillovers.choices._INDIFFERENCE", 1e-12)
    point = MODEL.point(targeted_threshold=0.168)
    assert len(equilibrium.find_equilibrium(point).mixture) > 1
    found = solved(["distribution"], targeted_threshold=0.168)
    assert found["wage"] == pytest.approx(point["psi"] * found["consumption"], rel=2e-8)
    assert 100 * (found["rd_stock"] / solved()["rd_stock"] - 1) == pytest.approx(38.6, abs=0.5)


@pytest.mark.parametrize(
    ("changes", "status"),
    [({"alpha": 0.4}, "invalid"), ({"rd_max": 1, "spillover": 0}, "off_grid"), ({"fixed_cost": 5}, None)],
)
def test_failures_are_classified(changes, status):
    found = MODEL.solve(MODEL.point(**SMALL, **changes), frozenset())
    assert found.status == status if status else found.status in ("ok", "no_equilibrium")


def test_collateral_that_pays_for_itself_is_flagged_and_shown_as_a_miss():
    assert "collateral" in MODEL.solve(MODEL.point(theta_rd=0.1), frozenset()).warning
    scored = {item.label.split(",")[0]: item for item in experiments.table_e12().published}
    output, capital, labour, residual = (
        scored[f"theta_rd 0.1: {name}"] for name in ("output", "capital", "employment", "productivity")
    )
    assert output.paper < 100 < output.ours
    assert output.reason
    y, k, n = (item.ours_as_published / 100 for item in (output, capital, labour))
    assert residual.ours_as_published == pytest.approx(100 * y / k**0.202 / n**0.638, abs=1e-4)
    near, far = (scored[f"theta_rd {rate}: firms without R&D"] for rate in (0.05, 0.1))
    assert (near.fitted, far.fitted) == (True, False)  # 1.7 and 5.8 points off, where grids differ by 2.5
    assert far.origin == 42.3  # the sign is that of the change from the printed baseline


def test_the_walk_credits_the_halved_response_to_total_rd_and_not_to_its_scale():
    default, total, rescaled = np.array(experiments.walk().tables[0].values)[:3, 0]
    assert total == pytest.approx(rescaled, abs=1) and total < 0.5 * default

"""Closed forms, identities and an independent solver."""

import math

import numpy as np
import pytest
from benchmarks.plain import product_lines as plain
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import fsolve
from tests.product_lines.solving import solved

from firmkernels.models.product_lines import MODEL
from firmkernels.models.product_lines.capture import Captures
from firmkernels.models.product_lines.experiments.figures import myopic_firms
from firmkernels.models.product_lines.firm import Firms
from firmkernels.models.product_lines.grid import grid_of

# Wide enough that nothing reaches an edge, where the identities stop holding.
WIDE = {"z_min": 0.005, "z_max": 120, "z_points": 296, "n_max": 20}
LIMITS = {"binding": (0.147, 0.999, 1), "mixed": (0.5, 0.3, 0.6), "slack": (math.inf, 0, 0)}


@pytest.fixture(scope="module", params=LIMITS)
def economy(request):
    limit, fewest, most = LIMITS[request.param]
    found = solved(pledgeability=limit, tolerance=1e-11, **WIDE)
    assert fewest <= found.constrained_share <= most
    found.limit, found.size = limit, found.lines[:, None] * found.productivity**1.9
    return found


def klette_kortum(p):
    """V = a n z + b n, when epsilon = 2, gamma = 0 and the limit is slack."""
    inner, outer, step = p["beta_internal"], p["beta_external"], p["step_internal"]

    def outcome(a, b):
        worth = a * (1 + p["step_external"]) + b
        k_i = (p["alpha_internal"] * inner * step * a) ** (1 / (1 - inner))
        k_x = (p["alpha_external"] * outer * worth) ** (1 / (1 - outer))
        x, entry = (
            p["alpha_external"] * k_x**outer,
            (outer * worth / p["entry_cost"]) ** (outer / (1 - outer)),
        )
        tau = x + entry
        g = tau * p["step_external"] + step * p["alpha_internal"] * k_i**inner
        r = p["rho"] + p["risk_aversion"] * g
        gaps = (
            (r + tau) * a - p["demand"] / 2 - k_i * (1 / inner - 1),
            (r - g + tau) * b - k_x * (1 / outer - 1),
        )
        return gaps, (g, tau, entry / x * math.log(tau / entry))

    a, b = fsolve(lambda x: outcome(*x)[0], [2.5, 0.1], xtol=1e-13)
    return a, b, outcome(a, b)[1]


@pytest.mark.parametrize("changes", [{}, {"pledgeability": 1e6, "risk_aversion": 1, "step_internal": 0.01}])
def test_klette_kortum_closed_form(changes):
    base = {"epsilon": 2, "gamma": 0, "pledgeability": "none", "alpha_external": 0.1, "entry_cost": 20}
    changes = base | WIDE | {"z_max": 1000} | changes
    a, b, expected = klette_kortum(MODEL.point(**changes))
    found = solved(**changes)
    assert (found.growth, found.creative_destruction, found.firm_mass) == approx(expected, abs=1e-9)
    middle = np.abs(np.log(found.productivity)) < 1
    assert found.firm_value[1, middle] == approx(2 * (a * found.productivity[middle] + b), rel=1e-7)


def test_averaging_conserves_total_productivity(economy):
    total = economy.lines[:, None] * economy.productivity * economy.distribution
    internal = 0.018 * (economy.internal_rate * total).sum() / total.sum()
    assert economy.growth == approx(0.099 * economy.creative_destruction + internal, abs=2e-6)


def test_incumbents_lose_what_entrants_gain(economy):
    mass = economy.distribution
    assert (economy.size * economy.firm_growth * mass).sum() == approx(-economy.entry_share, abs=1e-9)
    assert economy.creative_destruction * mass[0].sum() == approx(economy.entry_rate, abs=1e-9)
    assert (economy.line_distribution.sum(), (economy.size * mass).sum()) == approx((1, 1), abs=1e-9)


@pytest.mark.parametrize("limit", [0.147, 0.5, math.inf])
@pytest.mark.parametrize("policy", [{}, {"subsidy": 0.1, "subsidy_slope": 0.05}])
def test_the_market_value_of_firms_is_that_of_their_dividends(limit, policy):
    x = solved(pledgeability=limit, tolerance=1e-11, **WIDE, **policy)
    research = ((x.internal_rd + x.external_rd) * x.distribution).sum()
    dividends = 1 / 2.9 - research + x.subsidy_outlay - x.entry_rate * x.entrant_value
    assert (x.interest_rate - x.growth) * (x.firm_value * x.distribution).sum() == approx(dividends, abs=1e-9)
    assert x.consumption == approx(1 - research - 0.471 * x.entry_rate * x.entrant_value)
    assert x.hjb_error < 1e-9


def test_the_multiplier_is_positive_only_at_the_limit(economy):
    used = (economy.internal_rd + economy.external_rd) / (economy.size / 2.9)
    assert used.max() <= economy.limit * (1 + 1e-12) and economy.multiplier.min() >= 0
    assert used[economy.multiplier > 0] == approx(economy.limit, rel=1e-12)


@settings(max_examples=8, deadline=None)
@given(st.floats(0.01, 100), st.floats(-0.3, 0.4), st.sampled_from([0.147, 0.5, math.inf]))
def test_units_do_not_matter_and_a_uniform_subsidy_acts_as_efficiency(k, subsidy, limit):
    def efficiency(factor):
        return {"alpha_internal": 5.36 * factor**-0.408, "alpha_external": 0.391 * factor**-0.471}

    base = solved(pledgeability=limit, subsidy=subsidy)
    scaled = solved(pledgeability=limit, subsidy=subsidy, demand=k, entry_cost=63.7 * k, **efficiency(k))
    assert (scaled.growth, scaled.consumption / k) == approx((base.growth, base.consumption), abs=1e-9)
    assert solved(pledgeability=limit, **efficiency(1 - subsidy)).growth == approx(base.growth, abs=1e-9)


def test_myopic_firms_capture_at_a_rate_that_falls_in_their_lines():
    economy = myopic_firms(math.inf)
    n, power, mean_z = economy.grid.n[:-1, None], 1 / (1 - 0.471), economy.phi @ economy.grid.z
    expected = 0.391 * (0.391 * 0.471 * 1.099 * mean_z / 2) ** (0.471 * power) * n**-power
    assert economy.research.external_rate[:-1, 60:120] / n / expected == approx(1, abs=1e-9)


@settings(max_examples=100, deadline=None)
@given(*[st.floats(0.05, 0.95)] * 2, *[st.floats(-1, 5)] * 2, st.floats(1e-4, 3), st.floats(0, 0.8))
def test_no_other_budget_beats_the_chosen_one(inner, outer, inner_gain, outer_gain, limit, subsidy):
    point = MODEL.point(beta_internal=inner, beta_external=outer, pledgeability=limit, subsidy=subsidy)
    n, q = np.array([3.0]), np.array([0.7])
    firms = Firms(point, n, q)
    firms.choose(np.array([0.3]), np.array([4.0]))  # the start must not matter
    chosen = firms.choose(np.array([inner_gain]), np.array([outer_gain]))

    def rates(u, v):
        k_i, k_x = u / ((1 - subsidy) * n * q), v / ((1 - subsidy) * n)
        return 5.36 * k_i**inner, n ** (1 - 0.463) * 0.391 * k_x**outer

    def payoff(u, v):
        return rates(u, v)[0] * inner_gain + rates(u, v)[1] * outer_gain - u - v

    budget = limit * firms.profit * np.linspace(0, 1, 40)[:, None] ** 3
    split = np.linspace(0, 1, 40)
    assert payoff(*chosen[:2]) >= payoff(budget * split, budget * (1 - split)).max() - 1e-10
    assert sum(chosen[:2]) <= limit * firms.profit * (1 + 1e-10)
    assert np.ravel(chosen[2:]) == approx(np.ravel(rates(*chosen[:2])), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(("nodes", "spacing"), [(21, 0.2), (97, 0), (161, 0.075), (640, 0.075)])
def test_captures_match_a_direct_sum_and_conserve_firms(nodes, spacing):
    grid = grid_of(MODEL.point(z_points=nodes, capture_spacing=spacing, epsilon=2))
    rng, captures = np.random.default_rng(0), Captures(grid, 0.3)
    phi, flow = rng.random(nodes) * (np.abs(grid.log_z) < 1), rng.random(grid.size.shape)
    phi, flow[-1] = phi / phi.sum(), 0
    n, inside = grid.n[:-1, None], np.abs(grid.log_z) < 1.5
    direct = ((n[..., None] * grid.z[:, None] + 1.3 * grid.z) ** 3) @ phi
    mean = captures.mean(grid.padded(grid.size**3, grows=False), phi)
    assert mean[:-1, inside] == approx(direct[:, inside], rel=1e-10)
    inflow = captures.inflow(flow, phi)
    assert inflow[1:].sum(axis=1) == approx(flow[:-1].sum(axis=1), rel=1e-12)
    assert np.vdot(inflow, grid.size**3) == approx(np.vdot(flow, mean), rel=1e-12)


def test_a_plain_solver_agrees_away_from_the_defaults():
    changes = {"pledgeability": 0.5, "subsidy_slope": 0.1, "gamma": -0.8}
    changes |= {"z_points": 71, "z_min": 0.25, "z_max": 4, "n_max": 8}
    ours, slow = solved(**changes), plain.solve(MODEL.point(**changes), 1e-6)
    assert 0.1 < ours.constrained_share < 0.9
    for name in ("growth", "creative_destruction", "entry_rate"):
        assert getattr(ours, name) == approx(slow[name], abs=1e-5)
    assert (ours.firm_mass, ours.consumption) == approx((slow["firm_mass"], slow["consumption"]), abs=1e-4)
    assert ours.firm_value[:, 20:50] == approx(slow["firm_value"][:, 20:50], rel=1e-3)

"""The classics of continuous time against closed forms, and against plain NumPy with far shorter steps."""

import numpy as np
import pandas as pd
import pytest
from benchmarks.plain.growth_classics import AcemogluEtAl, AkcigitKerr
from tests.toolkit.test_classics import path_of, solved

from firmsweep.core.registry import load_model


def test_akcigit_kerr_holds_klette_and_kortum():
    found = solved("akcigit_kerr", ["distribution", "classes"], sigma=0.5, n_max=150)
    x, tau, n = found["external_rate_one"], found["creative_destruction"], found["n"]
    assert (x, tau) == pytest.approx((0.102089, 0.122238), abs=1e-6)
    np.testing.assert_allclose(
        found["distribution"][:40], ((tau - x) / x * (x / tau) ** n / n)[:40], rtol=1e-6
    )
    assert found["lines_by_size"][:2] == pytest.approx([(1 - x / tau), x / tau - (x / tau) ** 3])
    older = np.exp(-(tau - x) * np.array([5, 10]))  # a cohort's lines shrink at tau - x
    assert found["lines_by_age"] == pytest.approx([1 - older[0], older[0] - older[1], older[1]], rel=1e-5)
    decay = np.exp(x - tau)
    assert found["exit_policy"][0] == pytest.approx(tau * (1 - decay) / (tau - x * decay), rel=1e-3)


@pytest.mark.parametrize(("n_max", "status"), [(30, "ok"), (15, "off_grid")])
def test_a_count_that_is_cut_short_says_so(n_max, status):
    model = load_model("akcigit_kerr")
    found = model.solve(model.point(sigma=0.5, n_max=n_max), frozenset())
    assert found.status == status and "highest node of n" in found.message + found.warning


@pytest.mark.parametrize("seed", range(3))
def test_steady_states_away_from_the_defaults_are_those_of_plain_solvers(seed):
    def drawn(name, **subsidies):
        point, random = load_model(name).point(**subsidies), np.random.default_rng(seed)
        return point | {
            item.name: point[item.name] * random.uniform(0.9, 1.05) for item in load_model(name).parameters
        }

    point = drawn("akcigit_kerr", rd_subsidy=0.1 * seed)
    ours, theirs = solved("akcigit_kerr", **point), AkcigitKerr(point).steady()
    assert [ours[name] for name in ("growth", "entrants", "consumption")] == pytest.approx(
        [theirs.growth, theirs.entrants, theirs.c], rel=1e-7
    )
    point = drawn("acemoglu_et_al", rd_subsidy=0.1 * seed, fixed_subsidy=-0.2, entry_subsidy=0.3)
    ours, theirs = solved("acemoglu_et_al", **point), (plain := AcemogluEtAl(point)).steady()
    assert [
        ours[name] for name in ("growth", "rate_low", "rate_high", "active_low", "active_high")
    ] == pytest.approx([theirs.growth, *theirs.rates, *plain.mean(theirs.density)], rel=2e-3)


def test_prices_far_from_the_first_guess_are_reached_from_the_defaults():
    far = {"rho": 0.018, "risk_aversion": 2.541, "step": 0.099, "downgrade": 0.178, "fixed_labour": 0.277}
    far |= {"theta_low": 1.111, "theta_high": 1.721, "skilled": 0.2, "rd_subsidy": 0.069, "q_points": 401}
    assert solved("acemoglu_et_al", **far)["sales"] == pytest.approx(1)


@pytest.mark.parametrize("change", [{}, {"path": (1,) * 10 + (0,)}])
def test_akcigit_kerrs_path_is_an_equilibrium_with_the_welfare_of_an_integral(change):
    found, base, points = path_of("akcigit_kerr", {}, {"rd_subsidy": 0.2}, years=150, **change)
    old, new, steps, years = AkcigitKerr(base).steady(), AkcigitKerr(points[-1]).steady(), 50, 60
    plain, path = [*map(AkcigitKerr, points)], lambda name: found.values[f"{name}_path"]
    tau, c = path("creative_destruction"), path("consumption")
    a, b, plans = new.a / new.c, new.b / new.c, []
    for t in range(149, -1, -1):
        for _ in range(steps):
            da, db = plain[t].changes(a, b, tau[t], c[t])
            a, b = a - da / steps, b - db / steps
        plans.insert(
            0, (a * c[t], (a * (1 + base["step_external"]) + b[0]) * c[t], plain[t].rates(a, b, c[t])[1])
        )
    np.testing.assert_allclose([plan[0] for plan in plans], path("quality_value"), rtol=3e-3)
    np.testing.assert_allclose([plan[1] for plan in plans], base["entry_cost"], rtol=3e-3)
    mass, firms, entrants = old.mass, [], []
    for t in range(years):
        firms.append(mass.sum())
        entrants.append(plain[t].forward(mass, plans[t][2], tau[t], 0)[1])
        for _ in range(steps):
            mass = plain[t].forward(mass, plans[t][2], tau[t], 1 / steps)[0]
    assert np.abs(firms - path("firm_mass")[:years]).max() < 0.05 * np.ptp(firms)
    assert np.abs(entrants - path("entrants")[:years]).max() < 0.05 * np.abs(entrants - old.entrants).max()
    np.testing.assert_allclose(path("lines"), 1, rtol=1e-8)
    np.testing.assert_allclose(
        np.diff(path("firm_mass")), (path("entrants") - path("exit_rate") * path("firm_mass"))[:-1], atol=1e-8
    )
    weights = -np.diff(np.exp(-0.02 * np.arange(150)), append=0)
    gain = weights @ (np.log(c / old.c) + (path("growth") - old.growth) / 0.02)
    assert np.log1p(found.values["welfare_gain"]) == pytest.approx(gain, rel=1e-3)
    jump = np.log(new.c / old.c) + (new.growth - old.growth) / 0.02
    assert np.log1p(found.values["steady_welfare"]) == pytest.approx(jump, abs=1e-7)
    level = c[20] / old.c * np.exp((path("growth")[:20] - old.growth).sum())
    assert path("consumption_above_base")[20] == pytest.approx(level - 1, rel=1e-5)


def replayed_values(reform):
    """A path of acemoglu_et_al, and the plain solver's values at its prices."""
    found, base, points = path_of("acemoglu_et_al", {"q_points": 1001}, reform, years=90)
    plain, path, steps = AcemogluEtAl(points[-1]), lambda name: found.values[f"{name}_path"], 10
    rates, new = (np.column_stack([path(f"{name}_low"), path(f"{name}_high")]) for name in ("rate", "new"))
    growth, wage, level = path("growth"), path("skilled_wage"), path("mean_quality")
    interest = 0.02 + 2 * (growth - np.diff(np.log(level), append=np.log(level[-1])))
    values = [plain.steady().values]
    for t in range(89, -1, -1):
        now, profits = values[0], plain.profits(rates[t], wage[t], level[t])
        for _ in range(steps):
            now = plain.backward(now, growth[t], interest[t], profits, 1 / steps)
        values.insert(0, now)
    return found, base, plain, values, (rates, wage, level, new)


def test_acemoglu_et_als_firms_discount_a_spurt_of_output():
    """Under a subsidy to fixed costs no line shuts at first, so output grows faster and interest is high."""
    _, _, plain, values, prices = replayed_values({"fixed_subsidy": 0.2})
    gaps = plain.gaps(values[0], values[0], *(path[0] for path in prices))
    np.testing.assert_allclose(gaps[:2], 0, atol=0.005)


def test_acemoglu_et_als_path_is_an_equilibrium():
    found, base, plain, values, (rates, wage, level, new) = replayed_values({"entry_subsidy": 0.5})
    growth, steps, path = found.values["growth_path"], 10, lambda name: found.values[f"{name}_path"]
    density, highs = AcemogluEtAl(base).steady().density, []
    for t in range(30):
        density = density * (values[t] > 0)
        gaps = plain.gaps(values[t], density, rates[t], wage[t], level[t], new[t])
        np.testing.assert_array_less(np.abs(gaps), [0.01, 0.01, 0.01, 0.04, 0.005, 0.005])
        highs.append(plain.mean(density[1]))
        for _ in range(steps):
            density = plain.forward(density, growth[t], new[t], 1 / steps) * (values[t] > 0)
    assert np.abs(highs - path("active_high")[:30]).max() < 0.07 * np.ptp(highs)
    # With a risk aversion of 2, utility is minus the integral of exp(-rho t) / consumption.
    before = solved("acemoglu_et_al", **base)
    eaten = path("consumption") / before["consumption"]
    decay = np.exp(-np.cumsum(np.r_[0, 0.02 + growth[:-1]]))
    utility = -np.diff(decay, append=0) @ (1 / (eaten * (0.02 + growth)))
    assert 1 / (utility * (0.02 + before["growth"])) - 1 == pytest.approx(
        found.values["welfare_gain"], rel=2e-3
    )


@pytest.mark.parametrize(
    ("name", "total", "mass"),
    [("akcigit_kerr", "lines", "firm_mass"), ("acemoglu_et_al", "active_high", "active")],
)
def test_a_simulated_panel_has_the_steady_states_means_and_ages(name, total, mass):
    model, own = load_model(name), {"q_points": 301} if name == "acemoglu_et_al" else {}
    steady = solved(name, ["classes"], **own)
    panel = pd.DataFrame(model.simulate(model.point(**own), 30_000, 6, 0))
    assert panel[total][panel.year == 5].mean() == pytest.approx(steady[total] / steady[mass], rel=0.04)
    counts = steady.get("firm_mass_by_age", steady.get("mass_by_age"))
    young = (panel.firm[panel.year == 5] >= 30_000).mean()
    assert young == pytest.approx(counts[0] / steady[mass], rel=0.025)
    assert steady[f"{total}_by_size"].sum() == pytest.approx(steady[total])

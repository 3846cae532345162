"""The classics of continuous time against closed forms, and against plain NumPy with far shorter steps."""

import numpy as np
import pandas as pd
import pytest
from benchmarks.plain.growth_classics import AcemogluEtAl, AkcigitKerr
from scipy.interpolate import make_interp_spline
from tests.toolkit.test_classics import path_of, solved
from tests.toolkit.test_flows import STEPS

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


def within_years(path, steps, breaks=(), degree=3):
    """[year, step, ...]: a yearly path at the middle of each short step. No curve is fitted across a break."""
    middles = (np.arange(steps) + 0.5) / steps
    return np.concatenate(
        [
            make_interp_spline(np.arange(len(part)), part, degree)(np.arange(len(part))[:, None] + middles)
            for part in np.split(path, breaks)
        ]
    )


@pytest.mark.parametrize(("change", "breaks"), [({}, []), ({"path": (1,) * 10 + (0,)}, [10])])
def test_akcigit_kerrs_path_is_an_equilibrium_with_the_welfare_of_an_integral(change, breaks):
    found, base, points = path_of("akcigit_kerr", {}, {"rd_subsidy": 0.2}, years=100, **change)
    assert found.warning == ""
    old, new, steps, years = AkcigitKerr(base).steady(), AkcigitKerr(points[-1]).steady(), 50, 60
    plain, path = [*map(AkcigitKerr, points)], lambda name: found.values[f"{name}_path"]
    tau, c, growth = (
        within_years(path(name), steps, breaks, 9)
        for name in ("creative_destruction", "consumption", "growth")
    )
    a, b, values, wins = new.a / new.c, new.b / new.c, np.empty((100, 2)), {}
    for t in range(99, -1, -1):
        for k in range(steps - 1, -1, -1):
            da, db = plain[t].changes(a, b, tau[t, k], c[t, k])
            a, b = a - da / steps, b - db / steps
            wins[t, k] = plain[t].rates(a, b, c[t, k])[1]
        values[t] = np.array([a, a * (1 + base["step_external"]) + b[0]]) * path("consumption")[t]
    np.testing.assert_allclose(values[:, 0], path("quality_value"), rtol=1e-4)
    np.testing.assert_allclose(values[:, 1], base["entry_cost"], rtol=1e-4)
    mass, firms, entrants = old.mass, [], []
    for t in range(years):
        firms.append(mass.sum())
        entrants.append(plain[t].forward(mass, wins[t, 0], path("creative_destruction")[t], 0)[1])
        for k in range(steps):
            mass = plain[t].forward(mass, wins[t, k], tau[t, k], 1 / steps)[0]
    assert np.abs(firms - path("firm_mass")[:years]).max() < 0.003 * np.ptp(firms)
    assert np.abs(entrants - path("entrants")[:years]).max() < 0.003 * np.abs(entrants - old.entrants).max()
    np.testing.assert_allclose(path("lines"), 1, rtol=1e-8)
    joining = within_years(path("entrants"), steps, breaks, 9).mean(axis=1)
    np.testing.assert_allclose(
        np.diff(path("firm_mass")), (joining - path("exit_rate") * path("firm_mass"))[:-1], atol=2e-5
    )
    weights = -np.diff(np.exp(-0.02 * np.arange(c.size) / steps), append=0)
    gain = weights @ (np.log(c / old.c) + (growth - old.growth) / 0.02).ravel()
    assert np.log1p(found.values["welfare_gain"]) == pytest.approx(gain, rel=3e-4)
    jump = np.log(new.c / old.c) + (new.growth - old.growth) / 0.02
    assert np.log1p(found.values["steady_welfare"]) == pytest.approx(jump, abs=1e-7)
    level = path("consumption")[20] / old.c * np.exp((growth[:20] - old.growth).sum() / steps)
    assert path("consumption_above_base")[20] == pytest.approx(level - 1, rel=3e-4)


def test_short_steps_find_a_path_on_which_entry_stops():
    found, *_ = path_of("akcigit_kerr", {}, {"entry_cost": 1.0}, years=60, persistence=0.7)
    entrants = found.values["entrants_path"]
    assert "welfare_gain" not in found.warning and entrants[0] == 0 and (entrants[2:] > 0).all()


def replayed_values(reform, monkeypatch):
    """A path of acemoglu_et_al, and the plain solver's values at its prices."""
    monkeypatch.setattr(STEPS, (2,))  # to save time
    found, base, points = path_of("acemoglu_et_al", {"q_points": 1001}, reform, years=90)
    plain, path, steps = AcemogluEtAl(points[-1]), lambda name: found.values[f"{name}_path"], 10
    rates, new = (np.column_stack([path(f"{name}_low"), path(f"{name}_high")]) for name in ("rate", "new"))
    prices = (rates, path("skilled_wage"), path("mean_quality"))
    growth, *short = (within_years(each, steps) for each in (path("growth"), *prices))
    interest = 0.02 + 2 * (growth - steps * np.gradient(np.log(short[-1]), axis=1))
    values = [plain.steady().values]
    for t in range(89, -1, -1):
        now = values[0]
        for k in range(steps - 1, -1, -1):
            profits = plain.profits(*(each[t, k] for each in short))
            now = plain.backward(now, growth[t, k], interest[t, k], profits, 1 / steps)
        values.insert(0, now)
    return found, base, plain, values, (*prices, new)


def test_acemoglu_et_als_firms_discount_a_spurt_of_output(monkeypatch):
    """Under a subsidy to fixed costs no line shuts at first, so output grows faster and interest is high."""
    _, _, plain, values, prices = replayed_values({"fixed_subsidy": 0.2}, monkeypatch)
    gaps = plain.gaps(values[0], values[0], *(path[0] for path in prices))
    np.testing.assert_allclose(gaps[:2], 0, atol=0.005)


def test_acemoglu_et_als_path_is_an_equilibrium(monkeypatch):
    found, base, plain, values, (rates, wage, level, new) = replayed_values(
        {"entry_subsidy": 0.5}, monkeypatch
    )
    steps, path = 20, lambda name: found.values[f"{name}_path"]
    growth, arriving, eaten = (
        within_years(each, steps) for each in (path("growth"), new, path("consumption"))
    )
    density, highs = AcemogluEtAl(base).steady().density, []
    for t in range(30):
        density = density * (values[t] > 0)
        gaps = plain.gaps(values[t], density, rates[t], wage[t], level[t], new[t])
        np.testing.assert_array_less(np.abs(gaps), [0.01, 0.01, 0.01, 0.04, 0.005, 0.005])
        highs.append(plain.mean(density[1]))
        for k in range(steps):
            density = plain.forward(density, growth[t, k], arriving[t, k], 1 / steps) * (values[t] > 0)
    assert np.abs(highs - path("active_high")[:30]).max() < 0.01 * np.ptp(highs)
    # With a risk aversion of 2, utility is minus the integral of exp(-rho t) / consumption.
    before, rate = solved("acemoglu_et_al", **base), 0.02 + growth.ravel()
    decay = np.exp(-np.cumsum(np.r_[0, rate[:-1]]) / steps)
    utility = -np.diff(decay, append=0) @ (before["consumption"] / (eaten.ravel() * rate))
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

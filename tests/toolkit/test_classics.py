"""The classics against other people's figures, and their paths replayed by plain NumPy."""

import numpy as np
import pytest
from benchmarks.plain.classics import BueraShin, Hopenhayn, HopenhaynRogerson
from scipy.optimize import root

import firmsweep
from firmkernels import outside_figures
from firmkernels.numerics.paths import evaluate
from firmkernels.protocol import Change
from firmkernels.toolkit.entry_path import _clearing_entry
from firmkernels.toolkit.episode import Episode
from firmkernels.toolkit.steady import steady_state
from firmsweep.core import registry
from firmsweep.core.registry import load_model
from firmsweep.report.scoreboard import verdict
from firmsweep.stages.comparisons.spec import ComparisonSpec


def solved(name, keep=(), **changes):
    model = load_model(name)
    found = model.solve(model.point(**changes), frozenset(keep))
    assert (found.status, found.message) == ("ok", "")
    return found.values


def path_of(name, base, reform, keep=(), **change):
    """The path's values, and the point of each year."""
    model = load_model(name)
    old, new, change = model.point(**base), model.point(**base | reform), Change(**{"years": 80} | change)
    found = model.transition(old, new, change, frozenset(keep))
    assert (found.status, found.message) == ("ok", "")
    by_year = {name: change.values(name, old, new) for name in reform}
    return found, old, [old | {name: path[t] for name, path in by_year.items()} for t in range(change.years)]


@pytest.mark.parametrize(
    ("name", "count"),
    {
        "hopenhayn": 5,
        "hopenhayn_rogerson": 9,
        "buera_shin": 12,
        "akcigit_kerr": 8,
        "acemoglu_et_al": 21,
    }.items(),
)
def test_each_classic_gives_the_outside_figures(name, count):
    figures = getattr(outside_figures, load_model(name).experiments[0])().published
    assert len(figures) == count
    assert [figure for figure in figures if verdict(figure) == "differs"] == []


def test_hopenhayn_rogerson_gives_kirkbys_bands_of_inaction():
    taxed = solved("hopenhayn_rogerson", ["distribution"], firing_cost=0.1)
    bands = taxed["n_policy"][[11, 15]][:, [0, -1]]
    np.testing.assert_allclose(bands, [[15.71, 18.85], [177.75, 218.66]], atol=0.005)


@pytest.mark.parametrize("seed", range(4))
def test_steady_states_away_from_the_defaults_are_those_of_plain_solvers(seed):
    random = np.random.default_rng(seed)
    for name, plain, own in (
        ("hopenhayn", Hopenhayn, {}),
        ("hopenhayn_rogerson", HopenhaynRogerson, {"n_points": 60, "n_max": 1e5, "firing_cost": seed / 5}),
    ):
        point = load_model(name).point(**own)
        point |= {
            key: point[key] * random.uniform(0.8, 1.05) for key in ("beta", "rho", "sigma", "fixed_cost")
        }
        ours, theirs = solved(name, **point), plain(point).steady()
        assert (ours["price"], ours["entrants"]) == pytest.approx((theirs.price, theirs.entrants), rel=1e-7)


@pytest.mark.parametrize(
    ("reform", "change", "stops"),
    [
        ({"fixed_cost": 15}, {}, False),
        ({"fixed_cost": 30}, {}, True),
        ({"entry_cost": 36}, {"delay": 4}, True),
    ],
)
def test_hopenhayns_path_is_an_equilibrium(reform, change, stops):
    found, base, points = path_of("hopenhayn", {}, reform, ["classes"], **change)
    prices, entrants, years = (
        found.values["price_path"],
        found.values["entrants_path"],
        [*map(Hopenhayn, points)],
    )
    old, values = Hopenhayn(base).steady(), [years[-1].steady().values]
    for year, price in zip(years[::-1], prices[::-1], strict=True):
        values.insert(0, year.backward(values[0], price))
    mass = old.mass
    for t, year in enumerate(years):
        assert mass @ year.output(prices[t]) == pytest.approx(100, rel=1e-6)
        assert mass.sum() == pytest.approx(found.values["firm_mass_path"][t])
        gain = 0.8 * year.draw @ values[t + 1] / year.p.entry_cost - 1
        assert abs(gain) < 1e-6 if entrants[t] > 0 else gain < 0
        mass = year.forward(mass, values[t + 1], entrants[t])
    assert (entrants.min() == 0) == stops
    held = solved("hopenhayn", ["classes"])
    windfall = held["value_by_age"] @ found.values["value_gain_by_age"]
    assert windfall == pytest.approx(old.mass @ (values[0] - old.values), rel=1e-6)
    assert (np.isnan(found.values["value_gain_by_size"]) == (held["value_by_size"] <= 0)).all()


@pytest.mark.parametrize(("tax", "change"), [(0.1, {}), (0.4, {}), (0.1, {"persistence": 0.7})])
def test_hopenhayn_rogersons_path_is_an_equilibrium_with_the_welfare_of_a_long_sum(tax, change):
    found, base, points = path_of("hopenhayn_rogerson", {"n_points": 100}, {"firing_cost": tax}, **change)
    prices, entrants = found.values["price_path"], found.values["entrants_path"]
    years = [*map(HopenhaynRogerson, points)]
    old, later, plans = HopenhaynRogerson(base).steady(), years[-1].steady().values, []
    for year, price in zip(years[::-1], prices[::-1], strict=True):
        later, plan = year.backward(later, price)
        plans.insert(0, plan)
    mass, gain = old.mass, 0.0
    for t, (year, plan) in enumerate(zip(years, plans, strict=True)):
        mass, (output, workers, eaten) = year.forward(mass, plan, entrants[t])
        assert abs(np.log(prices[t] * output / 0.6)) < found.residual + 1e-7
        assert abs(plan.entry_gain) < 1e-7 if entrants[t] > 0 else plan.entry_gain < 0
        gain += 0.2 * 0.8**t * (np.log(eaten / old.totals[2]) - (workers - old.totals[1]) / 0.6)
    assert found.values["welfare_gain"] == pytest.approx(np.expm1(gain), abs=1e-7)
    assert found.values["output_above_base_path"][-1] == pytest.approx(output / old.totals[0] - 1, abs=1e-7)
    assert (entrants.min() == 0) == (tax == 0.4)
    assert ("several price paths" in found.warning) == bool(change)


def test_a_large_tax_that_is_foreseen_has_a_path_on_which_entry_stops():
    """The one on the model's page. From year 4 on, the price is final and entrants clear the market."""
    model = load_model("hopenhayn_rogerson")
    old, new = (
        steady_state(model.solve.args[0], model.point(between_nodes=True, firing_cost=tax))
        for tax in (0, 0.1)
    )
    taxes = np.where(np.arange(30) < 2, 0, 0.1)
    early, whole = (Episode(old, new, years, {"firing_cost": taxes}) for years in (4, 30))
    start = np.column_stack([np.log([0.954, 1.003, 1.011, 1.021]), [3.45, -0.008, -0.0015, 0.26]])
    found = root(lambda u: evaluate(early.problem(), u.reshape(4, 2)).residuals.ravel(), start.ravel())
    unknowns = whole.problem().at_rest()
    unknowns[:4] = found.x.reshape(4, 2)
    mass = evaluate(early.problem(), unknowns[:4]).masses[-1]
    for year in unknowns[4:]:
        year[1] = _clearing_entry(whole, year[0], mass, new.policy)[0]
        mass = new.firms.forward(mass, new.policy, year[1] * new.entrants)[0]
    assert evaluate(whole.problem(), unknowns).error < 1e-7 and unknowns[-1, 1] == pytest.approx(1, abs=1e-3)
    np.testing.assert_allclose(unknowns[:4, 0], start[:, 0], atol=5e-4)
    assert np.flatnonzero(unknowns[:, 1] < 0).tolist() == [1, 2]


def test_a_tax_that_is_foreseen_has_swinging_prices_or_no_path():
    model = load_model("hopenhayn_rogerson")
    small, large = (
        model.transition(
            model.point(n_points=60),
            model.point(n_points=60, firing_cost=tax),
            Change(40, delay=3),
            frozenset(),
        )
        for tax in (0.01, 0.1)
    )
    assert "several price paths" in small.warning and "makes prices swing" in large.message


def test_buera_shins_path_is_an_equilibrium():
    base = {
        "collateral": 2,
        "a_points": 151,
        "a_max": 2000,
        "beta": 0.85,
        "persistence": 0.5,
        "occupation_spread": 0.2,
        "between_nodes": True,
    }
    found, point, points = path_of("buera_shin", base, {"collateral": 2.2}, years=40)
    ends = []
    for each in (point, points[-1]):
        prices = solved("buera_shin", **each)
        ends.append(BueraShin(each).steady(prices["interest_rate"], prices["wage"]))
        np.testing.assert_allclose(ends[-1].gaps, 0, atol=1e-7)
    plain, later, plans = BueraShin(points[-1]), ends[1].values, []
    for prices in zip(found.values["interest_rate_path"][::-1], found.values["wage_path"][::-1], strict=True):
        later, saved = plain.backward(later, year := plain.year(*prices))
        year.utility = None
        plans.insert(0, (year, saved))
    mass = ends[0].mass
    for year, saved in plans:
        np.testing.assert_allclose(plain.gaps(mass, year), 0, atol=1e-6)
        mass = plain.forward(mass, saved)
    # Values are those of the best node, and people save between nodes, so the two measures differ a little.
    by_values = ((ends[0].mass * later).sum() / (ends[0].mass * ends[0].values).sum()) ** -2 - 1
    assert found.values["welfare_gain"] == pytest.approx(by_values, rel=0.1)


@pytest.mark.parametrize(("collateral", "is_mixed"), [(1, False), (3, True)])
def test_buera_shin_clears_its_markets_with_idle_capital_or_where_savers_are_indifferent(
    collateral, is_mixed
):
    model = load_model("buera_shin")
    found = model.solve(model.point(collateral=collateral, a_points=301, between_nodes=True), frozenset())
    values = found.values
    assert (found.status, "indifferent" in found.warning) == ("ok", is_mixed)
    assert values["employment"] + values["entrepreneur_share"] == pytest.approx(1, abs=1e-4)
    assert values["consumption"] == pytest.approx(values["output"] - 0.06 * values["assets"], rel=2e-4)
    assert (values["interest_rate"] == -0.06) == (values["capital"] < 0.999 * values["assets"]) != is_mixed


def test_the_front_doors_know_the_classics():
    reform = firmsweep.transition("hopenhayn_rogerson", schedule={"firing_cost": [0.1]}, keep="classes")
    assert reform.status == "ok" and reform.welfare_gain < 0 and reform.fiscal_cost == 0
    assert float(reform.employment_by_age.sum()) == pytest.approx(float(reform.employment))
    steady = firmsweep.solve("hopenhayn_rogerson")
    assert {"z", "n"} <= {*steady.n_policy.coords}
    assert float(steady.distribution.sum()) == pytest.approx(float(steady.firm_mass))


def test_a_comparison_that_names_no_models_means_the_five_papers():
    papers = ["long_shadows", "pecking_order", "product_lines", "rd_spillovers", "vintage_adoption"]
    assert [*ComparisonSpec(lever="credit", values=[0.1]).economies] == papers


def test_a_growth_classic_joins_a_comparison_by_name():
    found = firmsweep.compare(
        "rd_subsidy", budgets=[0.005], models=["akcigit_kerr"], draws=0
    ).effect.squeeze()
    assert float(found.sel(outcome="fiscal_cost")) == pytest.approx(0.005, rel=1e-3)
    assert found.sel(outcome="growth") > 0 and found.sel(outcome="welfare") > 0


def test_a_comparison_says_that_there_is_no_limit_to_loosen():
    economy = {"base": {"a_points": 301, "between_nodes": True}, "years": 5}
    found = firmsweep.compare("credit", values=[0, -0.5], models={"buera_shin": economy}, draws=0).squeeze()
    for outcome in ("output", "welfare"):
        remarks = found.remark.sel(outcome=outcome, value=[0, -0.5]).values
        assert ["credit changes nothing" in remark for remark in remarks] == [False, True]


def test_an_installed_model_keeps_its_name(monkeypatch):
    assert "hopenhayn" in registry.classic_models()
    monkeypatch.setattr(registry, "_installed", lambda: {"hopenhayn": None})
    assert "hopenhayn" not in registry.classic_models() and registry.model_names().count("hopenhayn") == 1


def test_a_failed_path_has_nan_for_each_class():
    found = firmsweep.transition("hopenhayn", fixed_cost=25, years=3, keep="classes")
    assert found.status == "not_converged" and found.value_gain_by_size.isnull().all()
    assert found.value_gain_by_size.sel(size_class="small").isnull() and found.value_gain_by_age.size == 3

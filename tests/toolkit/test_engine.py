"""The toolkit on a model with a closed form, and what it does with mistakes."""

import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from tests.docs.pages import blocks
from tests.pipeline.study import REPOSITORY
from tests.toolkit import melitz

from firmkernels.errors import InputError
from firmkernels.protocol import Change, Parameter, Result
from firmkernels.toolkit import Chain, Entry, Period, economy, rouwenhorst
from firmsweep.core.registry import load_model

Z = np.array([1.0, 2.0])


def period(s, k, x, p):
    """Capital is bought a year ahead, and `sign` says whether having more makes a firm want more."""
    output = s.z * s.shade * math.sqrt(s.k)
    return Period(x.price * output - k + p.sign * s.k * k, output=output, capital=s.k)


def declared(**changes):
    names = {"beta": 0.9, "death": 0.1, "cost": 2.0, "top": 4.0, "bottom": 0.0, "sign": 0.0, "demand": 5.0}
    arguments = {
        "name": "toy",
        "title": "Fixed types",
        "parameters": [Parameter(name, value, name) for name, value in names.items()],
        "shocks": {
            "z": lambda p: Chain(Z, np.eye(2), [0.75, 0.25]),
            "shade": lambda p: Chain([0.5, 1.5], [[0.5, 0.5], [0.5, 0.5]]),
        },
        "grid": {"k": lambda p: np.linspace(p.bottom, p.top, 401)},
        "monotone": True,
        "period": period,
        "death": "death",
        "entry": Entry(lambda x, p: p.cost, delay=0),
        "totals": [Result("output", "output"), Result("capital", "capital")],
        "unknowns": [Parameter("price", 1.0, "price", "(0, inf)")],
        "markets": lambda x, total, p: {"goods": (p.demand, total.output)},
        "size": "capital",
        "defaults": {"small_from": 0.1, "medium_from": 0.5, "large_from": 2},
    }
    return economy(**arguments | changes)


def solve(model, keep=(), **changes):
    return model.solve(model.point(**changes), frozenset(keep))


def closed_form(cost=2.0):
    """With b = 0.81, k = (b price z / 2)^2, and an entrant is worth E k / (1 - b)."""
    price = math.sqrt(cost * 0.19 / 1.75) * 2 / 0.81
    return price, 5 / (9 * 0.81 * price * 1.75 / 2)


@pytest.mark.parametrize("guess", [1e-3, 1.0, 1e3])
def test_the_closed_form_is_found_from_any_guess(guess):
    model = declared(unknowns=[Parameter("price", guess, "price", "(0, inf)")])
    found = solve(model, ["classes", "distribution"], between_nodes=True)
    values, (price, entrants) = found.values, closed_form()
    assert (found.status, found.warning, {*values}) == ("ok", "", {item.name for item in model.results})
    assert (values["price"], values["entrants"]) == pytest.approx((price, entrants), rel=3e-4)
    assert values["exit_rate"] == pytest.approx(0.1)
    np.testing.assert_allclose(values["k_policy"][:, 7], (0.81 * price * values["z"] / 2) ** 2, rtol=1e-3)
    ages = np.array([1 - 0.9**5, 0.9**5 - 0.9**10, 0.9**10])
    np.testing.assert_allclose(values["firm_mass_by_age"] / values["firm_mass"], ages)
    np.testing.assert_allclose(
        values["firm_mass_by_size"] / values["firm_mass"], [0.1, 0.675, 0.225, 0], atol=1e-9
    )


def test_two_prices_with_entry():
    unknowns = [Parameter("price", 1.0, "price", "(0, inf)"), Parameter("fee", 1.0, "fee", "(0, inf)")]
    model = declared(
        unknowns=unknowns,
        entry=Entry(lambda x, p: x.fee, delay=0),
        markets=lambda x, total, p: {
            "goods": (p.demand, total.output),
            "permits": (x.fee, 3 * total.entrants),
        },
    )
    values = solve(model, between_nodes=True).values
    assert (values["price"], values["entrants"]) == pytest.approx(closed_form(values["fee"]), rel=3e-4)
    assert values["fee"] == pytest.approx(3 * values["entrants"])


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"top": 0.5}, "off_grid", "highest node of k"),
        ({"bottom": 0.4}, "off_grid", "lowest node of k"),
        ({"sign": -0.2}, "invalid", "does not rise"),
        ({"death": 0.0}, "no_equilibrium", "never exit"),
        ({"demand": -1.0}, "no_equilibrium", "goods cannot be brought into balance: its second side"),
        ({"bottom": -1.0}, "invalid", "NaN"),
        ({"beta": 1.2}, "invalid", "discount factor"),
    ],
)
def test_a_doubtful_answer_says_so(changes, status, words):
    found = solve(declared(), **changes)
    assert found.status == status and words in found.message + found.warning


def test_an_end_that_is_declared_a_limit_may_hold_firms():
    found = [solve(declared(limits=limits), bottom=0.4, top=0.5) for limits in ("both", "highest", "lowest")]
    assert [(each.status, bool(each.warning)) for each in found] == [
        ("ok", False),
        ("off_grid", False),
        ("off_grid", False),
    ]


def test_a_choice_that_falls_is_solved_without_the_declaration():
    found = solve(declared(monotone=False), ["distribution"], sign=-0.2)
    assert found.status == "ok" and (np.diff(found.values["k_policy"]) < 0).any()


def lumpy(s, k, x, p):
    output = s.z * s.shade * math.sqrt(s.k)
    bought = k - s.k
    return Period(x.price * output - 0.2 * s.k - bought - 0.3 * (bought != 0), output=output, capital=s.k)


def test_a_wrong_declaration_is_named_even_where_the_search_fails():
    found = solve(declared(period=lumpy), demand=-1.0)
    assert found.status == "invalid" and "remove monotone=True" in found.message


def rationed(s, k, x, p):
    return Period(x.price - k if k <= 2 * s.k else -math.inf, output=1.0, capital=s.k)


def test_a_state_without_a_choice_is_named():
    found = solve(declared(period=rationed), bottom=0.1)
    assert found.status == "invalid" and "k = 0, the `start` of entrants" in found.message


def test_a_lone_market_that_always_clears_fixes_nothing():
    found = solve(declared(markets=lambda x, total, p: {"goods": (total.output, total.output)}))
    assert found.status == "invalid" and "Walras" in found.message


def test_nodes_cannot_move_along_a_path():
    model = declared()
    found = model.transition(model.point(), model.point(top=5), Change(50), frozenset())
    assert found.status == "invalid" and "nodes" in found.message


def test_a_small_change_must_settle_too():
    model = load_model("hopenhayn_rogerson")
    base, target = (model.point(entry_cost=cost, between_nodes=True) for cost in (6.5, 6.501))
    short, long = (model.transition(base, target, Change(years), frozenset()) for years in (5, 80))
    assert (long.status, long.warning) == ("ok", "") and "not settled" in short.message


def misspelt(s, k, x, p):
    output = s.z * p.demnad
    return Period(output, output=output, capital=k)


def misspelt_in_a_branch(s, k, x, p):
    return Period(p.demnad if k > 1 else 0.0, output=k, capital=k)


def uncompilable(s, k, x, p):
    output = pd.Series([s.z]).sum()
    return Period(output, output=output, capital=k)


def through_a_module(s, k, x, p):
    return Period(melitz.talent(p) if k > 1 else 0.0, output=k, capital=k)


def forgetful(s, k, x, p):
    return Period(k, output=k)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"period": misspelt},
            r"test_engine.py, line \d+: unknown parameter 'demnad'. Did you mean 'demand'",
        ),
        ({"period": uncompilable}, r"line \d+: this cannot be compiled.*\n    output = pd.Series"),
        ({"period": misspelt_in_a_branch}, "'demnad' is no state.*\n    return Period"),
        ({"period": lambda s, k, x, p: Period(k, leave=1, output=k, capital=k)}, "so set exit="),
        ({"period": forgetful}, "never gives the total capital"),
        ({"period": lambda s, x, p: 0}, r"function of \(s, choice, x, p\)"),
        ({"markets": lambda x, total, p: {"goods": (total.outptu, 1)}}, "unknown total 'outptu'"),
        ({"markets": lambda x, total, p: {"goods": total.output - 1}}, r"\(demand, supply\)"),
        ({"markets": lambda x, total, p: {}}, "a market for each unknown"),
        ({"shocks": {"z": lambda p: Chain(Z, np.eye(2))}}, "several stationary"),
        ({"shocks": {"z": lambda p: Chain(Z, [[0.5, 0.4], [0, 1]])}}, "sum to 1"),
        ({"grid": {"k": lambda p: [1, 0]}}, "numbers that rise"),
        ({"entry": Entry(2.0)}, "cost of entry as a function"),
        ({"welfare": "output"}, "`welfare` as a function"),
        ({"period": through_a_module}, "from tests.toolkit.melitz import talent"),
        ({"death": ""}, "must also leave"),
        ({"discount": "rho"}, "unknown parameter 'rho'"),
        ({"unknowns": [Parameter("cost", 1.0, "price")]}, "cost is used twice"),
    ],
)
def test_a_mistake_gets_a_short_message(changes, words):
    with pytest.raises(InputError, match=words) as caught:
        solve(declared(**changes))
    assert len(str(caught.value)) < 400


def test_a_chain_without_a_draw_takes_its_stationary_one():
    chain = rouwenhorst(3, 0.5, 0.1)
    both = [
        solve(declared(shocks={"z": lambda p, z=z: z, "shade": lambda p: Chain([1.0], [[1.0]])})).values
        for z in (chain, Chain(chain.nodes, chain.moves))
    ]
    assert both[0] == pytest.approx(both[1])


def test_smoothed_exit_moves_with_costs_and_vanishes_with_its_spread():
    model = load_model("hopenhayn")
    rates = [
        solve(model, exit_spread=spread, fixed_cost=cost).values["exit_rate"]
        for spread, cost in ((0, 20), (0, 20.1), (1e-3, 20), (2, 20), (2, 20.1))
    ]
    assert rates[:3] == pytest.approx([rates[0]] * 3) and rates[4] > rates[3] + 1e-5


@pytest.mark.parametrize("name", ["hopenhayn", "hopenhayn_rogerson"])
def test_a_simulated_panel_has_the_steady_states_means(name):
    model = load_model(name)
    steady, panel = solve(model).values, pd.DataFrame(model.simulate(model.point(), 40_000, 12, 0))
    last = panel[panel.year == 11]
    assert last.employment.sum() / 40_000 == pytest.approx(steady["mean_size"], rel=0.06)
    born = (panel.groupby("firm").year.min() == 11).sum()
    assert born / 40_000 == pytest.approx(steady["exit_rate"], rel=0.04)
    assert (panel.groupby("firm").year.diff().dropna() == 1).all()


def test_the_manuals_economy_is_efficient_so_a_subsidy_costs_welfare_as_its_square():
    names = {}
    exec(next(block.text for block in blocks(REPOSITORY / "docs/own-model.md") if block.file), names)
    model = names["MODEL"]
    small, large = (
        model.transition(model.point(), model.point(subsidy=rate), Change(80), frozenset()).values
        for rate in (0.005, 0.01)
    )
    assert large["welfare_gain"] < 0 < large["steady_welfare"]
    assert large["welfare_gain"] / small["welfare_gain"] == pytest.approx(4, rel=0.1)


def test_a_path_starts_from_the_constants_as_they_now_stand_and_stays_there_if_nothing_changes():
    demand = [5.0]
    model = declared(markets=lambda x, total, p: {"goods": (demand[0], total.output)})
    for demand[0] in (5.0, 7.0):
        found = model.transition(model.point(), model.point(), Change(10), frozenset({"classes"}))
        assert found.warning == "" and not np.nanmax(np.abs(found.values["value_gain_by_age"]))
        np.testing.assert_allclose(found.values["output_path"], demand[0])


def saver(s, k, x, p):
    return Period(p.tfp * s.k**0.3 - k * math.exp(x.growth), eaten=p.tfp * s.k**0.3 - k * math.exp(x.growth))


def test_growth_and_an_interest_rate_that_moves_give_the_path_of_brock_and_mirman():
    """With log utility and full depreciation, a share 0.3 beta of output is saved."""
    model = economy(
        name="saver",
        title="One firm",
        parameters=[
            Parameter(name, value, "") for name, value in {"beta": 0.9, "tfp": 1.0, "trend": 0.02}.items()
        ],
        grid={"k": lambda p: np.linspace(0.1, 0.25, 200)},
        monotone=True,
        period=saver,
        totals=[Result("eaten", "")],
        unknowns=[Parameter("consumption", 0.4, "", "(0, inf)"), Parameter("growth", 0.01, "", "(0, 1)")],
        markets=lambda x, total, p: {"goods": (x.consumption, total.eaten), "growth": (x.growth, p.trend)},
        firm_discount=lambda x, p: p.beta * x.consumption / (x.consumption + x.d_consumption),
        growth="growth",
        welfare=lambda result, p: result.consumption,
        defaults={"between_nodes": True},
    )
    found = model.transition(model.point(), model.point(tfp=1.02, trend=0.03), Change(30), frozenset())
    capital, logs = 0.0, []  # as gaps in logs from the old steady state
    for year in range(400):
        output = math.log(1.02) + 0.3 * capital
        logs.append(output + 0.01 * year)
        capital = output - 0.01
    np.testing.assert_allclose(found.values["consumption_above_base_path"], np.expm1(logs[:30]), atol=1e-4)
    assert found.values["welfare_gain"] == pytest.approx(
        np.expm1(0.1 * 0.9 ** np.arange(400) @ logs), abs=1e-4
    )


def test_at_fixed_prices_firms_answer_and_entry_stays():
    model, change = declared(entry=Entry(lambda x, p: p.cost, delay=1)), Change(100, prices="fixed")
    base = model.point(between_nodes=True)
    old, found = (
        model.solve(base, frozenset()).values,
        model.transition(base, base | {"death": 0.2}, change, frozenset()),
    )
    paths = {
        name: found.values[f"{name}_path"] / old[name]
        for name in ("price", "entrants", "firm_mass", "capital")
    }
    np.testing.assert_allclose([paths["price"], paths["entrants"]], 1)
    np.testing.assert_allclose(paths["firm_mass"], 0.5 + 0.5 * 0.8 ** np.arange(100))
    assert paths["capital"][-1] == pytest.approx((0.8 / 0.9) ** 2 * 4 / 9, rel=1e-3)


def test_one_price_without_entry_follows_a_passing_change():
    model = economy(
        name="people",
        title="Supply that follows the price",
        parameters=[Parameter("beta", 0.5, ""), Parameter("demand", 1.0, "")],
        shocks={"z": lambda p: rouwenhorst(5, 0.5, 0.1)},
        period=lambda s, x, p: Period(0.0, output=x.price * s.z),
        totals=[Result("output", "")],
        unknowns=[Parameter("price", 1.0, "", "(0, inf)")],
        markets=lambda x, total, p: {"goods": (p.demand, total.output)},
    )
    found = model.transition(model.point(), model.point(demand=2), Change(40, persistence=0.5), frozenset())
    np.testing.assert_allclose(found.values["output_path"], 1 + 0.5 ** np.arange(40), rtol=1e-7)


SCRIPT = """
from firmkernels.protocol import Parameter, Result
from firmkernels.toolkit import Chain, Period, economy

SCALE = 2.0

def helper(z):
    return SCALE * z

def period(s, x, p):
    return Period(0.0, one=helper(s.z), other=1.0)

def swapped(s, x, p):
    return Period(0.0, other=helper(s.z), one=1.0)

def price(period):
    model = economy(
        name="m", title="m", parameters=[Parameter("beta", 0.5, "")], period=period,
        shocks={"z": lambda p: Chain([1.0], [[1.0]])}, totals=[Result("one", ""), Result("other", "")],
        unknowns=[Parameter("price", 1.0, "")], markets=lambda x, total, p: {"m": (x.price, total.one)},
    )
    return round(model.solve(model.point(), frozenset()).values["price"], 6)

swapped.__name__ = "period"
print(price(period), price(swapped))
"""


def test_an_edit_is_picked_up_and_no_model_runs_anothers_code(tmp_path):
    def run(text):
        (tmp_path / "model.py").write_text(text)
        return subprocess.check_output([sys.executable, "-B", tmp_path / "model.py"], text=True).split()

    assert run(SCRIPT) == ["2.0", "1.0"]
    edited = SCRIPT.replace("SCALE * z", "SCALE * z + 1") + "SCALE = 4.0\nprint(price(period))"
    assert run(edited) == ["3.0", "1.0", "5.0"]

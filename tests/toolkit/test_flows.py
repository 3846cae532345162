"""The toolkit in continuous time, on the manual's example and on models with closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from tests.docs.pages import blocks
from tests.pipeline.study import REPOSITORY
from tests.toolkit.test_engine import solve

from firmkernels.errors import InputError
from firmkernels.protocol import Change, Parameter, Result
from firmkernels.toolkit import Chain, Entry, Flow, Jump, Period, economy, rouwenhorst

STEPS = "firmkernels.toolkit.extrapolation._STEPS_A_YEAR"


@pytest.fixture(scope="module")
def frontier():
    names = {}
    exec(next(block.text for block in blocks(REPOSITORY / "docs/toolkit.md") if block.file), names)
    return names["MODEL"]


def test_firms_that_only_fall_behind_leave_when_profit_ends(frontier):
    found = solve(frontier, upgrade_cost=1000, spillover=0).values
    wage = found["wage"]
    margin = wage * (0.7 / wage) ** (1 / 0.3) * 0.3 / 0.7
    life = math.log(margin / (0.25 * wage)) / 0.02
    value = quad(lambda age: (margin * math.exp(-0.02 * age) - 0.25 * wage) * math.exp(-0.09 * age), 0, life)[
        0
    ]
    assert value == pytest.approx(0.5, rel=5e-3)
    assert found["exit_rate"] == pytest.approx(0.05 / -math.expm1(-0.05 * life), rel=5e-3)


def test_without_spillovers_the_economy_is_efficient_so_a_subsidy_costs_welfare(frontier, monkeypatch):
    monkeypatch.setattr(STEPS, (2,))  # enough for welfare
    base = frontier.point(spillover=0)
    small, large = (
        frontier.transition(base, base | {"subsidy": rate}, Change(40), frozenset()).values
        for rate in (0.1, 0.2)
    )
    assert large["welfare_gain"] < 0 and 3.5 < large["welfare_gain"] / small["welfare_gain"] < 6


def test_where_no_price_answers_to_entry_at_once_entrants_clear_the_next_year():
    """Firms are alike, so free entry holds the price, and after a year their number meets the new demand."""
    model = economy(
        name="alike",
        title="Firms that are alike",
        parameters=[
            Parameter(name, value, "") for name, value in {"rho": 0.1, "death": 0.1, "demand": 1.0}.items()
        ],
        shocks={"z": lambda p: Chain([1.0], [[0.0]])},
        flow=lambda s, x, p: Flow(x.price, output=1),
        death="death",
        entry=Entry(lambda x, p: 5.0),
        totals=[Result("output", "")],
        unknowns=[Parameter("price", 2.0, "", "(0, inf)")],
        markets=lambda x, total, p: {"goods": (p.demand / x.price, total.output)},
    )
    found = model.transition(model.point(), model.point(demand=1.5), Change(20), frozenset()).values
    np.testing.assert_allclose(found["price_path"], [1.5, *[1] * 19], rtol=1e-6)
    np.testing.assert_allclose(found["firm_mass_path"], [1, *[1.5] * 19], rtol=1e-6)
    np.testing.assert_allclose(found["entrants_path"], [0.65, *[0.15] * 19], rtol=1e-3)


def births(**changes):
    """Firms that are alike arrive at a given rate, so their number nears its new level as exp(-death t)."""
    names = {"rho": 0.1, "death": 0.5, "births": 0.5, "margin": 1.0}
    return economy(
        name="births",
        title="Births and deaths",
        parameters=[Parameter(name, value, "") for name, value in names.items()],
        shocks={"z": lambda p: Chain([1.0], [[0.0]])},
        flow=lambda s, x, p: Flow(p.margin, output=1),
        death="death",
        arrivals={"born": lambda nodes, p: [1.0]},
        totals=[Result("output", "")],
        unknowns=[Parameter(name, 0.5, "", "(0, inf)") for name in ("born", "growth")],
        markets=lambda x, total, p: {"born": (x.born, p.births), "ideas": (x.growth, 0.02 * total.output)},
        size="output",
        growth="growth",
        welfare=lambda result, p: result.output,
        **changes,
    )


@pytest.mark.parametrize(("death", "delay"), [(0.5, 0), (2.0, 1)])
def test_a_path_and_its_welfare_have_their_closed_form(death, delay):
    model, keep = births(), frozenset({"classes", "distribution_path"})
    base = model.point(death=death, births=death)
    found = model.transition(base, base | {"births": 2 * death, "margin": 2.0}, Change(40, delay=delay), keep)
    assert (found.status, found.warning) == ("ok", "")

    def firms(t):
        return 2 - np.exp(-death * np.maximum(t - delay, 0))

    def log_level(t):
        return np.log(firms(t)) + 0.02 * (np.maximum(t - delay, 0) - (firms(t) - 1) / death)

    values, years = found.values, np.arange(40)
    np.testing.assert_allclose(values["output_path"], firms(years), atol=0.005)
    np.testing.assert_allclose(values["distribution_path"][:, 0], values["output_path"])
    np.testing.assert_allclose(np.log1p(values["output_above_base_path"]), log_level(years), atol=0.005)
    gain = quad(lambda t: 0.1 * np.exp(-0.1 * t) * log_level(t), delay, np.inf)[0]
    assert np.log1p(values["welfare_gain"]) == pytest.approx(gain, rel=1e-3)
    assert values["value_gain_by_age"][0] == pytest.approx(np.exp(-(0.1 + death) * delay), rel=0.01)


def test_values_at_fixed_prices_have_their_closed_form():
    model, change = births(fixed_prices=True), Change(40, delay=3, prices="fixed")
    found = model.transition(model.point(), model.point(margin=2.0), change, frozenset({"classes"}))
    assert found.values["value_gain_by_age"][0] == pytest.approx(math.exp(-0.6 * 3), rel=0.005)


@pytest.mark.parametrize(
    ("steps", "words"), [((), "no path was found in steps"), ((2,), "1% of the change in")]
)
def test_a_path_that_runs_out_of_shorter_steps_says_so(monkeypatch, steps, words):
    monkeypatch.setattr(STEPS, steps)
    found = (model := births()).transition(model.point(), model.point(births=1.0), Change(40), frozenset())
    assert found.status == "ok" and words in found.warning


def shuttle(s, x, p):
    """Up at a given rate to anywhere, and back to the bottom at a rate that the firm buys."""
    up = Jump(to=p.goal, rate=p.speed * s.z if s.k == 0 else 0.0)
    back = Jump(to=0.0, cost=1.0, power=3, bonus=p.prize) if s.k > 0 else Jump()
    return Flow(0.0, up=up, back=back, held=s.k)


def declared(**changes):
    names = {"rho": 0.1, "speed": 0.5, "goal": 0.5005, "prize": 2.0, "top": 1.0}
    arguments = {
        "name": "shuttle",
        "title": "Two jumps",
        "parameters": [Parameter(name, value, name) for name, value in names.items()],
        "shocks": {"z": lambda p: Chain([1.0], [[0.0]]), "idle": lambda p: rouwenhorst(2, 0.5, 0.1)},
        "grid": {"k": lambda p: np.linspace(0, p.top, 1001)},
        "flow": shuttle,
        "jumps": [Result("up", "up"), Result("back", "back")],
        "totals": [Result("held", "held"), Result("back_cost", "its cost")],
        "unknowns": [Parameter("mean", 1.0, "mean", "(0, inf)")],
        "markets": lambda x, total, p: {"mean": (x.mean, total.held)},
    }
    return economy(**arguments | changes)


def test_long_jumps_between_nodes_without_entry_have_their_closed_form():
    """The gain from going back is 3 r^2, and the two values differ by 2 r^3 / (rho + speed)."""
    rate = max(np.roots([2 / 0.6, 3, 0, -2]).real)
    away = 0.5 / (0.5 + rate)
    found = solve(declared(), ["distribution"]).values
    assert [found[name] for name in ("mean", "back", "up", "back_cost")] == pytest.approx(
        [0.5005 * away, rate * away, rate * away, rate**3 * away], rel=1e-6
    )
    assert found["distribution"].shape == (2, 1001)


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"top": 0.4}, "off_grid", "highest node of k"),
        ({"speed": -1.0}, "invalid", "rate of 0 or more"),
        ({"rho": -0.1}, "invalid", "must be positive"),
    ],
)
def test_a_doubtful_answer_says_so(changes, status, words):
    found = solve(declared(), **changes)
    assert found.status == status and words in found.message


def test_entrants_that_never_leave_have_no_steady_state():
    found = solve(declared(entry=Entry(lambda x, p: x.mean)))
    assert found.status == "no_equilibrium" and "never exit" in found.message


def helper(p):
    return p.sped


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"flow": lambda s, x, p: Flow(0, up=1.0, back=Jump(), held=1)}, "up must be a Jump"),
        (
            {"flow": lambda s, x, p: Flow(helper(p), up=Jump(), back=Jump(), held=1)},
            "'sped'.*\n    return p.sped",
        ),
        ({"flow": lambda s, x, p: Period(0, up=Jump(), back=Jump(), held=1)}, "must return Flow"),
        ({"period": shuttle}, "and not both"),
        ({"exit": "after"}, "unknown exit"),
        ({"arrivals": {"births": None}}, "'births'"),
    ],
)
def test_a_mistake_gets_a_short_message(changes, words):
    with pytest.raises(InputError, match=words):
        solve(declared(**changes))

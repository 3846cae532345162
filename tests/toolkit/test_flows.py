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


def test_without_spillovers_the_economy_is_efficient_so_a_subsidy_costs_welfare(frontier):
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

"""Two models that are none of the classics, and use only what the manual describes."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from tests.toolkit import melitz
from tests.toolkit import plain_melitz as plain
from tests.toolkit.melitz import MODEL
from tests.toolkit.test_engine import solve

from firmkernels.protocol import Change, Parameter, Result
from firmkernels.toolkit import Entry, Flow, economy


@pytest.mark.parametrize(
    "changes", [{}, {"overhead": 2.0}, {"sigma": 6.0, "tail": 6.0}, {"gamma": 0.5, "subsidy": 0.5}]
)
def test_melitzs_steady_state(changes):
    found, exact = solve(MODEL, ["classes"], **changes), plain.steady(MODEL.point(**changes))
    assert (found.status, found.warning) == ("ok", "")
    assert [found.values[name] for name in ("wage", "consumption", "entrants")] == pytest.approx(
        [exact.wage, exact.eaten, exact.entrants]
    )
    ages = np.array([1 - 0.9**5, 0.9**5 - 0.9**10, 0.9**10])
    np.testing.assert_allclose(found.values["output_by_age"], exact.eaten * ages, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "value", "change", "weights"),
    [
        ("subsidy", 0.1, Change(60, delay=3), np.arange(60) >= 3),
        ("tfp", 1.05, Change(60, persistence=0.7), 0.7 ** np.arange(60)),
        ("death", 0.11, Change(60), np.ones(60)),
    ],
)
def test_melitzs_path_with_the_welfare_of_a_sum(name, value, change, weights):
    base = MODEL.point()
    found = MODEL.transition(base, base | {name: value}, change, frozenset({"classes"})).values
    points = [base | {name: base[name] + weight * (value - base[name])} for weight in weights]
    old, new = plain.steady(base), plain.steady(points[-1])
    years, values = plain.path(old, new, points)
    np.testing.assert_allclose(found["entrants_path"], [now.entrants for now in years], atol=1e-7)
    before, after = plain.levels([], old), plain.levels(years, new)
    np.testing.assert_allclose(found["consumption_above_base_path"], (after / before - 1)[:60], atol=1e-7)
    discounts = 0.96 ** np.arange(len(before))
    assert found["welfare_gain"] == pytest.approx((discounts @ (1 / before)) / (discounts @ (1 / after)) - 1)
    gain = old.mass @ values / (old.mass @ old.values) - 1
    np.testing.assert_allclose(found["value_gain_by_age"], gain, atol=1e-7)


def test_melitzs_panel_leaves_out_entrants_that_never_produce():
    panel, exact = pd.DataFrame(MODEL.simulate(MODEL.point(), 40_000, 3, 0)), plain.steady(MODEL.point())
    assert panel.z.min() == plain.Z[exact.stays][0] > 1
    assert panel.z.mean() == pytest.approx(exact.mass @ plain.Z / exact.mass.sum(), rel=0.01)


def test_growth_above_the_interest_rate_is_reported():
    base = MODEL.point(gamma=0.2, progress=0.1)
    assert "interest rate is below the growth rate" in MODEL.solve(base, frozenset()).warning
    found = MODEL.transition(base, base | {"subsidy": 0.05}, Change(60), frozenset())
    assert math.isnan(found.values["welfare_gain"]) and "no measure of welfare" in found.warning


def budget(x, total, p):
    """Households' income and spending, which are equal wherever the market for labour clears."""
    income = x.wage + total.output - x.wage * total.employment
    return (income, total.output + x.wage * p.entry_cost * total.entrants)


@pytest.mark.parametrize(
    ("goods", "status", "words"),
    [
        (budget, "invalid", "Walras"),
        (lambda x, total, p: (x.consumption - total.output, 0.0), "not_converged", "both must be positive"),
        (lambda x, total, p: (x.growth + 5, 1.0), "not_converged", "there may be none"),
    ],
)
def test_a_market_that_fixes_nothing_or_cannot_clear(goods, status, words):
    model = economy(
        **melitz.ARGUMENTS | {"markets": lambda *given: melitz.markets(*given) | {"goods": goods(*given)}}
    )
    found = solve(model)
    assert found.status == status and words in found.message


def job(s, x, p):
    return Flow(s.z - x.wage, drift=-p.growth * s.z, output=s.z, employment=1.0)


def vintages():
    """Caballero and Hammour's (1996) efficient economy.

    A job keeps the technique with which it was made, and ends when the wage has caught up with it.
    """
    names = {"rho": 0.05, "death": 0.05, "growth": 0.02, "subsidy": 0.0}
    return economy(
        name="vintages",
        title="Creative destruction of jobs",
        parameters=[Parameter(name, value, name) for name, value in names.items()],
        grid={"z": lambda p: np.geomspace(0.6, 1, 600)},
        flow=job,
        totals=[Result("output", ""), Result("employment", "")],
        exit="chosen",
        death="death",
        entry=Entry(lambda x, p: 1 - p.subsidy, start=1.0),
        unknowns=[Parameter(name, 0.7, "", "(0, inf)") for name in ("wage", "consumption")],
        markets=lambda x, total, p: {
            "labour": (total.employment, 1.0),
            "goods": (x.consumption + total.entrants, total.output),
        },
        firm_discount=lambda x, p: p.rho + x.d_consumption / x.consumption,
        welfare=lambda result, p: result.consumption,
    )


def test_jobs_last_as_long_as_the_closed_form_says():
    def annuity(rate, life):
        return -math.expm1(-rate * life) / rate

    life = brentq(lambda t: annuity(0.12, t) - math.exp(-0.02 * t) * annuity(0.1, t) - 1, 1, 100)
    found = solve(vintages()).values
    assert (found["wage"], found["entrants"]) == pytest.approx(
        (math.exp(-0.02 * life), 1 / annuity(0.05, life)), rel=3e-3
    )


def test_timing_leaves_no_bias_in_welfare():
    """The economy is efficient, so the true slope is 0. The grid gives -2e-4, and yearly steps -4e-3."""
    model = vintages()
    tax, subsidy = (
        model.transition(model.point(), model.point(subsidy=rate), Change(50), frozenset()).values[
            "welfare_gain"
        ]
        for rate in (-0.01, 0.01)
    )
    assert max(tax, subsidy) < 0 and abs(subsidy - tax) / 0.02 < 2.5e-4

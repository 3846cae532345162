from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import firmsweep
from firmsweep.stages.comparisons.budgets import sizes_that_cost
from firmsweep.stages.comparisons.exhibit import exhibits


@given(st.floats(1e-4, 10), st.floats(0.5, 3), st.floats(1e-4, 0.97))
def test_the_size_is_found_for_any_rising_cost_that_fails_beyond_one(scale, power, size):
    def cost(_, sizes):
        return np.where(sizes < 1, scale * sizes**power / np.abs(1 - sizes + 1e-12), np.nan)

    assert sizes_that_cost(cost(None, np.array([size])), cost) == pytest.approx(size, rel=1e-5)


def test_each_model_gets_the_size_that_costs_the_budget(model):
    models = {
        "plain": {"model": model, "draws": 300},
        "bent": {"model": model, "set": {"bend": 1, "t": 0.3}},
        "free": {"model": model, "set": {"price": 0}},
        "short": {"model": model, "set": {"cliff": 0.1}},
        "far": {"model": model, "base": {"peak": 0.95}},
    }
    found = firmsweep.compare("rd_subsidy", budgets=[0.005, 0.02], models=models, draws=0, store="c.zarr")
    plain, s = found.sel(model="plain"), np.array([0.05, 0.2])
    assert_allclose(found["value"], [s, s / (1 + s), [np.nan] * 2, [0.05, np.nan], s], rtol=1e-5)
    for outcome, expected in {
        "fiscal_cost": 0.1 * s,
        "welfare": 0.8 * s - s**2,
        "gain_per_cost": 8 - 10 * s,
    }.items():
        assert_allclose(plain["effect"].sel(outcome=outcome), expected, rtol=1e-5)
    assert_allclose([plain["value_lower"], plain["value_upper"]], [s / 1.09, s / 0.91], rtol=1e-3)
    assert_allclose(plain["effect_upper"].sel(outcome="fiscal_cost"), 0.1 * s, rtol=1e-5)
    assert found["status"].sel(model="short", outcome="welfare").to_numpy().tolist() == ["ok", "not_reached"]
    assert found["effect"].sel(model="free").isnull().all()

    (exhibit,) = exhibits(Path("c.zarr")).values()
    for shown in (*exhibit.tables, *exhibit.figures):
        assert "*far: the peak is far." in shown.note and "(plain 300)" in shown.note
    sizes = exhibit.tables[1].values[exhibit.tables[1].rows.index("Size of the lever, %")]
    assert sizes[0] == pytest.approx(20, rel=1e-5)


@pytest.mark.parametrize(
    "keys", [{}, {"values": [0.1], "budgets": [0.01]}, {"budgets": [0]}, {"budgets": [5]}]
)
def test_a_comparison_needs_values_or_budgets(model, keys):
    with pytest.raises(firmsweep.InputError, match="budgets"):
        firmsweep.compare("rd_subsidy", models=[model], **keys)

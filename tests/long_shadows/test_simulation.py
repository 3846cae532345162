import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import sparse
from scipy.sparse.linalg import spsolve
from tests.long_shadows.solving import solved

from firmkernels.errors import InputError
from firmkernels.models.long_shadows import MODEL


def panel(firms, years, seed=0, **options):
    return pd.DataFrame(MODEL.simulate(MODEL.point(), firms, years, seed, **options))


def test_without_shocks_firms_keep_the_steady_state():
    firms, steady = panel(30000, 30, shocks=False), solved()
    late = firms[firms.year >= 20]
    size = late.groupby("age_group").emp.mean()
    assert len(late) / 10 == approx(30000, rel=0.02)
    assert 1 - late[late.year == 28].firm.isin(late[late.year == 29].firm).mean() == approx(
        steady["exit_rate"], abs=0.006
    )
    assert size[2] / size[0] == approx(steady["size_premium_old"], rel=0.005)
    assert np.exp(1.05 * late.log_productivity).mean() == approx(1, abs=0.003)


def test_with_shocks_firms_add_up_to_the_aggregates():
    firms = panel(30000, 40, seed=3)
    years = firms.groupby("year").agg(sales=("sale", "sum"), output=("aggregate_output", "first"))
    assert np.log(years.sales / years.output * solved()["firm_mass"] / 30000).abs().max() < 0.02


def test_a_long_history_has_the_spectral_volatility():
    output = np.log(panel(20, 4000).groupby("year").aggregate_output.first().to_numpy())
    second = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(len(output) - 2, len(output)))
    trend = spsolve((sparse.eye_array(len(output)) + 100 * second.T @ second).tocsc(), output)
    assert np.std(output - trend) == approx(solved(dynamics=True)["volatility_output"], rel=0.05)


def test_a_seed_fixes_the_balanced_panel_and_its_quartiles():
    firms = panel(10000, 33, balanced=True)
    pd.testing.assert_frame_equal(firms, panel(10000, 33, balanced=True))
    assert set(firms.groupby("firm").size()) == {33}
    assert firms.groupby("profit_quartile").pi.mean().is_monotonic_increasing
    assert firms.profit_quartile.value_counts(normalize=True).to_numpy() == approx(0.25, abs=0.01)


def test_an_economy_without_equilibrium_is_not_simulated():
    with pytest.raises(InputError, match="nothing to simulate"):
        MODEL.simulate(MODEL.point(labor_supply=0.4), 10, 5, 0)

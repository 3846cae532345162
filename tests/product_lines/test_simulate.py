import numpy as np
import pandas as pd
import pytest
from pytest import approx
from tests.product_lines.solving import solved

from firmkernels.errors import InputError
from firmkernels.models.product_lines import MODEL


def panel(firms, years, seed=0, **changes):
    return pd.DataFrame(MODEL.simulate(MODEL.point(**changes), firms, years, seed))


@pytest.mark.parametrize("limit", [0.147, 0.5])
def test_interacting_firms_off_the_grid_stay_on_the_solved_path(limit):
    exact, firms = solved(pledgeability=limit), panel(12000, 60, pledgeability=limit)
    lines = firms.lines.sum()
    assert firms.log_trend.iloc[-1] / 59 == approx(exact.growth, abs=2e-4)
    assert len(firms) / lines == approx(exact.firm_mass, rel=0.01)
    assert firms.exit.sum() / lines == approx(
        exact.entry_rate, rel=0.08
    )  # some enter and leave within a year
    assert firms.external_patents.sum() / lines == approx(
        exact.creative_destruction - exact.entry_rate, rel=0.06
    )
    assert np.cov(firms.log_productivity, fweights=firms.lines) ** 0.5 == approx(
        exact.productivity_sd, rel=0.03
    )
    research = ((exact.internal_rd + exact.external_rd) * exact.distribution).sum()
    assert firms.xrd.sum() / firms.sale.sum() == approx(research, rel=0.01)
    # A year's growth compounds, which flattens the slope a little.
    assert np.polyfit(firms.log_emp, firms.emp_growth, 1)[0] == approx(exact.size_growth_slope, rel=0.2)


def test_growth_and_exit_agree_with_next_years_rows():
    firms = panel(300, 30).set_index(["firm", "year"]).sort_index()
    assert firms.index.is_unique
    following = firms.emp.groupby("firm").shift(-1).fillna(0)
    seen = firms.index.get_level_values("year") < 29
    assert firms.emp_growth[seen].to_numpy() == approx((following / firms.emp - 1)[seen].to_numpy())
    assert ((following == 0) == firms.exit)[seen].all()
    assert firms.lines.groupby("year").sum().nunique() == 1


def test_the_seed_fixes_the_panel():
    assert panel(50, 5).equals(panel(50, 5)) and not panel(50, 5).equals(panel(50, 5, seed=1))
    assert panel(2, 300).emp.gt(0).all()


@pytest.mark.parametrize("changes", [{"n_max": 2}, {"growth_rule": "eq21"}])
def test_an_economy_that_does_not_exist_is_refused(changes):
    with pytest.raises(InputError, match="simulate"):
        panel(10, 2, **changes)

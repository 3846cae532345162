import numpy as np
import pandas as pd
import pytest
from tests.pecking_order.solving import solved

from firmkernels.errors import InputError
from firmkernels.models.pecking_order import MODEL
from firmkernels.protocol import Change


def panel(point=None, firms=40_000, years=10, seed=0, **options):
    return pd.DataFrame(MODEL.simulate(point or MODEL.point(), firms, years, seed, **options))


def success_and_capital(frame):
    """By year: the productivity-weighted chance of success, and mean capital."""
    z = np.exp(frame.log_productivity)
    years = frame.assign(z=z, gain=z * frame.success_chance).groupby("year")
    return (years.gain.sum() / years.z.sum()).to_numpy(), years.capital.mean().to_numpy()


@pytest.mark.parametrize(
    "changes", [{}, {"preset": "labour", "tau": 0.2, "sigma_eps": 0.06, "shock_nodes": 5}]
)
def test_a_panel_has_the_aggregates_and_moments_of_the_distribution(changes):
    frame, values = panel(MODEL.point(**changes), min_age=0), solved(moments=True, **changes)
    success, capital = success_and_capital(frame)
    assert success.mean() == pytest.approx(values["mean_success"], rel=0.01)
    assert np.mean(capital / (1 + values["growth"]) ** np.arange(10)) == pytest.approx(
        values["capital"], rel=0.01
    )
    old = frame[frame.age >= 7]
    sample = {
        "mean_investment_rate": old.investment_rate.mean(),
        "sd_investment_rate": old.investment_rate.std(),
        "mean_rd_sales": (old.xrd / old.sale).mean(),
        "mean_leverage": old.leverage.mean(),
        "sd_leverage": old.leverage.std(),
        "spike_size": old.investment_rate[old.spike == 1].mean(),
        "spike_share": old.spike.mean(),
        "innovating_share": (frame.xrd > 0).mean(),
    }
    assert sample == pytest.approx({name: values[name] for name in sample}, abs=0.005)


def test_a_panel_follows_the_transition():
    changes = {"subsidy": 0.2, "tau": 0.2, "theta": 0.2}
    path = MODEL.transition(MODEL.point(), MODEL.point(**changes), Change(100), frozenset()).values
    success, capital = success_and_capital(panel(firms=100_000, min_age=0, change=changes, start=0))
    level = path["trend_path"][:10] * (1 + solved()["growth"]) ** np.arange(10)
    assert success == pytest.approx(path["mean_success_path"][:10], rel=0.015)
    assert capital == pytest.approx(path["capital_path"][:10] * level, rel=0.01)


def test_columns_follow_the_papers_definitions():
    frame = panel(firms=300, years=20, min_age=0).sort_values(["firm", "year"])
    firms = frame.groupby("firm")
    assert (firms.year.diff().dropna() == 1).all()
    assert (firms.age.diff().dropna() == 1).all()
    past_sales = sum(firms.sale.shift(years) for years in range(1, 6)) / 5
    known = past_sales.notna()
    assert frame.rd_sales[known].to_numpy() == pytest.approx((frame.xrd / past_sales)[known])
    assert frame.investment_rate[known].to_numpy() == pytest.approx((frame.capx / firms.ppegt.shift())[known])
    assert frame.rd_sales.isna().equals(frame.age < 5)


def test_the_seed_fixes_the_panel_and_young_firms_are_left_out():
    first = panel(firms=200)
    assert first.equals(panel(firms=200))
    assert not first.equals(panel(firms=200, seed=1))
    assert first.age.min() == 7


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"min_age": -1}, "min_age"),
        ({"prices": "frozen"}, "prices"),
        ({"change": {"subsidi": 0.1}, "start": 2}, "subsidi"),
        ({"change": {"subsidy": 0.1}, "start": 50}, "after the panel"),
        ({"point": MODEL.point(subsidy=0.7)}, "nothing to simulate"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        panel(firms=10, **options)

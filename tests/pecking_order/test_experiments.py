from functools import cache

import numpy as np
import pytest
from tests.experiments import Experiments

from firmkernels.models.pecking_order import MODEL
from firmsweep.report.scoreboard import verdict

experiments = Experiments(MODEL)


@cache
def exhibit(name):
    return getattr(experiments, name)()


@pytest.mark.parametrize("name", MODEL.experiments)
def test_every_exhibit_is_whole_and_explains_its_gaps(name):
    found = exhibit(name)
    assert found.tables or found.figures
    for table in found.tables:
        assert np.shape(table.values) == (len(table.rows), len(table.columns))
    for series in (series for figure in found.figures for plot in figure.plots for series in plot.series):
        assert len(series.x) == len(series.y)
        assert np.isfinite(series.y).all()
    assert all(figure.reason for figure in found.published if verdict(figure) == "differs")


@pytest.mark.parametrize(
    ("name", "position", "expected", "error"),
    [
        ("table6", 0, 26.4, 0.1),
        ("planner", 0, 19.1, 0.05),
        ("full_expensing", 0, 21, 0.5),
        ("full_expensing", 1, 2, 0),
        ("size_distribution", 0, 46, 1),
        ("cash_flow_sensitivities", 0, 1.757, 0.002),
    ],
)
def test_headlines_keep_their_recorded_figures(name, position, expected, error):
    """Recorded figures: see "Where the tests' numbers come from" in docs/development.md."""
    assert exhibit(name).published[position].ours == pytest.approx(expected, abs=error)


def test_table5_keeps_its_recorded_figures_and_resale_at_cost_gives_the_texts():
    found = exhibit("bonus_depreciation")
    investment, rd = found.tables[0].values[2]  # pooled, with A held
    assert (investment, rd) == (pytest.approx(-1.81, abs=0.05), pytest.approx(-0.74, abs=0.02))
    for figure in found.published[1:]:
        assert figure.fitted_as_published and figure.ours_as_published == pytest.approx(
            figure.paper, abs=0.05
        )


def test_returns_are_equal_where_firms_do_both():
    _, rd, returns = exhibit("policies").figures[0].plots
    on_capital, on_rd = (series.y for series in returns.series)
    active = rd.series[0].y[-len(on_rd) :] > 0
    assert on_rd[active] == pytest.approx(on_capital[active], abs=1e-3)
    assert (on_rd[~active] < on_capital[~active]).all()


def test_an_input_is_not_scored_and_growth_is_held_to_the_digits_of_table6():
    scored = {figure.label: figure for figure in exhibit("table4").published}
    assert "interest rate" not in scored
    assert verdict(scored["growth"]) == "within rounding"


def test_the_planners_gains_follow_growth_and_at_equal_growth_the_pecuniary_one_leads():
    (plain, _, _, plain_lead), (full, _, _, full_lead) = exhibit("pecuniary_planner").tables[1].values
    assert full < plain
    assert -0.1 < plain_lead < 0 < full_lead < 0.1

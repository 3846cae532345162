"""The effects planted in the simulated export come out of the papers' tables, through the real readers."""

import numpy as np
import pandas as pd
import pytest

from firmsweep import estimate
from firmsweep.data.simulated import behaviour
from firmsweep.data.simulated.files import simulate_world
from firmsweep.data.simulated.funda import export_table
from firmsweep.papers.analysis import Data
from firmsweep.papers.catalogue import load_analysis


def exhibit(panel, name):
    return load_analysis(panel.about.recipe, name)(Data(panel.frame.copy(), panel.about))


def table(panel, name):
    first = exhibit(panel, name).tables[0]
    return pd.DataFrame(first.values, first.rows, first.columns)


def assert_recovers(planted, value, se):
    """Within three standard errors of the truth, which must be small enough to tell it from zero."""
    assert abs(value - planted) < 3 * se < abs(planted)


def assert_cell(planted, cells, row, column, scale=1.0):
    assert_recovers(planted * scale, cells.loc[row, column], cells.loc[f"{row} (s.e.)", column])


def test_spikes_follow_rd(simulated):
    cells = table(simulated("pecking_order"), "table_2")
    for column in cells:
        assert_cell(behaviour.SPIKE_ON_RD, cells, "R&D to sales, last year", column)
    assert cells.loc["Observations"].nunique() == 1


def test_the_event_study_peaks_in_investment_and_is_led_by_rd(simulated):
    investment, rd = (
        plot.series[0] for plot in exhibit(simulated("pecking_order"), "figure_a6").figures[0].plots
    )
    assert (investment.x[np.argmax(investment.y)], rd.x[np.argmax(rd.y)]) == (0, -1)


def test_patents_rise_with_size_and_investment_falls(simulated):
    panel = simulated("pecking_order")
    cells, row = table(panel, "table_a3"), "(b) All firms: Coefficient"
    size, value = panel.frame.log_real_capital.std(), panel.frame.log_real_patent_value.std()
    assert_cell(behaviour.PATENTING_ON_LOG_CAPITAL, cells, row, "Patent activity", size)
    assert_cell(behaviour.LOG_VALUE_ON_LOG_CAPITAL, cells, row, "Log value per patent", size / value)
    assert cells.loc[row, "Investment rate"] < 0 < cells.loc[row, "R&D activity"]
    slopes = [
        np.polyfit(plot.series[0].x, plot.series[0].y, 1)[0]
        for plot in exhibit(panel, "figure_1").figures[0].plots
    ]
    assert list(np.sign(slopes)) == [-1, 1, 1, 1]


def test_investment_on_size_given_the_true_scale(simulated):
    """Firm effects overstate this slope, because past investment made the capital (Nickell 1981)."""
    scales = simulate_world(2000, 0).firms.set_index("gvkey").log_scale
    frame = simulated("pecking_order").frame
    frame = frame.assign(gap=frame.log_real_capital - frame.firm.astype(int).map(scales))
    result = estimate(
        frame,
        "fe",
        y="investment_rate",
        x=["gap", "rd_sales_1", "tax_price"],
        absorb=["naics4"],
        cluster=["firm"],
    )
    assert_recovers(behaviour.INVESTMENT_ON_LOG_CAPITAL, result.coef["gap"], result.se["gap"])


def test_bonus_depreciation(simulated):
    panel = simulated("pecking_order")
    cells, row = table(panel, "table_5"), "Tax price of investment"
    assert_cell(behaviour.INVESTMENT_ON_TAX_PRICE, cells, row, "(1) Investment rate")
    assert_cell(behaviour.RD_SALES_ON_TAX_PRICE, cells, row, "(3) R&D to sales", panel.frame.rd_active.mean())


@pytest.mark.parametrize("name", ["table_3", "table_5"])
def test_unprofitable_firms_are_the_cyclical_ones(simulated, name):
    cells, planted = table(simulated("long_shadows"), name), behaviour.RD_ON_OUTPUT
    for column in cells:
        assert_cell(planted["unprofitable"], cells, "Output growth", column)
        for quartile in (2, 3, 4):
            assert_cell(
                planted["profitable"] - planted["unprofitable"], cells, f"Times quartile {quartile}", column
            )


def test_the_accounts_imply_the_production_function():
    world = simulate_world(2000, 0)
    rows = world.rows()
    value_added = (rows.oibdp + rows.emp * rows.fyear.map(world.macro.wage) / 1000) / rows.fyear.map(
        world.macro.prices
    )
    rows["y"] = np.log(value_added) - rows.productivity
    result = estimate(rows, "fe", derive={"k": "log(capital)", "n": "log(emp)"}, y="y", x=["k", "n"])
    assert_recovers(behaviour.CAPITAL_ELASTICITY, result.coef["k"], result.se["k"])
    assert_recovers(behaviour.LABOUR_ELASTICITY, result.coef["n"], result.se["n"])


def test_the_export_depends_on_its_seed_alone():
    def export(seed):
        simulate_world.cache_clear()
        return export_table(simulate_world(100, seed))

    pd.testing.assert_frame_equal(export(1), export(1))
    assert not export(1).equals(export(2))

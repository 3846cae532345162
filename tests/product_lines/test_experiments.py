"""The tables against recorded figures: see "Where the tests' numbers come from" in docs/development.md.

The network's table is tested with the network.
"""

import numpy as np
import pytest
from pytest import approx
from tests.experiments import Experiments

from firmkernels.models.product_lines import MODEL

experiments = Experiments(MODEL)

HALF = 6e-4  # the figures below have three decimals


def cells(table):
    return np.array(table.values)


def test_table8():
    exhibit = experiments.table8()
    _, _, baseline, table7, smm, printed = cells(exhibit.tables[0]).T
    assert baseline[:9] == approx(
        [-0.040, 0.049, 0.027, -0.018, -0.055, -0.006, -0.008, 1.018, 1.0], abs=HALF
    )
    assert table7[:9] == approx(
        [-0.125, 0.273, 0.051, -0.206, -0.294, -0.018, -0.034, 1.006, 1.677], abs=HALF
    )
    assert smm[:9] == approx([-0.038, 0.002, 0.029, 0.039, -0.006, 0.005, -0.001, 0.985, 2.458], abs=HALF)
    assert (baseline[9], table7[9], smm[9]) == approx((11.1, 95.0, 5.2), abs=0.05)
    assert printed[0] == approx(-0.048, abs=HALF)
    assert [number.fitted for number in exhibit.published] == [True] * 3 + [False] * 6
    assert "our own fit" in exhibit.tables[0].note and "did not come out" in exhibit.tables[0].note


def test_definitions_of_growth():
    table = cells(experiments.growth_measures().tables[0])
    expected = [
        [-0.043, 0.021, -0.019, -0.006, -0.008],
        [-0.115, 0.087, -0.030, -0.006, -0.008],
        [-0.115, 0.139, 0.021, 0.021, 0.019],
        [-0.040, 0.088, 0.051, -0.006, -0.008],
    ]
    assert table[2:6] == approx(np.array(expected), abs=HALF)
    assert table[6] == approx([-0.098, 0.091, -0.017, 0.020, 0.019], abs=0.004)  # both sides are simulated


def test_tables_10_and_11():
    shocks, subsidies = experiments.table10(), experiments.table11()
    slope, growth, welfare = (
        np.vstack([shocks.tables[k].values, subsidies.tables[k].values]) for k in range(3)
    )
    assert slope[:, 1] == approx([-0.132, -0.039, -0.039, -0.038, -0.040, -0.045], abs=HALF)
    assert growth[:, 1] == approx([0.0350, 0.0266, 0.0264, 0.0260, 0.0269, 0.0266], abs=HALF / 10)
    assert welfare[:, 1] == approx([111.0, 99.2, 93.9, 93.1, 94.6, 94.0], abs=0.06)
    assert welfare[:, 2] == approx([100.0, 100.0, 93.5, 93.5, 94.8, 94.3], abs=0.06)
    assert welfare[:, 3] == approx([100.0, 100.0, 95.2, 95.2, 93.9, 93.2], abs=0.06)
    assert cells(subsidies.tables[3])[1, 0] == approx(0.1318, abs=5e-5)
    assert sum(number.fitted for number in [*shocks.published, *subsidies.published]) == 1


def test_grids_and_readings():
    baseline, printed = map(cells, experiments.grids().tables)
    assert baseline[:, 0] == approx([0.02700] * 4 + [0.02649, 0.02693, 0.02600], abs=1e-5)
    assert printed[:, 1] == approx([-0.016, -0.048, -0.096], abs=HALF)
    baseline, table7 = map(cells, experiments.readings().tables)
    assert (table7[1, 1], baseline[2, 0]) == approx((0.345, 0.0261), rel=2e-3)
    assert (baseline[3, 4], table7[3, 4]) == approx((0.96, 0.92), abs=0.005)


def test_densities_integrate_to_one():
    for plot in experiments.distributions().figures[0].plots:
        assert [np.trapezoid(line.y, line.x) for line in plot.series] == approx([1] * 3, abs=0.04)


def test_captures_per_line_fall_in_lines_and_peak_in_productivity():
    one, two, *_ = experiments.values_and_policies().figures[1].plots[0].series
    assert (one.y >= two.y).all() and one.x[one.y.argmax()] == approx(2.3, abs=0.1)


def test_a_tighter_limit_shifts_rd_inward():
    for line in experiments.propositions().figures[0].plots[0].series:
        assert (np.diff(line.y[:8]) < 0).all()


@pytest.mark.filterwarnings("error")
def test_growth_rises_with_credit_demand_and_subsidy():
    credit, demand, _, subsidy, both = experiments.comparative_statics().figures
    for figure in (credit, demand, subsidy):
        assert (np.diff(figure.plots[0].series[0].y) > -1e-6).all()
    assert np.isfinite(both.plots[0].surface.z).all()


def test_without_the_limit_it_gives_the_results_of_akcigit_and_kerrs_own_program():
    theirs, ours, _ = cells(experiments.akcigit_kerr().tables[0]).T
    assert len(ours) == 7 and ours == approx(theirs, abs=1e-5, rel=0)

import numpy as np
import pytest
from pytest import approx
from tests.experiments import Experiments

from firmkernels.models.vintage_adoption import MODEL

experiments = Experiments(MODEL)


def column(table, name):
    return np.asarray(table.values)[:, list(table.columns).index(name)]


@pytest.mark.parametrize("name", MODEL.experiments)
def test_every_exhibit_is_complete(name):
    exhibit = getattr(experiments, name)()
    assert exhibit.tables or exhibit.figures
    for table in exhibit.tables:
        assert np.shape(table.values) == (len(table.rows), len(table.columns))
        assert np.isfinite(table.values).all()
    for line in (line for figure in exhibit.figures for plot in figure.plots for line in plot.series):
        assert len(line.x) == len(line.y)
        assert np.isfinite(line.y).all()
    assert all(item.reason for item in exhibit.published)


@pytest.mark.parametrize(
    ("name", "heading", "expected"),
    [
        ("table2", "as_published", "5.04 .07 4.98 4.05 4.05 10.03 3.96 .30 2.31 2.26 2.26 7.18"),
        ("table3", "as_published", ".82 .04 2.15 1.55 1.55 1.86 -.60 1.28 .71 -.19 -.28 -.28"),
        ("table4", "as_published", "-4.93 -.29 -11.59 -8.60 -8.60 -10.50 3.44 -6.82 -3.33 .84 1.64 1.64"),
        ("table3", "printed", ".26 .01 -.67 -.48 -.48 .51 .19 .44 .51 .09 .26 .26"),
        ("table3", "calibrated", ".49 .02 -.20 -.12 -.12 .96 .08 .51 .21 -.02 .07 .07"),
        ("table4", "printed", "-.35 -.01 .90 .64 .64 -.70 -.25 -.59 -.66 -.13 -.35 -.35"),
        ("table4", "calibrated", "-2.12 -.13 -1.42 -1.19 -1.19 -4.08 .23 -1.12 1.31 .28 .47 .47"),
    ],
)
def test_tables_keep_their_recorded_figures(name, heading, expected):
    """Recorded figures: see "Where the tests' numbers come from" in docs/development.md."""
    table = getattr(experiments, name)().tables[0]
    assert column(table, heading) == approx([float(word) for word in expected.split()], abs=0.0051)


def test_the_published_wages_move_employment_far_more_than_published():
    tables = experiments.published_wages().tables
    row = list(tables[0].rows).index("employment")
    found = [column(table, preset)[row] for preset in ("calibrated", "printed") for table in tables]
    assert found == approx([13.6, -38.8, 9.0, -28.3], abs=0.05)

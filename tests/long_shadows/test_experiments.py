import numpy as np
import pytest
from tests.experiments import Experiments

from firmkernels.models.long_shadows import MODEL
from firmkernels.models.long_shadows.experiments import common, policy

experiments = Experiments(MODEL)


@pytest.fixture(scope="module")
def exhibits():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(common, "DRAWS", 2)
        patch.setattr(policy, "MAPS", policy.MAPS[2:])
        return {name: getattr(experiments, name)() for name in MODEL.experiments}


def test_every_exhibit_is_whole_and_every_gap_has_a_reason(exhibits):
    for exhibit in exhibits.values():
        assert exhibit.tables or exhibit.figures
        assert all(np.shape(t.values) == (len(t.rows), len(t.columns)) for t in exhibit.tables)
        assert all(p.reason or abs(p.ours - p.paper) <= p.rounding for p in exhibit.published)


def test_counterfactuals_keep_their_recorded_figures(exhibits):
    """Recorded figures: see "Where the tests' numbers come from" in docs/development.md."""
    expected = [
        [0.029, -0.17, -0.52, -0.33, -8.54, -9.31, -12.63, -8.54],
        [0.022, -0.12, -0.43, -0.31, -8.52, -9.30, -12.54, -8.53],
        [0.006, -0.04, -0.24, -0.34, -8.55, -11.83, -5.30, -4.93],
        [0, 0, 0, 0, -8.23, np.nan, np.nan, np.nan],
    ]
    np.testing.assert_allclose(exhibits["counterfactuals"].tables[0].values, expected, atol=0.005)
    costs = [[0.071, 0.071], [0.066, 0.072], [0.059, 0.076], [0.071, np.nan]]
    np.testing.assert_allclose(exhibits["cost_of_cycles"].tables[0].values, costs, atol=0.0005)


def test_fixed_drift_comes_near_the_published_loss(exhibits):
    refit = exhibits["readings"].tables[0].values[-1]
    in_logs = np.divide(refit[:3], 1.006155)  # to first order, G rises by 1 + G times log growth
    np.testing.assert_allclose(in_logs, [0.053, 0.042, 0.023], atol=0.0005)
    np.testing.assert_allclose(refit[3:], [-0.15, -2.57, -2.92], atol=0.005)


def test_elastic_entry_crowds_out_rd(exhibits):
    impacts = np.ravel(exhibits["entry_elasticity"].tables[0].values)
    np.testing.assert_allclose(impacts, [3.15, 2.97, 2.34, 2.02], atol=0.005)

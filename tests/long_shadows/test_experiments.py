import numpy as np
import pytest
from tests.experiments import Experiments
from tests.long_shadows.solving import solved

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


def test_as_published_is_a_fixed_economy_that_rounds_to_table_1():
    for name, value in MODEL.presets["as_published"].items():
        if (printed := MODEL.parameter(name)).rounding:
            assert abs(value - printed.default) <= printed.rounding
    rest = solved("as_published")
    assert [rest["wage"], rest["output"]] == pytest.approx([1, 1], abs=1e-5)
    assert solved("as_published", subsidy=0.05)["wage"] > 1.001


def test_the_walk_ends_at_the_published_loss(exhibits):
    default, *_, reading, paper = np.array(exhibits["walk"].tables[0].values)[:, -1]
    assert [default, reading, paper] == pytest.approx([-0.33, -2.88, -2.91], abs=0.015)
    loss = exhibits["table4"].published[2]
    assert loss.fitted_as_published and loss.ours_as_published == pytest.approx(reading, abs=0.01)


def test_first_order_responses_are_the_limit_of_small_shocks():
    small = solved(dynamics=True, sigma_z=1e-4)["output_impact"] / 1e-4
    linear = solved(dynamics=True, first_order=True)
    assert linear["output_impact"] / 0.02 == pytest.approx(small, rel=1e-3)
    assert np.log1p(linear["slump_output_0"]) / -0.12 == pytest.approx(small, rel=1e-3)


def test_rd_heterogeneity_is_the_part_that_common_rates_remove(exhibits):
    base, common, frozen = np.array(exhibits["counterfactuals"].tables[0].values)[:3, 2]  # Q in year 10
    scored = {figure.label: figure.ours for figure in exhibits["table4"].published}
    share = scored["Share of R&D heterogeneity (%), year 10"]
    assert len(scored) == 9 and share == pytest.approx(100 * (base - common) / (base - frozen), abs=2)

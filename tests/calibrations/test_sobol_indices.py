"""The `sensitivities` section."""

from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from tests.calibrations.stage import POLICY, checked, run_entry

from firmkernels.errors import InputError
from firmsweep.stages.sensitivities.exhibit import exhibits
from firmsweep.stages.sensitivities.indices import sobol_indices

RANGES = {name: [-np.pi, np.pi] for name in "xyz"}
# The variances of Ishigami's function due to x alone, y alone, and x with z.
X, Y, XZ = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
FIRST, TOTAL = np.array([[X, Y, 0], [X + XZ, Y, XZ]]) / (X + Y + XZ)


def entry(**keys):
    return {"model": POLICY, "ranges": RANGES, "results": "ishigami", **keys}


def analyse(**keys):
    return run_entry(checked(sensitivities={"all": entry(**keys)}), "sensitivities", "all")


def random_design(seed, rows):
    a, b = np.random.default_rng(seed).uniform(-np.pi, np.pi, (2, rows, 3))
    x, y, z = np.array([a, b, *(np.where(np.arange(3) == n, b, a) for n in range(3))]).T
    return np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2


def test_indices_match_the_closed_form_and_more_points_reuse_the_first():
    analyse(count=1024, ranges=dict(reversed(RANGES.items())))
    store = analyse(count=2048).sel(result="ishigami")
    assert (store.attrs["points_reused"], store.attrs["points_computed"]) == (5120, 5120)
    for order, exact in (("first_order", FIRST), ("total_order", TOTAL)):
        np.testing.assert_allclose(store[order], exact, atol=0.015)
        assert ((store[f"{order}_lower"] < exact) & (exact < store[f"{order}_upper"])).all()
    assert (store.result_mean, store.result_sd**2) == pytest.approx((3.5, X + Y + XZ), rel=0.01)
    assert store.failed_share == 0 and store.attrs["warnings"] == []


def test_the_estimators_are_scipys():
    values = random_design(0, 256)
    theirs = scipy.stats.sobol_indices(
        func={"f_A": values.T[:1].copy(), "f_B": values.T[1:2].copy(), "f_AB": values.T[2:, None].copy()},
        n=256,
    )
    first, total = sobol_indices(values)
    np.testing.assert_allclose(
        [first.value, total.value], [theirs.first_order, theirs.total_order], rtol=1e-10
    )


def test_intervals_cover_the_truth_under_random_sampling():
    found = [sobol_indices(random_design(seed, 1024)) for seed in range(400)]
    for order, exact in enumerate((FIRST, TOTAL)):
        covered = np.mean(
            [np.abs(one[order].value - exact) < 1.96 * one[order].standard_error for one in found], 0
        )
        assert ((covered > 0.9) & (covered < 0.99)).all()


def test_failed_points_are_counted_blamed_and_left_out():
    ranges = {"subsidy": [0, 1], "grant": {"values": [0, 1]}}
    store = analyse(
        ranges=ranges, results=["growth", "first_best", "cost", "welfare_gain"], set={"limit": 0.75}
    )
    assert store.failed_share == pytest.approx(0.25)
    np.testing.assert_allclose(store.failure_total_order, [1, 0], atol=0.05)
    variances = np.array([0.075**2 / 12, 0.05**2 / 4])
    np.testing.assert_allclose(store.total_order.sel(result="growth"), variances / variances.sum(), atol=0.05)
    assert store.total_order.sel(result="welfare_gain", parameter="grant") == 0
    failed, constant, _ = exhibits(Path("outputs/sensitivities/all.zarr"))["indices"].notes
    assert failed.startswith("25% of the points failed, mostly because of subsidy")
    assert constant.startswith("first_best lacks indices")


@pytest.mark.parametrize("transition", [[], ["welfare_gain"]])
def test_with_a_policy_the_indices_are_of_its_effect_at_each_point(transition):
    ranges = {"subsidy": [0, 1], "grant": [0, 1]}
    store = analyse(ranges=ranges, policy={"rd_subsidy": 0.5}, results=["growth", *transition])
    # The subsidy rises by (1 - subsidy) / 2, which is uniform on [0, 1/2]; the grant's level drops out.
    np.testing.assert_allclose(store.result_mean, [0.025, 1 / 4 - 2 / 12][: 1 + len(transition)], rtol=1e-3)
    np.testing.assert_allclose(store.total_order, [[1, 0]] * store.sizes["result"], atol=0.03)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"count": 100}, "use 64 or 128"),
        ({"count": 2**30}, "the limit is"),
        ({"results": ["grwth"]}, "Did you mean 'growth'"),
        ({"ranges": {"x": [0, 1]}}, "at least 2"),
        ({"ranges": {"x": [0, 1], "tax": [0, 2]}}, "outside its range"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        checked(sensitivities={"all": entry(**keys)})

"""Tests reject a true hypothesis about as often as their level says. `benchmarks.sizes` runs every design."""

import pytest
from benchmarks.sizes import DESIGNS, firms, rejections

from firmsweep import estimate

SAMPLES = 120  # of which 6 should reject: 1 to 14 has a chance of 99.7%


@pytest.mark.parametrize("name", [name for name in DESIGNS if "two years" in name or "clustered" in name])
def test_size(name):
    assert (rejections(DESIGNS[name], SAMPLES) * SAMPLES).between(0.5, 14.5).all()


def test_invalid_instruments_are_rejected():
    for name, test in (("2sls, two years a firm", "sargan_p"), ("2sls, clustered", "hansen_p")):
        frame = DESIGNS[name].sample(0)
        result = estimate(frame.assign(y=frame.y + frame.z3), "2sls", **DESIGNS[name].keys)
        assert result.statistics[test] < 0.001


def test_the_robust_first_stage_f_is_the_square_of_its_t():
    frame, keys = firms(0, 80, 4, lasting=True), {"x": ["null"], "cluster": ["firm"], "small_sample": True}
    first = estimate(frame, "fe", y="x", **keys | {"x": ["null", "z"]})
    both = estimate(frame, "2sls", y="y", endog=["x"], instruments=["z"], **keys)
    assert both.first_stage_f_robust == pytest.approx(first.t["z"] ** 2)


@pytest.mark.parametrize("estimator", ["fe", "tobit"])
def test_few_clusters_warn(estimator):
    keys = {"y": "floored", "x": ["x"], "cluster": ["firm"]}
    assert "only 8 clusters of firm" in estimate(firms(0, 8, 30), estimator, **keys).warnings[0]
    assert not estimate(firms(0, 60, 4), estimator, **keys).warnings


def test_effects_that_cross_the_clusters_ask_for_the_small_sample_factor():
    keys = {
        "y": "plain",
        "x": ["x"],
        "absorb": ["firm"],
        "cluster": ["pair"],
        "derive": {"pair": "firm + year"},
    }
    plain, scaled = (estimate(firms(0, 100, 2), "fe", small_sample=flag, **keys) for flag in (False, True))
    assert f"by {scaled.se['x'] / plain.se['x'] - 1:.0%}: set small_sample" in plain.warnings[0]
    assert not scaled.warnings


def test_the_tobits_small_sample_factor_is_statas():
    keys = {"y": "floored", "x": ["x"], "cluster": ["firm"]}
    plain, scaled = (estimate(firms(0, 10, 30), "tobit", small_sample=flag, **keys) for flag in (False, True))
    assert (scaled.se["x"] / plain.se["x"]) ** 2 == pytest.approx(10 / 9)

"""Tests reject a true hypothesis about as often as their level says. `benchmarks.sizes` runs every design."""

import numpy as np
import pytest
from benchmarks.sizes import DESIGNS, firms, rejections
from scipy import stats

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


@pytest.mark.parametrize("name", ["tobit, clustered", "iv_tobit, clustered", "heckman, clustered"])
def test_the_small_sample_factor_of_a_likelihood_scales_every_error_and_test(name):
    estimator, keys, *_ = DESIGNS[name]
    plain, scaled = (
        estimate(firms(0, 20, 30), estimator, small_sample=flag, **keys) for flag in (False, True)
    )
    np.testing.assert_allclose(scaled.covariance, plain.covariance * 20 / 19)
    np.testing.assert_allclose(scaled.p_value, 2 * stats.t.sf(abs(scaled.coef / scaled.se), 19))
    np.testing.assert_allclose(
        scaled.confidence_interval(0.9)["upper"], stats.t.ppf(0.95, 19, scaled.coef, scaled.se)
    )
    for test in plain.statistics.keys() & {"wald_exogeneity", "overidentification"}:
        assert scaled.statistics[test] == pytest.approx(plain.statistics[test] * 19 / 20)
    if estimator == "heckman":
        np.testing.assert_allclose(scaled.selection_se**2, plain.selection_se**2 * 20 / 19)


def two_sided(score):
    return 2 * stats.norm.sf(abs(score))


# Three instruments for one regressor leave 2 degrees of freedom; gmm has 7 lags and 2 columns for 3 terms.
P_VALUES = {
    "2sls, two years a firm": lambda fit: {"sargan_p": stats.chi2.sf(fit.sargan, 2)},
    "2sls, clustered": lambda fit: {"hansen_p": stats.chi2.sf(fit.hansen, 2)},
    "iv_tobit": lambda fit: {
        "wald_exogeneity_p": stats.chi2.sf(fit.wald_exogeneity, 1),
        "overidentification_p": stats.chi2.sf(fit.overidentification, 2),
    },
    "gmm": lambda fit: {
        "hansen_p": stats.chi2.sf(fit.hansen, 7 + 2 - 3),
        "ar1_p": two_sided(fit.ar1_z),
        "ar2_p": two_sided(fit.ar2_z),
    },
    # With a covariance from B draws, Wald (B - q) / (q (B - 1)) is F(q, B - q).
    "acf, 20 draws": lambda fit: {
        "rd_p": stats.f.sf(fit.rd_f * 17 / 19, 3, 17),
        "shenoy_p": stats.chi2.sf(fit.shenoy_wald, 2),
    },
}


@pytest.mark.parametrize("name", P_VALUES)
def test_each_p_value_is_the_tail_of_its_statistics_distribution(name):
    estimator, keys, sample, _ = DESIGNS[name]
    result = estimate(sample(0), estimator, **keys)
    printed = {key: value for key, value in result.statistics.items() if key.endswith("_p")}
    assert printed == pytest.approx(P_VALUES[name](result), rel=1e-9, abs=0)

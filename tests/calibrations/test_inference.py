"""Standard errors, tests and findings, against generalised least squares and optimagic."""

from pathlib import Path

import numpy as np
import pytest
from benchmarks.calibration import against_optimagic
from scipy.stats import chi2
from tests.calibrations.stage import BOUNDS, calibrate, calibrate_to_disk

from firmsweep.stages.calibrations.exhibit import exhibits

# total = a + b, spread = a - b and spike_size = b + 0.05 are linear, so the estimator has a closed form.
SLOPES = np.array([[1.0, 1], [1, -1], [0, 1]])
VALUES, ERRORS = np.array([0.5, 0.1, 0.26]), np.array([0.01, 0.02, 0.005])
NAMES = ("total", "spread", "spike_size")


def linear_targets(values=VALUES):
    return {name: {"value": value, "se": se} for name, value, se in zip(NAMES, values, ERRORS, strict=True)}


def said(store):
    return " ".join(store.attrs["warnings"])


@pytest.mark.parametrize(
    ("keys", "weights"),
    [
        ({}, VALUES**-2),
        ({"emphasis": {"spread": 3}}, VALUES**-2 * [1, 3, 1]),
        ({"weights": dict(zip(NAMES, [2e-9, 5e-9, 1e-9], strict=True))}, [2e-9, 5e-9, 1e-9]),
        ({"weights": "inverse_covariance"}, ERRORS**-2),
    ],
)
def test_linear_moments_give_weighted_least_squares(keys, weights):
    store = calibrate(targets=linear_targets(), **keys)
    weight, covariance, data = np.diag(weights), np.diag(ERRORS**2), VALUES - [0, 0, 0.05]
    sensitivity = np.linalg.solve(SLOPES.T @ weight @ SLOPES, SLOPES.T @ weight)
    np.testing.assert_allclose(store.weight, weight, rtol=1e-12)
    np.testing.assert_allclose(store.estimate, sensitivity @ data, rtol=1e-6)
    np.testing.assert_allclose(store.sensitivity, sensitivity, atol=1e-8)
    np.testing.assert_allclose(store.covariance, sensitivity @ covariance @ sensitivity.T, rtol=1e-7)
    # The one restriction is total - spread = 2 (spike_size - 0.05), whatever the weights.
    restriction = np.array([1, -1, -2])
    j = (restriction @ data) ** 2 / (restriction @ covariance @ restriction)
    assert (store.j_statistic, store.j_degrees, store.j_p_value) == pytest.approx((j, 1, chi2.sf(j, 1)))
    assert said(store) == ""


def test_the_profile_of_an_efficient_fit_is_the_squared_t_ratio():
    store = calibrate(targets=linear_targets(), weights="inverse_covariance")
    expected = store.loss + ((store.profile_value - store.estimate) / store.standard_error) ** 2
    np.testing.assert_allclose(store.profile_loss, expected, rtol=1e-4)
    assert (store.profile_value.diff("profile_point") > 0).all()


def test_sensitivity_predicts_a_refit_to_a_moved_target():
    before = calibrate(targets={"product": 0.06, "spread": 0.1})
    after = calibrate(targets={"product": 0.0601, "spread": 0.1})
    moved = (after.estimate - before.estimate) / 1e-4
    np.testing.assert_allclose(moved, before.sensitivity.sel(moment="product"), rtol=1e-3)


def test_estimates_and_standard_errors_agree_with_optimagic():
    estimates, errors = against_optimagic()
    assert estimates < 1e-5 and errors < 1e-5


def test_a_false_restriction_is_missed_and_rejected():
    store = calibrate(targets=linear_targets([0.5, 0.1, 0.35]), weights="inverse_covariance")
    assert "Targets are missed: total is" in said(store) and "J test rejects" in said(store)


def test_a_bound_is_named_and_has_no_standard_error():
    store = calibrate(
        targets=linear_targets(), fit=BOUNDS | {"a": [0.05, 0.25]}, weights="inverse_covariance"
    )
    assert "a sits on its upper bound, 0.25" in said(store)
    assert store.on_bound.values.tolist() == [True, False]
    np.testing.assert_allclose(store.standard_error, [np.nan, np.sum(ERRORS**-2) ** -0.5])
    assert np.isnan(store.j_statistic)


def test_parameters_that_enter_as_a_product_are_unidentified_and_the_other_keeps_its_error():
    targets = {"product": 0.05, "growth": 0.1, "shifted": {"value": 1.2, "se": 0.03}}
    store = calibrate(fit=BOUNDS | {"c": [-1, 1]}, targets=targets)
    assert "Not identified: a, b; near the estimate" in said(store)
    np.testing.assert_allclose(store.standard_error, [np.nan, np.nan, 0.03])


def test_a_fold_at_which_the_targets_are_missed_has_no_standard_errors():
    # a b is at most (a + b)^2 / 4, and the Jacobian is singular along that limit.
    store = calibrate(targets={"total": {"value": 0.5, "se": 0.001}, "product": 0.08})
    assert "Targets are missed" in said(store) and "Not identified: a, b" in said(store)
    assert store.standard_error.isnull().all()


def test_an_estimate_against_a_region_without_equilibrium_has_no_standard_error():
    store = calibrate(
        fit={"a": [0.01, 1]}, targets={"total": {"value": 1.2, "se": 0.01}}, set={"cliff": True}
    )
    assert store.estimate.item() == pytest.approx(0.06 / 0.9, rel=1e-4)
    assert "edge of the model" in said(store) and store.standard_error.isnull().all()


def test_a_target_that_barely_depends_on_a_parameter_is_called_weak_unless_it_is_precise():
    keys = {"fit": {"c": [0.01, 0.1]}}
    weak = calibrate(targets={"shifted": 1.02}, **keys)
    assert said(weak) == "Weakly identified: a 1% change in the target shifted moves c by 51%."
    assert said(calibrate(targets={"shifted": {"value": 1.02, "se": 0.001}}, **keys)) == ""


def test_too_few_targets_are_named_as_the_cause():
    assert "more parameters (2) than targets (1)" in said(calibrate(targets={"total": 0.5}))


def test_two_separate_solutions_are_both_reported():
    store = calibrate(targets={"total": {"value": 0.6, "se": 0.001}, "product": 0.08})
    assert "(0.2, 0.4)" in said(store) and "(0.4, 0.2)" in said(store)
    assert not store.identified.any() and store.covariance.isnull().all()


def test_the_models_own_warning_and_an_unfinished_descent_are_passed_on():
    assert "c is large" in said(calibrate(set={"c": 11}))
    assert "raise `iterations`" in said(calibrate(iterations=1))


def test_a_fit_that_holds_only_under_the_fitting_settings_is_reported():
    store = calibrate(fit={"a": [0.05, 1]}, targets={"coarse": 0.33})
    assert said(store) == "coarse was fitted at 0.33, but is 0.3 under the base's own settings."


def test_a_target_may_be_a_fitted_parameter_itself():
    store = calibrate(fit={"c": [-1, 1]}, targets={"c": {"value": -0.3, "se": 0.07}})
    assert (store.estimate.item(), store.standard_error.item()) == pytest.approx((-0.3, 0.07))


def test_the_exhibit_shows_findings_and_published_figures_as_fitted():
    published = {"a": 0.31, "total": {"value": 0.5, "rounding": 0.005, "reason": "why"}}
    calibrate_to_disk(fit=BOUNDS | {"a": [0.05, 0.25]}, published=published)
    fit = exhibits(Path("outputs/calibrations/fit.zarr"))["fit"]
    assert any("upper bound" in note for note in fit.notes)
    assert [(row.paper, row.rounding, row.fitted) for row in fit.published] == [
        (0.31, 0.005, True),
        (0.5, 0.005, True),
    ]
    assert fit.published[0].ours == pytest.approx(0.25)

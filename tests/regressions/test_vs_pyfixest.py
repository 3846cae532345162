"""`fe` and `2sls` against pyfixest, over a table of specifications."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pyfixest
import pytest

from firmsweep import estimate

pytestmark = pytest.mark.filterwarnings("ignore")


def firms(seed=0):
    """Unbalanced and unsorted, with singletons, blanks, movers between regions and uneven variances."""
    random = np.random.default_rng(seed)
    firm, year = (index.ravel() for index in np.indices((150, 6)))
    z, z2, w, noise, error = random.normal(size=(5, len(firm)))
    x = z + 0.5 * z2 + noise + firm / 50 + 0.1 * year
    frame = pd.DataFrame({"firm": firm, "year": year, "ind": firm % 7, "x": x, "w": w, "z": z, "z2": z2})
    frame["y"] = 2 * x - w + (1 + abs(z)) * error + noise + firm % 5
    frame["region"] = (firm + (random.random(len(firm)) < 0.2)) % 11
    frame["size"] = random.lognormal(size=len(firm))
    return frame.assign(w=frame.w.mask(random.random(len(firm)) < 0.05)).sample(frac=0.55, random_state=seed)


FRAME = firms()
# pyfixest 0.60 may take the wrong set of effects as nested if a cluster has an effect's name, so it gets copies.
WITH_COPIES = FRAME.assign(firm_copy=FRAME.firm, region_copy=FRAME.region)
ERRORS = {
    "classical": ({}, "iid"),
    "robust": ({"errors": "robust"}, "hetero"),
    "nested": ({"cluster": ["firm"]}, {"CRV1": "firm_copy"}),
    "crossing": ({"cluster": ["region"]}, {"CRV1": "region_copy"}),
    "two-way": ({"cluster": ["ind", "region"]}, {"CRV1": "ind+region_copy"}),
}


def both(estimator, absorb, errors, weights, small_sample=True, **theirs):
    keys, vcov = ERRORS[errors]
    terms = (
        {"x": ["w", "x"]} if estimator == "fe" else {"x": ["w"], "endog": ["x"], "instruments": ["z", "z2"]}
    )
    ours = estimate(
        FRAME, estimator, y="y", absorb=absorb, weights=weights, small_sample=small_sample, **terms, **keys
    )
    effects = f" | {'+'.join(absorb).replace('#', '^')}" if absorb else ""
    formula = f"y ~ w + x{effects}" if estimator == "fe" else f"y ~ w{effects} | x ~ z + z2"
    return ours, pyfixest.feols(formula, WITH_COPIES, vcov=vcov, weights=weights, fixef_tol=1e-12, **theirs)


def assert_same(ours, theirs, columns=6):
    expected = theirs.tidy().rename(index={"Intercept": "const"}).loc[ours.coef.index]
    np.testing.assert_allclose(
        ours.summary().iloc[:, :columns], expected.iloc[:, :columns], rtol=1e-8, atol=1e-12
    )


@pytest.mark.parametrize("weights", [None, "size"])
@pytest.mark.parametrize("errors", ERRORS)
@pytest.mark.parametrize("absorb", [[], ["firm"], ["firm", "year"], ["firm", "year", "region"]], ids=str)
@pytest.mark.parametrize("estimator", ["fe", "2sls"])
def test_estimates_errors_p_values_and_intervals(estimator, absorb, errors, weights):
    ours, theirs = both(estimator, absorb, errors, weights)
    assert_same(ours, theirs)
    assert ours.n_obs_without_singletons == len(theirs.resid())


@pytest.mark.parametrize("errors", ["nested", "crossing", "two-way"])
def test_interacted_effects(errors):
    assert_same(*both("fe", ["firm", "ind#year"], errors, "size"))


def test_the_small_sample_factor_counts_the_effects_that_are_not_nested():
    frame, keys = pd.DataFrame(np.argwhere(np.ones((10, 4))), columns=["firm", "year"]), {"cluster": ["firm"]}
    frame[["x", "y"]] = np.random.default_rng(0).normal(size=(40, 2))
    plain, scaled = (
        estimate(frame, "fe", y="y", x=["x"], absorb=["firm", "year"], small_sample=flag, **keys).se["x"]
        for flag in (False, True)
    )
    assert (scaled / plain) ** 2 == pytest.approx(39 / (40 - 1 - 4) * 10 / 9)


@pytest.mark.parametrize("errors", ["nested", "two-way"])
def test_clustered_errors_have_no_factor_by_default(errors):
    assert_same(
        *both("fe", ["firm", "year"], errors, None, False, ssc=pyfixest.ssc(k_adj=False, G_adj=False))
    )


@pytest.mark.parametrize("estimator", ["fe", "2sls"])
def test_robust_errors_count_absorbed_effects_by_default(estimator):
    assert_same(*both(estimator, ["firm", "year"], "robust", None, small_sample=False))


@pytest.mark.parametrize("weights", [None, "size"])
def test_fit_and_residuals(weights):
    ours, theirs = both("fe", ["firm", "year"], "classical", weights, fixef_rm="none")
    assert [ours.r2, ours.r2_within] == pytest.approx([theirs._r2, theirs._r2_within], rel=1e-8)
    assert ours.residuals.index.equals(FRAME.index)
    assert ours.residuals.isna().equals(FRAME.w.isna())
    np.testing.assert_allclose(ours.residuals.dropna(), theirs.resid(), atol=1e-8)


def test_a_regression_imports_nothing_heavy():
    code = """
import sys, firmsweep, pandas
frame = pandas.DataFrame({"a": [1, 1, 2] * 4, "b": [1, 2] * 6, "x": range(12)}).eval("y = x % 5").eval("z = x ** 2")
firmsweep.estimate(frame, "fe", y="y", x=["x"], absorb=["a", "b"], cluster=["a"])
firmsweep.estimate(frame, "2sls", y="y", endog=["x"], instruments=["z"], absorb=["a", "b"])
print(*{"numba", "scipy", "pyfixest", "statsmodels", "xarray", "dask"} & set(sys.modules))
"""
    assert not subprocess.check_output([sys.executable, "-c", code], text=True).strip()


def test_the_stage_imports_only_what_its_store_needs():
    code = """
import sys, firmsweep.stages.regressions.run
print(*{"numba", "scipy", "pyfixest", "statsmodels", "dask", "matplotlib", "duckdb"} & set(sys.modules))
"""
    assert not subprocess.check_output([sys.executable, "-c", code], text=True).strip()

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.regressions.reference import CASES, assert_matches, case_ids, estimate_case

from firmkernels.errors import InputError
from firmsweep.api.data import estimate

ERRORS = {
    "se_cluster_firm": {"cluster": ["company"]},
    "se_cluster_firm_year": {"cluster": ["company", "year"]},
    "se_classical": {},
    "se_hc0": {"errors": "robust"},
}


@pytest.mark.parametrize("name", case_ids("fe", "2sls", "binscatter"))
def test_matches_the_reference(name):
    case = CASES[name]
    result = estimate_case(case)
    for key, expected in case["expected"].items():
        ours = estimate_case(case, **ERRORS[key]).se if key in ERRORS else getattr(result, key)
        assert_matches(ours, expected, case["rtol"])


def unbalanced(seed=0, firms=25, years=8):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame([(f"f{i}", t) for i in range(firms) for t in range(years)], columns=["firm", "year"])
    x, w, z, noise = rng.normal(size=(4, len(frame)))
    return frame.assign(x=x + z, w=w, z=z, y=2 * x - w + noise).sample(frac=0.8, random_state=seed)


@settings(max_examples=8)
@given(st.integers(0, 999), st.sampled_from([1e-7, 1.0, 1e9]), st.sampled_from(["classical", "robust"]))
def test_absorbing_equals_dummies_in_any_unit(seed, unit, errors):
    frame = unbalanced(seed)
    frame = frame[frame.duplicated("firm", keep=False)]
    dummies = pd.get_dummies(frame[["firm", "year"]].astype(str), drop_first=True, dtype=float)
    slow = sm.OLS(frame.y, sm.add_constant(frame[["x", "w"]].join(dummies)))
    slow = slow.fit(cov_type="HC1" if errors == "robust" else "nonrobust")
    keys = {"y": "y", "x": ["x", "w"], "absorb": ["firm", "year"], "errors": errors}
    ours = estimate(frame.assign(x=frame.x * unit), "fe", **keys)
    np.testing.assert_allclose(ours.coef * [unit, 1], slow.params[["x", "w"]], rtol=1e-7)
    np.testing.assert_allclose(ours.se * [unit, 1], slow.bse[["x", "w"]], rtol=1e-7)
    assert ours.r2_adjusted == pytest.approx(slow.rsquared_adj)


def test_2sls_with_a_copy_as_instrument_is_least_squares():
    frame = unbalanced().assign(copy=lambda rows: rows.x)
    keys = {"y": "y", "absorb": ["firm"]}
    plain = estimate(frame, "fe", x=["w", "x"], **keys)
    instrumented = estimate(frame, "2sls", x=["w"], endog=["x"], instruments=["copy"], **keys)
    pd.testing.assert_frame_equal(instrumented.table(), plain.table())


def test_column_names_are_never_read_as_a_formula():
    frame, name = unbalanced(), "R&D / sales + exit(1)"
    renamed = estimate(frame.rename(columns={"x": name}), "fe", y="y", x=[name])
    assert list(renamed.coef.index) == ["const", name]
    assert renamed.coef[name] == pytest.approx(np.polyfit(frame.x, frame.y, 1)[0])


def test_a_negative_two_way_variance_is_reported():
    results = (
        estimate(unbalanced(seed, 3, 3), "fe", y="y", x=["x"], cluster=["firm", "year"]) for seed in range(50)
    )
    result = next(result for result in results if result.se.isna().any())
    assert "negative" in result.warnings[0]


@pytest.mark.parametrize(
    ("estimator", "keys", "message"),
    [
        ("fe", {"x": ["x", "twice"], "derive": {"twice": "2 * x + 1"}}, "'twice' is collinear"),
        ("fe", {"x": ["year"], "absorb": ["firm", "year"]}, "'year' is collinear"),
        ("fe", {"x": ["xx"]}, "Did you mean 'x'"),
        ("fe", {"x": ["firm"]}, "must hold numbers"),
        ("fe", {"x": ["x"], "clusters": ["firm"]}, "Did you mean 'cluster'"),
        ("fe", {"x": ["x"], "keep": "year > 99"}, "the sample has no rows"),
        ("fe", {"x": ["x"], "keep": "year == 1", "cluster": ["year"]}, "one value"),
        ("2sls", {"endog": ["x", "w"], "instruments": ["z"]}, "at least as many instruments"),
        ("binscatter", {"x": ["x"], "min_years": 20}, "the longest has 8"),
        ("2sl", {}, "Did you mean '2sls'"),
    ],
)
def test_mistakes_are_named(estimator, keys, message):
    with pytest.raises(InputError, match=message):
        estimate(unbalanced(), estimator, y="y", **keys)

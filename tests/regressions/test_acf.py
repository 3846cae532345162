from functools import partial

import numpy as np
import pandas as pd
import pytest
from benchmarks.plain import acf as plain
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.conftest import REAL_DATA
from tests.regressions.reference import CASES, assert_matches, case_ids, estimate_case

from firmkernels.errors import InputError
from firmkernels.estimators.acf import bootstrap, firm_draw
from firmsweep import estimate
from firmsweep.data.estimators import acf as fit
from firmsweep.data.estimators.acf_arrays import production
from firmsweep.data.estimators.options import AcfOptions
from firmsweep.data.estimators.sample import Sample

FIRMS = plain.simulated_firms(400, 9).sample(frac=0.9, random_state=0)  # unsorted, with gaps


def acf(frame=FIRMS, **keys):
    return estimate(frame, "acf", **plain.KEYS | {"draws": 0} | keys)


def noisy_plants(seed):
    """Invented plants whose moments have false minima, as real plants' do."""
    frame, random = plain.simulated_firms(80, 5, seed), np.random.default_rng(seed)
    spreads = {"m": 0.5, "l": 0.5, "y": 0.3}
    return frame.assign(
        **{name: frame[name] + random.normal(0, sd, len(frame)) for name, sd in spreads.items()}
    )


def case_of(name, seed=9):
    """A function that estimates it, what that should give, and points from which no root is reached."""
    if name in CASES:
        return (
            partial(estimate_case, CASES[name], REAL_DATA),
            CASES[name]["expected"],
            CASES[name]["false_minima"],
        )
    frame = noisy_plants(seed)
    expected = {"n_second_stage": 320, "coef": dict(zip(plain.PLANTED, plain.estimate(frame), strict=True))}
    return partial(estimate, frame, "acf", **plain.KEYS), expected, [{"l": 0.948, "k": 1.362}]


def with_invented(*names):
    return pytest.mark.parametrize("name", ["invented", *names] if REAL_DATA.is_dir() else ["invented"])


@with_invented(*case_ids("acf"))
def test_reference_roots(name):
    run, expected, _ = case_of(name)
    result = run(draws=0)
    for key, value in expected.items():
        assert_matches(getattr(result, key), value, 1e-4)
    assert result.n_roots == (3 if name == "invented" else 1)


@with_invented(*case_ids("acf"))
def test_a_false_minimum_is_never_returned(name):
    run, expected, false_minima = case_of(name)
    for point in false_minima:
        assert_matches(run(draws=0, near=point).coef, expected["coef"], 1e-4)


@with_invented("acf_chile_cubic_years")
def test_without_a_root_there_is_no_estimate(name):
    run, _, false_minima = case_of(name)
    with pytest.raises(InputError, match="none of 1 starts led to a root"):
        run(starts=1, near=false_minima[0])


@with_invented("acf_chile_quadratic")
def test_troubled_draws_are_reported(name):
    run, expected, false_minima = case_of(name, seed=5)
    assert any("distant root" in text for text in run().warnings)
    result = run(starts=1, near={key: expected["coef"][key] for key in false_minima[0]})
    assert 0 < result.n_failed_draws < 60
    assert result.warnings[0].startswith(f"{result.n_failed_draws} of 60 bootstrap draws have no exact root")


@pytest.mark.parametrize(
    ("keys", "plain_keys"),
    [
        ({}, {}),
        ({"lagged_productivity": "actual"}, {"lag": "y"}),
        (
            {"state_instruments": ["i"], "rd_instrument": "z"},
            {"capital_instrument": "i", "rd_instrument": "z"},
        ),
        ({"rd_terms": ["aggregate_level", "rd_linear", "rd_square", "spillover"]}, {"two_step": True}),
    ],
)
def test_equals_plain_regressions(keys, plain_keys):
    assert acf(**keys).coef.to_numpy() == pytest.approx(plain.estimate(FIRMS, **plain_keys), abs=1e-8)


def test_a_draw_equals_copies_of_firms_under_new_names():
    data, _ = production(Sample(FIRMS), AcfOptions(**plain.KEYS))
    drawn = np.arange(400).repeat(firm_draw(400, 3, 7))
    copies = pd.concat(FIRMS[FIRMS.firm == old].assign(firm=new) for new, old in enumerate(drawn))
    assert bootstrap(data, np.array([0.6, 0.3]), 50, 3, [7])[0] == pytest.approx(
        plain.estimate(copies), abs=1e-8
    )


def test_errors_depend_on_the_seed_and_not_on_the_tasks(monkeypatch):
    whole = acf(draws=12)
    monkeypatch.setattr(fit, "_ROWS_PER_TASK", 5 * len(FIRMS))
    pd.testing.assert_frame_equal(acf(draws=12).covariance, whole.covariance)
    assert not np.allclose(acf(draws=12, seed=1).se, whole.se)


def test_errors_and_the_shenoy_test_are_right_over_many_samples():
    results = [
        acf(plain.simulated_firms(400, 9, seed), shenoy="share", draws=10, starts=10) for seed in range(60)
    ]
    coefs = pd.DataFrame([result.coef for result in results])
    assert ((coefs.mean() - pd.Series(plain.PLANTED)).abs() < 3 * coefs.sem()).all()
    variance = pd.DataFrame([result.se**2 for result in results]).mean()
    assert ((variance / coefs.var()) ** 0.5).between(0.7, 1.4).all()
    assert np.mean([result.shenoy_p for result in results]) == pytest.approx(0.5, abs=3 * (12 * 60) ** -0.5)


@pytest.mark.parametrize("instrument", ["k_1", "i"])
def test_shenoy_equals_a_clustered_regression_and_detects_a_friction(instrument):
    frame = FIRMS.assign(
        share=FIRMS.share
        + 0.5 * (FIRMS.m - 0.6 * FIRMS.l - 0.3 * FIRMS.k).groupby(FIRMS.firm).transform("mean")
    )
    result = acf(frame, shenoy="share", state_instruments=["i"] * (instrument == "i"))
    pairs = plain.with_lags(frame)
    controls = pd.DataFrame(plain.first_stage_columns(pairs)[:, :19]).add_prefix("c")
    keys = {"endog": ["k_1"], "instruments": ["copy"], "absorb": ["year"], "cluster": ["firm"]}
    other = estimate(
        pairs.join(controls).assign(copy=pairs[instrument]), "2sls", y="share", x=["l_1", *controls], **keys
    )
    tested = other.coef[["l_1", "k_1"]]
    wald = tested @ np.linalg.solve(other.covariance.loc[tested.index, tested.index], tested)
    assert result.shenoy_wald == pytest.approx(wald, rel=1e-6)
    assert any("Shenoy test rejects" in text for text in result.warnings)


def test_other_roots_are_listed_and_can_be_chosen():
    result = acf()
    other = acf(near={"l": 1.5, "k": -0.2})
    assert other.coef["k"] < 0.1
    assert f"{other.coef['l']:.3f}, {other.coef['k']:.3f}" in " ".join(result.notes + result.warnings)


@settings(max_examples=8, deadline=None)
@given(st.lists(st.floats(-20, 20), min_size=4, max_size=4), st.integers(0, 99))
def test_units_and_row_order_change_nothing(shifts, order):
    moved = FIRMS.assign(**{name: FIRMS[name] + shift for name, shift in zip("ylkm", shifts, strict=True)})
    result, expected = acf(moved.sample(frac=1, random_state=order), draws=7), acf(draws=7)
    pd.testing.assert_frame_equal(result.table(), expected.table(), atol=1e-7)


@pytest.mark.parametrize(
    ("frame", "keys", "message"),
    [
        (FIRMS.assign(m=2 * FIRMS.l), {}, "'m' is collinear"),
        (FIRMS.assign(x=0.0), {}, "'rd_linear' is collinear"),
        (FIRMS.assign(mean_x=1.0), {}, "'spillover' is collinear"),
        (FIRMS.assign(i=FIRMS.year), {"state_instruments": ["i"]}, "'i' is collinear"),
        (FIRMS.assign(share=np.nan), {"shenoy": "share"}, "too few rows have 'share'"),
        (FIRMS.assign(y=np.nan), {}, "y in 0"),
        (FIRMS[FIRMS.year % 2 == 0], {}, "of which 0 have the firm's previous year"),
        (pd.concat([FIRMS, FIRMS[:1]]), {}, "more than one row"),
        (FIRMS.drop(columns="year"), {}, "firm and year columns"),
        (FIRMS, {"proxy": "l"}, "'l' is named twice"),
        (FIRMS, {"rd": None}, "aggregate_rd needs rd"),
        (FIRMS, {"near": {"l": 1}}, "near needs a value for each of l, k"),
        (FIRMS, {"state_instruments": ["i", "z"]}, "one column for each"),
    ],
)
def test_mistakes_are_named(frame, keys, message):
    with pytest.raises(InputError, match=message):
        acf(frame, **keys)

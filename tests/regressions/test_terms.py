"""Factors, interactions, weights and controls, against columns that are made by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from benchmarks.plain import acf as plain
from tests.regressions.test_panel_estimators import CASES, panel
from tests.regressions.test_vs_pyfixest import firms

from firmsweep import InputError, estimate, read_panel

FRAME = firms().assign(kind=lambda rows: np.array(list("cab"))[rows.firm % 3]).dropna()


def fe(x, frame=FRAME, **keys):
    return estimate(frame, "fe", y="y", x=x, **keys)


@pytest.mark.parametrize(
    ("x", "formula"),
    [
        (["x", "i.kind"], "x + C(kind)"),
        (["x", "factor(year)"], "x + C(year)"),
        (["ib3.year"], "C(year, Treatment(3))"),
        (["ib(c).kind"], "C(kind, Treatment('c'))"),
        (["x:w"], "x:w"),
        (["x", "x*w"], "x*w"),
        (["c.x##c.x"], "x + I(x**2)"),
        (["kind#c.x"], "C(kind):x"),
        (["i.kind##c.x"], "C(kind)*x"),
        (["kind*x"], "C(kind)*x"),
        (["kind##year"], "C(kind)*C(year)"),
    ],
)
def test_terms_equal_statsmodels(x, formula):
    ours, theirs = fe(x), smf.ols(f"y ~ {formula}", FRAME).fit()
    expected = np.column_stack(
        [theirs.params, theirs.bse, theirs.tvalues, theirs.pvalues, theirs.conf_int(0.1)]
    )
    np.testing.assert_allclose(
        ours.summary(0.9).sort_values("coef"), expected[theirs.params.argsort()], rtol=1e-8, atol=1e-12
    )
    assert not ours.warnings


def test_levels_are_named_and_come_from_the_rows_that_are_used():
    result = fe(["i.kind##c.x"], keep="kind != 'a'")
    assert list(result.coef.index) == ["const", "kind=c", "x", "kind=c#c.x"]
    assert "kind=b, kind=b#c.x" in " ".join(result.notes)


def test_an_event_study_leaves_out_its_base_year():
    result = fe(["ib2.year#c.treated"], derive={"treated": "firm % 2"}, absorb=["firm", "year"])
    by_hand = {f"in_{year}": f"firm % 2 * (year == {year})" for year in (0, 1, 3, 4, 5)}
    np.testing.assert_allclose(
        result.table(), fe(list(by_hand), derive=by_hand, absorb=["firm", "year"]).table()
    )


def test_a_further_level_that_the_effects_absorb_is_reported():
    result = fe(["i.ind"], derive={"high": "ind > 3"}, absorb=["high"])
    assert "ind=6" in result.warnings[0]


@pytest.mark.parametrize("text", ["ind#year", "i.ind#i.year", "ind^year", "ind:year", "ind##year"])
def test_interacted_effects_and_clusters_skip_blanks(text):
    frame = FRAME.assign(ind=FRAME.ind.mask(FRAME.firm < 9))
    ours = fe(["x"], frame, absorb=[text], cluster=[text])
    by_hand = fe(["x"], frame, derive={"cell": "10 * ind + year"}, absorb=["cell"], cluster=["cell"])
    pd.testing.assert_frame_equal(ours.summary(), by_hand.summary())
    assert ours.n_obs == frame.ind.count()
    assert ours.notes[-1].startswith(f"{frame.ind.isna().sum()} of {len(frame)} rows are left out")


@pytest.mark.filterwarnings("ignore:The design matrix")
def test_a_set_of_effects_that_another_contains_takes_no_freedom():
    both = fe(["x"], absorb=["firm", "year", "ind#year"])
    assert both.freedom == np.round(smf.ols("y ~ x + C(firm) + C(ind):C(year)", FRAME).fit().df_resid)


def test_interacted_instruments():
    keys = {"y": "y", "x": ["i.kind"], "endog": ["kind#c.x"], "instruments": ["kind#c.z"]}
    together = estimate(FRAME, "2sls", **keys).coef["kind=b#c.x"]
    alone = estimate(FRAME, "2sls", y="y", endog=["x"], instruments=["z"], keep="kind == 'b'").coef["x"]
    assert together == pytest.approx(alone)


@pytest.mark.parametrize("estimator", CASES)
def test_every_estimator_takes_factors_and_gives_residuals(estimator):
    keys, frame = CASES[estimator], panel(100).assign(third=lambda rows: (rows.firm + rows.year) % 3)
    dummies = {"one": "third == 1", "two": "third == 2"}

    def run(more):
        lists = {key: [*keys[key], *more] for key in ("x", "iv") if key in keys}
        return estimate(frame, estimator, derive=dummies, **keys | lists)

    ours = run(list(dummies))
    np.testing.assert_allclose(run(["i.third"]).table(), ours.table(), rtol=1e-9)
    if estimator != "heckman":
        columns = frame.assign(const=1, one=frame.third == 1, two=frame.third == 2)[ours.coef.index]
        expected = frame[keys["y"]] - columns.astype(float) @ ours.coef
        used = expected.notna() if estimator == "gmm" else frame.share.between(0, 1, "neither")
        np.testing.assert_allclose(ours.residuals, expected.where(used), atol=1e-12)


@pytest.mark.parametrize(
    ("estimator", "keys"),
    [
        ("fe", {"x": ["x"], "absorb": ["ind", "year"], "cluster": ["firm"]}),
        ("2sls", {"endog": ["x"], "instruments": ["z", "z2"], "cluster": ["firm"]}),
        ("binscatter", {"x": ["x"], "absorb": ["ind"], "bins": 2}),
    ],
)
def test_whole_weights_equal_repeated_rows(estimator, keys):
    weighted = estimate(FRAME, estimator, y="y", weights="(firm + year) % 4", **keys)
    repeated = estimate(
        FRAME.loc[FRAME.index.repeat((FRAME.firm + FRAME.year) % 4)], estimator, y="y", **keys
    )
    pd.testing.assert_frame_equal(weighted.summary(), repeated.summary())
    assert weighted.n_obs == ((FRAME.firm + FRAME.year) % 4 > 0).sum()
    if estimator == "binscatter":  # the row at the cut may fall on either side
        np.testing.assert_allclose(weighted.x_mean, repeated.x_mean, atol=0.02)


@pytest.mark.parametrize(
    ("x", "keys", "message"),
    [
        (["x#w"], {}, "write c.x"),
        (["i.kynd"], {}, "Did you mean 'kind'"),
        (["log(x)"], {}, "derive"),
        (["ib9.year"], {}, "level of year '9'"),
        (["i.ind"], {"absorb": ["firm"]}, "'ind' is collinear"),
        (["late", "i.year"], {"derive": {"late": "year > 2"}}, "'late' is collinear"),
        (["y*x"], {}, "'y' is named twice"),
        (["x"], {"absorb": ["ind#c.w"]}, "cannot be absorbed"),
        (["x"], {"weights": "w"}, "'w' is negative in"),
    ],
)
def test_mistakes_are_named(x, keys, message):
    with pytest.raises(InputError, match=message):
        fe(x, **keys)


def test_an_estimator_without_weights_names_those_with_them():
    with pytest.raises(InputError, match="2sls, binscatter, fe"):
        estimate(FRAME, "tobit", y="y", x=["x"], weights="size")


@pytest.mark.parametrize("mean", [0, 15, 5000])
@pytest.mark.parametrize("form", ["stata", "seven digits", "in memory"])
def test_single_precision_does_not_hide_collinearity(tmp_path, form, mean):
    frame = panel(60).assign(a=lambda rows: rows.x + mean, b=lambda rows: rows.z + mean)
    frame = frame.assign(gap=frame.a - frame.b, year=frame.year + 2000).astype(
        dict.fromkeys(["a", "b", "gap"], "float32")
    )
    if form == "stata":
        frame.to_stata(tmp_path / "firms", write_index=False)
    elif form == "seven digits":
        frame.to_csv(tmp_path / "firms", float_format="%.7g")
    frame = frame if form == "in memory" else read_panel(tmp_path / "firms")
    for estimator, keys in {"fe": {"y": "latent"}, **CASES}.items():
        if estimator != "iv_tobit":
            with pytest.raises(InputError, match="'gap' is collinear"):
                estimate(frame, estimator, **keys | {"x": ["a", "b", "gap"]})


def test_a_square_of_the_year_is_not_collinear_but_rounded_copies_warn():
    powers = {"t": "year + 2000", "t2": "t**2", "rounded": "floor(1000 * (x + w) * 3) / 3000"}
    assert fe(["t", "t2"], derive=powers).coef["t2"] == pytest.approx(np.polyfit(FRAME.year, FRAME.y, 2)[0])
    assert "nearly collinear" in fe(["x", "w", "rounded"], derive=powers).warnings[0]


def test_acf_controls_take_out_what_would_bias_the_elasticities():
    frame = plain.simulated_firms(600, 9)
    random = np.random.default_rng(1)
    frame["c"] = frame.groupby("firm").l.transform("first") + random.normal(size=len(frame))
    frame["exports"] = random.random(len(frame)) < 0.4
    frame["y"] += -0.2 * frame.c + 0.1 * frame.exports
    keys = plain.KEYS | {"draws": 10, "starts": 10}
    result = estimate(frame, "acf", controls=["c", "i.exports"], **keys)
    planted = pd.Series(plain.PLANTED | {"c": -0.2, "exports=True": 0.1})
    assert ((result.coef - planted).abs() / result.se < 3).all()
    assert result.se[["l", "k", "c"]].max() < 0.03
    assert not result.warnings
    assert abs(estimate(frame, "acf", **keys | {"draws": 0}).coef["l"] - 0.6) > 0.1

    # Adding a multiple of a control to y moves its coefficient alone.
    shifted = estimate(frame.assign(y=frame.y + 0.5 * frame.c), "acf", controls=["c", "i.exports"], **keys)
    np.testing.assert_allclose(shifted.coef - result.coef, 0.5 * (result.coef.index == "c"), atol=1e-6)

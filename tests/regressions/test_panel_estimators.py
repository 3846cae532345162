"""GMM, the Tobits and Heckman against independent methods, and what each says when it cannot be trusted."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import norm
from statsmodels.discrete.discrete_model import Probit

from firmkernels.errors import InputError
from firmkernels.estimators import gmm_equations, random_tobit
from firmsweep import estimate
from firmsweep.data.estimators import re_tobit as re_tobit_fit

TOBIT = {"y": "share", "x": ["x"], "left": 0, "right": 1}
GMM = {"y": "stock", "x": ["last", "x"], "gmm": {"stock": [2, 4]}, "iv": ["x"]}
HECKMAN = {"y": "latent", "x": ["x"], "selected": "seen", "selection_x": ["x", "z"]}
CASES = {
    "tobit": TOBIT,
    "re_tobit": TOBIT,
    "iv_tobit": TOBIT | {"x": [], "endog": ["x"], "instruments": ["z", "z2"]},
    "gmm": GMM | {"system": True},
    "heckman": HECKMAN,
}


def panel(firms=200, years=7, effect_sd=0.7, seed=0):
    random = np.random.default_rng(seed)
    z, z2, noise, error, other = random.normal(size=(5, firms, years))
    x, effect = z + z2 + noise, random.normal(0, effect_sd, (firms, 1))
    latent = 0.5 + 0.4 * x + effect + 0.5 * error
    stock = np.hstack([2 * (0.5 + effect), latent])
    for year in range(years):
        stock[:, year + 1] += 0.5 * stock[:, year]
    firm, year = np.indices((firms, years))
    columns = {
        "firm": firm,
        "year": year,
        "x": x,
        "z": z,
        "z2": z2,
        "latent": latent,
        "share": latent.clip(0, 1),
    }
    columns |= {"stock": stock[:, 1:], "last": np.where(year > 0, stock[:, :-1], np.nan)}
    columns["seen"] = 1.0 * (z + 0.6 * error + 0.8 * other > -0.5)
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("system", "collapse"), [(False, False), (False, True), (True, False), (True, True)])
def test_gmm_equals_pyxtabond2_on_an_unbalanced_panel_in_many_blocks(system, collapse, monkeypatch):
    import pyxtabond2 as package

    monkeypatch.setattr(gmm_equations, "_BLOCK_ROWS", 150)
    frame = panel(120).query("year >= firm % 3")
    frame["last"] = frame.groupby("firm")["stock"].shift()
    ours = estimate(frame, "gmm", system=system, collapse=collapse, **GMM)
    theirs = package.PyXtabond2(
        *(frame, "firm", "year", "stock", GMM["x"]),
        gmm=[package.GMMStyle("stock", (2, 4), collapse)],
        iv=[package.IVStyle("x")],
        model_type="system" if system else "difference",
        twostep=True,
        robust=True,
    ).fit()
    order = [name.replace("_cons", "const") for name in theirs.x_names]
    assert ours.coef[order].tolist() == pytest.approx(np.ravel(theirs.beta), rel=1e-7)
    assert ours.se[order].tolist() == pytest.approx(np.ravel(theirs.se), rel=1e-7)


@pytest.mark.parametrize("estimator", CASES)
@settings(max_examples=4, deadline=None)
@given(power=st.integers(-6, 6), seed=st.integers(0, 99))
def test_units_and_the_order_of_rows_do_not_matter(estimator, power, seed):
    frame = panel(80, seed=seed)
    other = frame.sample(frac=1, random_state=seed).assign(
        x=frame.x * 10.0**power, firm="f" + frame.firm.astype(str)
    )
    first, second = (
        estimate(rows, estimator, **CASES[estimator]).table().loc["x"] for rows in (frame, other)
    )
    assert (second * 10.0**power).tolist() == pytest.approx(first.tolist(), rel=1e-5)


@pytest.mark.parametrize("estimator", CASES)
def test_a_known_coefficient_is_recovered(estimator):
    result = estimate(panel(1000), estimator, **CASES[estimator])
    assert abs(result.coef["x"] - 0.4) < 3 * result.se["x"] < 0.1
    assert not result.warnings


def test_a_tobit_without_limits_is_least_squares():
    keys = {"y": "latent", "x": ["x", "z"], "cluster": ["firm"]}
    ours = estimate(panel(), "tobit", left=None, dummies=["year"], **keys).table().loc[["x", "z"]]
    np.testing.assert_allclose(ours, estimate(panel(), "fe", absorb=["year"], **keys).table(), rtol=1e-7)


def test_the_quadrature_equals_slow_integration_under_strong_firm_effects(monkeypatch):
    monkeypatch.setattr(random_tobit, "_BLOCK_ROWS", 40)
    frame = panel(25, effect_sd=2.0)
    result = estimate(frame, "re_tobit", **TOBIT)

    def normal(z):
        return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    def density(effect, x, y):
        z = (
            y - result.coef["const"] - result.coef["x"] * x - result.sigma_firm * effect
        ) / result.sigma_error
        chances = np.select([y == 0, y == 1], [ndtr(z), ndtr(-z)], normal(z) / result.sigma_error)
        return chances.prod() * normal(effect)

    firms = [(rows.x.to_numpy(), rows.share.to_numpy()) for _, rows in frame.groupby("firm")]
    slow = sum(
        np.log(quad(density, -7, 7, firm, points=[-1, 0, 1], epsabs=0, epsrel=1e-6)[0]) for firm in firms
    )
    assert result.nodes > 24
    assert result.loglik == pytest.approx(slow, abs=1e-3)

    monkeypatch.setattr(re_tobit_fit, "random_tobit", partial(random_tobit.random_tobit, nodes=(8, 16)))
    assert "quadrature has not converged" in estimate(frame, "re_tobit", **TOBIT).warnings[0]


def test_a_firm_effect_of_zero_gives_the_pooled_tobit():
    frame = panel(effect_sd=0)
    frame["share"] = (
        frame.latent - (frame.latent - 0.4 * frame.x).groupby(frame.firm).transform("mean")
    ).clip(0, 1)
    result = estimate(frame, "re_tobit", **TOBIT)
    assert "variance is zero" in result.warnings[0]
    np.testing.assert_allclose(result.table(), estimate(frame, "tobit", **TOBIT).table(), rtol=1e-5)


def test_heckman_absorbs_like_dummies_and_clusters_like_the_jackknife():
    frame = panel(150, years=3).assign(one=lambda rows: rows.year == 1, two=lambda rows: rows.year == 2)
    absorbed = estimate(frame, "heckman", absorb=["year"], **HECKMAN).table()
    dummies = estimate(frame, "heckman", **HECKMAN | {"x": ["x", "one", "two"]}).table()
    np.testing.assert_allclose(absorbed.coef, dummies.coef[absorbed.index], rtol=1e-7)
    # Heckman's variance divides by the rows; absorbed effects are taken from them, since they can be many.
    assert (absorbed.se / dummies.se[absorbed.index]).between(1, (1 - 2 / frame.seen.sum()) ** -0.5).all()

    def two_steps(y, x, z, seen):
        w = np.column_stack([np.ones(len(x)), x, z])
        index = w @ Probit(seen, w).fit(disp=0).params
        columns = np.column_stack([w[:, :2], norm.pdf(index) / norm.cdf(index)])
        return np.linalg.lstsq(columns[seen == 1], y[seen == 1])[0]

    rows = frame[["latent", "x", "z", "seen"]].to_numpy()
    left_out = pd.DataFrame([two_steps(*rows[frame.firm != firm].T) for firm in range(150)])
    clustered = estimate(frame, "heckman", cluster=["firm"], **HECKMAN).se
    assert clustered.tolist() == pytest.approx((left_out.std(ddof=0) * 149**0.5).tolist(), rel=0.05)


@pytest.mark.parametrize(
    ("estimator", "keys", "message"),
    [
        *((name, {"x": ["twice", "z2"]}, "'z2' is collinear") for name in ("tobit", "re_tobit", "heckman")),
        ("iv_tobit", {"x": ["twice"]}, "'z2' is collinear"),
        ("iv_tobit", {"endog": ["twice"]}, "move it to x"),
        ("gmm", {"x": ["last", "z2", "twice"]}, "'twice' is collinear"),
        ("gmm", {"x": ["last", "odd"], "system": False}, "'odd' is collinear"),
        ("gmm", {"x": ["x", "last"], "ar": 1}, r"'x' is not L\(stock, 1\)"),
        ("gmm", {"keep": "year % 2"}, "two years running"),
        ("gmm", {"gmm": {"stock": [4, 2]}}, "first and the last lag"),
        *(
            (name, {"x": ["floored"]}, "not converged: .* 'floored'")
            for name in ("tobit", "re_tobit", "iv_tobit")
        ),
        ("heckman", {"selection_x": ["z", "sure"]}, "not converged: .* 'sure'"),
        ("heckman", {"selected": "year"}, "must be 0 or 1"),
        ("heckman", {"keep": "seen"}, "must be 0 in some"),
        ("tobit", {"left": 5, "right": None}, "no row lies between"),
        ("tobit", {"left": 1}, "left must be below right"),
        ("tobit", {"y": "twice", "x": ["z2"], "left": None, "right": None}, "exactly"),
        ("re_tobit", {"keep": "year == 1"}, "no firm has two rows"),
    ],
)
def test_what_cannot_be_estimated_is_refused(estimator, keys, message):
    derive = {
        "twice": "2 * z2",
        "odd": "firm % 2",
        "floored": "share == 0 and year == 1",
        "sure": "seen and year == 1",
    }
    with pytest.raises(InputError, match=message):
        estimate(panel(), estimator, derive=derive, **CASES[estimator] | keys)


@pytest.mark.parametrize(
    ("estimator", "keys", "message"),
    [
        ("gmm", {"keep": "firm < 15"}, "instruments outnumber the 15 firms"),
        ("tobit", {"y": "latent"}, "beyond the limits"),
        ("iv_tobit", {"instruments": ["year"]}, "instruments are weak"),
        ("heckman", {"selection_x": ["x"]}, "only normality"),
    ],
)
def test_doubtful_estimates_come_with_a_warning(estimator, keys, message):
    assert message in " ".join(estimate(panel(), estimator, **CASES[estimator] | keys).warnings)

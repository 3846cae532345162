"""How often each test that an estimator prints rejects a true hypothesis, at the 5% level."""

import logging
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.harness import Row, show
from benchmarks.plain import acf as plain
from firmsweep import estimate

SAMPLES = 400


def firms(seed: int, count: int, years: int, uneven: bool = False, lasting: bool = False) -> pd.DataFrame:
    """`null` has no effect, the z are valid instruments, and `x` is exogenous in all but `y`.

    With `uneven` the error's variance moves with the regressors; with `lasting`, half of each is the firm's.
    """
    random = np.random.default_rng(seed)
    draws = random.normal(size=(7, count, years))
    if lasting:
        draws = (draws + random.normal(size=(7, count, 1))) / 2**0.5
    z, z2, z3, null, noise, error, other = draws
    error = error * (np.hypot(z, null) if uneven else 1)
    x, effect = z + z2 + z3 + noise, random.normal(size=(count, 1))
    stock = np.hstack([2 * effect, effect + 0.4 * x + error])
    for year in range(years):
        stock[:, year + 1] += 0.5 * stock[:, year]
    firm, year = np.indices((count, years))
    columns = {"firm": firm, "year": year, "x": x, "z": z, "z2": z2, "z3": z3, "null": null}
    columns |= {
        "y": 0.4 * x + effect + error + 0.5 * noise,
        "plain": 0.4 * x + error,
        "seen": z + other > -0.5,
    }
    columns |= {"floored": np.maximum(0.4 * x + error, 0), "stock": stock[:, 1:], "last": stock[:, :-1]}
    columns["walk"] = 0.4 * x + error.cumsum(axis=1)  # its changes are not correlated
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


class Design(NamedTuple):
    estimator: str
    keys: dict[str, Any]
    sample: Callable[[int], pd.DataFrame]
    tests: tuple[str, ...] = ("null",)  # terms, and statistics that are p-values


def _sample(*shape: int, **kind: bool) -> Callable[[int], pd.DataFrame]:
    return lambda seed: firms(seed, *shape, **kind)


def _without_rd(seed: int) -> pd.DataFrame:
    """Firms that are given the R&D of others, and a control with no effect."""
    frame, random = plain.simulated_firms(200, 6, seed), np.random.default_rng([seed, 1])
    unrelated = plain.simulated_firms(200, 6, seed + 10**6)
    frame["null"] = random.normal(size=len(frame))
    return frame.assign(x=unrelated["x"], mean_x=unrelated["mean_x"])


_FE = {"y": "plain", "x": ["x", "null"], "absorb": ["firm", "year"]}
_IV = {"y": "y", "x": ["null"], "endog": ["x"], "instruments": ["z", "z2", "z3"], "absorb": ["firm", "year"]}
_ROBUST, _BY_FIRM = {"errors": "robust"}, {"cluster": ["firm"]}
_TOBIT = {"y": "floored", "x": ["x", "null"]}
_IV_TOBIT = _TOBIT | {"x": ["null"], "endog": ["x"], "instruments": ["z", "z2", "z3"]}
_IV_TESTS = ("null", "wald_exogeneity_p", "overidentification_p")
_HECKMAN = {"y": "plain", "x": ["x", "null"], "selected": "seen", "selection_x": ["z"]}
_GMM = {"y": "stock", "x": ["last", "x", "null"], "gmm": {"stock": [2, 3]}, "iv": ["x", "null"]}
DESIGNS = {
    "fe, two years a firm": Design("fe", _FE, _sample(150, 2)),
    "fe, robust, two years a firm": Design("fe", _FE | _ROBUST, _sample(150, 2, uneven=True)),
    "fe, weighted and robust": Design("fe", _FE | _ROBUST | {"weights": "1 + z**2"}, _sample(300, 2)),
    "fe, 50 clusters": Design(
        "fe", _FE | _BY_FIRM | {"absorb": ["year"], "small_sample": True}, _sample(50, 6, lasting=True)
    ),
    "fe, 40 by 40 clusters": Design(
        "fe",
        _FE | {"absorb": ["year"], "cluster": ["firm", "year"], "small_sample": True},
        _sample(40, 40, lasting=True),
    ),
    "2sls, two years a firm": Design("2sls", _IV, _sample(150, 2), ("null", "sargan_p")),
    "2sls, robust, two years a firm": Design(
        "2sls", _IV | _ROBUST, _sample(150, 2, uneven=True), ("null", "hansen_p")
    ),
    "2sls, clustered": Design(
        "2sls", _IV | _BY_FIRM | {"absorb": ["year"]}, _sample(150, 5, lasting=True), ("null", "hansen_p")
    ),
    "binscatter": Design("binscatter", {"y": "plain", "x": ["null"]}, _sample(150, 2)),
    "tobit": Design("tobit", _TOBIT, _sample(200, 2)),
    "tobit, clustered": Design("tobit", _TOBIT | _BY_FIRM, _sample(150, 5, lasting=True)),
    "re_tobit": Design("re_tobit", _TOBIT, _sample(100, 4, lasting=True)),
    "iv_tobit": Design("iv_tobit", _IV_TOBIT, _sample(200, 2), _IV_TESTS),
    "iv_tobit, clustered": Design("iv_tobit", _IV_TOBIT | _BY_FIRM, _sample(300, 5, lasting=True), _IV_TESTS),
    "heckman, two years a firm": Design(
        "heckman", _HECKMAN | {"absorb": ["firm"]}, _sample(300, 2), ("null", "inverse_mills")
    ),
    "heckman, clustered": Design(
        "heckman", _HECKMAN | _BY_FIRM, _sample(150, 5, lasting=True), ("null", "inverse_mills")
    ),
    "gmm": Design("gmm", _GMM, _sample(300, 6), ("null", "hansen_p", "ar2_p")),
    "gmm, system": Design("gmm", _GMM | {"system": True}, _sample(300, 6), ("null", "hansen_p", "ar2_p")),
    "gmm, errors that are a random walk": Design(
        "gmm", {"y": "walk", "x": ["x"], "iv": ["x", "z"]}, _sample(300, 6), ("ar1_p",)
    ),
    "acf, 20 draws": Design(
        "acf",
        plain.KEYS | {"shenoy": "share", "controls": ["null"], "draws": 20, "starts": 2},
        _without_rd,
        ("null", "rd_p", "shenoy_p"),
    ),
}


def rejections(design: Design, samples: int) -> pd.Series:
    """The share of samples in which each test rejects."""
    results = (estimate(design.sample(seed), design.estimator, **design.keys) for seed in range(samples))
    p_values = pd.DataFrame([result.p_value.to_dict() | result.statistics for result in results])
    return (p_values[list(design.tests)] < 0.05).mean()


def measure() -> list[Row]:
    logging.disable(logging.WARNING)
    return [
        Row(
            f"{name}: {f'`{test}`' if test.endswith('_p') else f't test of {test}'}",
            "5%",
            100 * share,
            "% rejected",
            at_least=1.5,
            at_most=10,
            detail=f"{SAMPLES} simulated samples",
        )
        for name, design in DESIGNS.items()
        for test, share in rejections(design, SAMPLES).items()
    ]


if __name__ == "__main__":
    show(measure())

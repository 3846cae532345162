"""Bands and intervals against closed forms."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm, truncnorm
from tests.calibrations.stage import TOY, checked, run_entry

import firmsweep
from firmsweep.core.registry import built_in_models, load_model
from firmsweep.engine.draws import _from_covariance
from firmsweep.pipeline.status import status_lines

Z90 = norm.ppf(0.95)
LINE = str(Path(__file__).with_name("closed_form_line.py"))
QUICK = {"starts": 1, "scan": 1, "profile": 0}


def run_all(**sections):
    study = checked(**sections)
    return [run_entry(study, *entry).load() for entry in study.entries()]


def band(store, name):
    return np.array([store[f"{name}_{side}"].squeeze() for side in ("lower", "upper")])


@pytest.mark.parametrize("name", [name for name in built_in_models() if load_model(name).fit])
def test_an_exactly_identified_fit_hands_each_target_its_own_interval_back(name):
    """The errors are small, so that each moment is linear in the draw: the bands are the draws' own quantiles."""
    model, share, draws = load_model(name), 1e-3, 7
    needed = {
        model.outputs[moment].needs: True for moment in model.fit.moments if model.outputs[moment].needs
    }
    base = {"base": "coarse"} if "coarse" in model.presets else {}
    truth = model.solve(model.point(*base.values(), **needed, **model.fit.settings), frozenset()).values
    targets = {m: {"value": truth[m], "se": share * abs(truth[m])} for m in model.fit.moments}
    fit = {"model": name, "fit": dict(model.fit.bounds), "targets": targets, **base, **QUICK}
    uncertainty = {"source": "calibration", "draws": draws}
    sweep = {"model": name, "base": "c", "set": needed, "points": {"fitted": {}}, "uncertainty": uncertainty}
    fitted, swept = run_all(calibrations={"c": fit}, sweeps={"s": sweep})

    jacobian, covariance = fitted["jacobian"].to_numpy(), fitted["covariance"].to_numpy()
    errors = np.array([target["se"] for target in targets.values()])
    np.testing.assert_allclose(
        jacobian @ covariance @ jacobian.T / np.outer(errors, errors), np.eye(len(errors)), atol=1e-6
    )
    moves = (
        np.random.default_rng(0).multivariate_normal(0 * errors, covariance, draws, method="eigh")
        @ jacobian.T
    )
    for moment, own, error in zip(targets, moves.T, errors, strict=True):
        expected = np.quantile(own, [0.05, 0.95])
        np.testing.assert_allclose(band(swept, moment) - truth[moment], expected, atol=0.05 * error)


def test_long_shadows_keeps_output_at_one_in_every_draw():
    fit = {"model": "long_shadows", "fit": {"fixed_cost_mean": [-3.2, -2]}, **QUICK}
    fit["targets"] = {"exit_rate": {"value": 0.11, "se": 0.005}}
    uncertainty = {"source": "calibration", "draws": 400}
    sweep = {"model": "long_shadows", "base": "c", "grid": {"subsidy": [0]}, "uncertainty": uncertainty}
    swept = run_all(calibrations={"c": fit}, sweeps={"s": sweep})[1]
    np.testing.assert_allclose(band(swept, "output"), 1, atol=1e-7)
    np.testing.assert_allclose(band(swept, "exit_rate"), 0.11 + Z90 * 0.005 * np.array([-1, 1]), atol=0.0012)


def test_draws_are_the_normal_cut_off_at_every_bound():
    """Only a's bounds bind. b follows a through their covariance, so its mean moves too."""
    columns = {"estimate": [2.0, 5.0], "lower_bound": [1.95, 0.0], "upper_bound": [2.2, 9.0]}
    fit = xr.Dataset(
        {name: ("parameter", column) for name, column in columns.items()}, {"parameter": ["a", "b"]}
    )
    fit["covariance"] = ("parameter", "other"), [[0.01, -0.015], [-0.015, 0.04]]
    drawn, exact = _from_covariance(fit, "c", 20_000, 0), truncnorm(-0.5, 2, 2, 0.1)
    shares = [0, 0.05, 0.5, 0.95, 1]
    np.testing.assert_allclose(np.quantile(drawn["a"], shares), exact.ppf(shares), atol=0.003)
    assert drawn["b"].mean() == pytest.approx(5 - 1.5 * (exact.mean() - 2), abs=0.005)


@pytest.mark.parametrize("name", built_in_models())
def test_each_models_outcomes_are_measured_as_the_manual_says(name):
    kinds = {"growth": "difference", "output": "ratio", "consumption": "ratio", "rd": "ratio"}
    for label, outcome in load_model(name).outcomes.items():
        if label == "welfare":  # a gain is a share of consumption already; a level of welfare is consumption
            assert outcome.effect == ("level" if outcome.result == "welfare_gain" else "ratio")
        elif label in kinds:
            assert outcome.effect == kinds[label]


def line_study(draws, **keys):
    fit = {"model": LINE, "fit": {"a": [0, 4]}, "targets": {"twice": {"value": 4, "se": 0.2}}, **QUICK}
    economy = {"model": LINE, "base": "c", **keys}
    return {
        "calibrations": {"c": fit},
        "sweeps": {
            "s": economy
            | {"grid": {"tax": [0, 0.5]}, "uncertainty": {"source": "calibration", "draws": draws}}
        },
        "comparisons": {"k": {"lever": "tax", "values": [0.5], "models": {"line": economy}, "draws": draws}},
    }


def test_bands_in_sweeps_and_comparisons_are_the_normal_quantiles():
    _, swept, compared = run_all(**line_study(4000))
    a = 2 + Z90 * 0.1 * np.array([-1, 1])
    np.testing.assert_allclose(band(swept.sel(tax=0), "twice"), 2 * a, atol=0.02)
    np.testing.assert_allclose(
        band(swept, "ratio"), [[1, 0.5], [1, 0.5]]
    )  # only if `scale` follows each draw
    np.testing.assert_allclose(band(compared.sel(outcome="growth"), "effect"), -a[::-1], atol=0.01)
    np.testing.assert_allclose(band(compared.sel(outcome="output"), "effect"), -0.5)


def test_draws_that_fail_are_counted_whether_in_deriving_or_in_solving(tmp_path):
    sections = line_study(2000, set={"most": 2.05})  # the draws above fail under this
    sections["calibrations"]["c"]["set"] = {"least": 1.9}  # and those below give no derived parameter
    study = checked(**sections)
    run_entry(study, "calibrations", "c")
    assert any("sweeps.s" in line for line in status_lines(study))
    swept, compared = (run_entry(study, *entry) for entry in (("sweeps", "s"), ("comparisons", "k")))
    failed = norm.cdf(-1) + norm.sf(0.5)
    np.testing.assert_allclose(swept["failed_draw_share"], failed, atol=0.03)
    np.testing.assert_allclose(
        compared["failed_draw_share"].sel(outcome="growth"), swept["failed_draw_share"][0]
    )
    assert band(swept.sel(tax=0), "twice") == pytest.approx(
        2 * (2 + 0.1 * norm.ppf(norm.cdf(-1) + (1 - failed) * np.array([0.05, 0.95]))), abs=0.01
    )


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_rounding_bands_are_the_uniform_quantiles(level):
    found = firmsweep.sweep(
        LINE, grid={"tax": [0]}, uncertainty={"source": "rounding", "draws": 500, "level": level}
    )
    np.testing.assert_allclose(band(found, "twice"), 2 * (2 + 0.05 * level * np.array([-1, 1])), atol=1e-3)


def sensitivity(**keys):
    entry = {"model": TOY, "ranges": {"a": [0.1, 1], "b": [0.1, 2]}, "count": 64, **keys}
    return run_all(sensitivities={"s": entry})[0]


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_sobol_intervals_have_the_level_that_they_state(level):
    """For a + b, the total index of a is E[d^2 / 2] / V; its error follows from the uniform's moments."""
    store = sensitivity(results=["total"], level=level, count=1024, ranges={"a": [1, 2], "b": [1, 2]})
    a, b, other_a, other_b = np.random.default_rng(0).random((4, 400_000)) - 0.5
    influence = (other_a - a) ** 2 / 2 - 0.5 * ((a + b) ** 2 + (other_a + other_b) ** 2) / 2
    half_width = norm.ppf((1 + level) / 2) * influence.std() * 6 / np.sqrt(1024)
    np.testing.assert_allclose(np.diff(band(store, "total_order"), axis=0) / 2, half_width, rtol=0.03)


def test_an_effect_that_is_only_rounding_error_has_no_indices():
    entry = {"model": LINE, "ranges": {"a": [1e3, 3e3], "scale": [1, 2]}, "set": {"most": 1e9}, "count": 32}
    store = run_all(sensitivities={"s": entry | {"results": ["neutral", "twice"], "policy": {"tax": 0.3}}})[0]
    assert 0 < store["result_sd"].sel(result="neutral") < 1e-12
    assert store["total_order"].sel(result="neutral").isnull().all()
    assert store["total_order"].sel(result="twice", parameter="a") == pytest.approx(1, abs=0.2)
    assert [warning[:21] for warning in store.attrs["warnings"]] == ["neutral lacks indices"]


@pytest.mark.parametrize(
    ("goal", "outcome"), [(3.6, "found"), (1.0, "warned"), ({"set": {"a": 9, "tax": 0.8}}, "warned")]
)
def test_a_search_whose_answer_rests_on_a_warning_says_so(goal, outcome):
    search = {"model": LINE, "set": {"most": 10}, "vary": {"tax": [0, 0.9]}, "match": {"twice": goal}}
    store = run_all(searches={"s": search})[0]
    assert store["outcome"] == outcome
    assert len(store.attrs["warnings"]) == (outcome == "warned")

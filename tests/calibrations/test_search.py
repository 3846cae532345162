"""Finding the best fit: flats, failed points, noise, and resuming."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.calibrations.stage import TOY, calibrate, calibrate_to_disk, calibration, checked

from firmkernels.errors import InputError
from firmsweep.cluster.pool import Pool
from firmsweep.core.registry import load_model
from firmsweep.stages.calibrations.descent import run_start
from firmsweep.stages.calibrations.run import build_objective
from firmsweep.stages.calibrations.search import evaluate_all, sobol_points

NARROW = {"targets": {"growth": 0.02, "spike_size": 0.33}, "set": {"cliff": True}}


class Recording(Pool):
    """Notes the tasks that it finishes, and dies after a given number of starts."""

    def __init__(self, starts=None):
        super().__init__()
        self.starts, self.finished = starts, []

    def next_done(self):
        if sum(str(tag).startswith("start") for tag in self.finished) == self.starts:
            raise KeyboardInterrupt
        tag, result = super().next_done()
        self.finished.append(tag)
        return tag, result


class Reversing(Pool):
    def next_done(self):
        self._waiting.rotate(1)
        return super().next_done()


def test_the_stored_economy_has_the_estimates_the_derived_values_and_the_base_settings():
    store = calibrate_to_disk(**NARROW)
    point = {name: store.attrs[name] for name in load_model(TOY).inputs}
    numbers = {"a": 0.15, "b": 0.28, "c": 0.1, "cost": 0.3}
    assert point == pytest.approx(numbers | {"moments": False, "cliff": True, "mode": "equilibrium"})
    assert store.attrs["warnings"] == []
    assert store.attrs["scan_failures"]["no_equilibrium: growth exceeds the interest rate"] > 20
    assert store.standard_error.isnull().all() and store.covariance.isnull().all()


def test_published_targets_are_the_models_own():
    np.testing.assert_allclose(calibrate(targets="published").estimate, [0.3, 0.2], rtol=1e-6)


def test_choosing_a_fitting_setting_differently_derives_nothing():
    store = calibrate(fit={"a": [0.05, 1]}, targets={"wage": 2}, set={"mode": "equilibrium"})
    assert (store.attrs["a"], store.attrs["cost"]) == pytest.approx((0.25, 1.0))


@settings(max_examples=25)
@given(st.floats(0.3, 5), st.floats(0.3, 3), st.floats(0.05, 0.1), st.floats(0.05, 0.3))
def test_one_start_in_the_flat_finds_the_narrow_band_before_the_cliff(top_a, top_b, a, b):
    study = checked(calibrations={"fit": calibration(fit={"a": [0.05, top_a], "b": [0.05, top_b]}, **NARROW)})
    target = np.array([0.02, 0.33])
    objective = build_objective(study.calibrations["fit"], study, target, np.diag(1 / target))
    scan = evaluate_all(objective, sobol_points(objective.lower, objective.upper, 16, 0))
    assert objective.evaluate(np.array([a, b])).moments[0] == 0
    np.testing.assert_allclose(
        run_start(objective, np.array([a, b]), 50, scan.x, scan.moments).x, [0.15, 0.28], 1e-5
    )


@pytest.mark.parametrize("seed", range(3))
def test_moments_with_noise_are_fitted_to_the_size_of_the_noise(seed):
    store = calibrate(targets={"noisy_total": 0.5, "noisy_spread": 0.1}, seed=seed, starts=2, profile=0)
    np.testing.assert_allclose(store.estimate, [0.3, 0.2], atol=3e-4)
    np.testing.assert_allclose(store.jacobian, [[1, 1], [1, -1]], atol=0.05)
    assert store.identified.all()


def test_a_model_that_raises_in_part_of_the_box_is_still_fitted():
    store = calibrate(fit={"a": [0.05, 1], "b": [0.05, 20]})
    np.testing.assert_allclose(store.estimate, [0.3, 0.2], rtol=1e-6)
    assert list(store.attrs["scan_failures"]) == ["error: ZeroDivisionError: a bug"]


def test_a_box_in_which_nothing_solves_names_the_cause():
    with pytest.raises(InputError, match=r"none of \d+ points.*growth exceeds the interest rate"):
        calibrate(fit={"a": [0.5, 1], "b": [0.5, 0.6]}, **NARROW)


def test_a_killed_run_repeats_no_finished_start():
    killed, resumed = Recording(starts=4), Recording()
    with pytest.raises(KeyboardInterrupt):
        calibrate(killed, **NARROW)
    store = calibrate(resumed, **NARROW)
    assert not set(killed.finished) & set(resumed.finished)
    assert (store.attrs["starts_reused"], store.sizes["start"]) == (4, 6)
    assert len(list(Path("outputs/parts", *store.attrs["parts"]).glob("start*"))) == 6


def test_a_changed_target_or_a_damaged_part_is_not_reused():
    folder = Path("outputs/parts", *calibrate().attrs["parts"])
    next(folder.glob("start0*")).write_text("")
    assert calibrate().attrs["starts_reused"] == 5
    changed = calibrate(targets={"total": 0.6, "spread": 0.1})
    assert changed.attrs["starts_reused"] == 0
    np.testing.assert_allclose(changed.estimate, [0.35, 0.25], rtol=1e-6)


def test_the_order_in_which_tasks_finish_changes_nothing_but_the_seed_does(tmp_path_factory, monkeypatch):
    first = calibrate(**NARROW)
    monkeypatch.chdir(tmp_path_factory.mktemp("again"))
    xr.testing.assert_identical(first, calibrate(Reversing(), **NARROW))
    assert not first.start_point.equals(calibrate(seed=1, **NARROW).start_point)

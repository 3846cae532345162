"""The estimator on the real models."""

from dataclasses import replace

import numpy as np
import pytest
from tests.calibrations.stage import calibrate, checked

from firmsweep.cluster.pool import Pool
from firmsweep.core.registry import built_in_models, load_model
from firmsweep.engine.tasks import Tasks
from firmsweep.stages.calibrations.descent import meets_targets
from firmsweep.stages.calibrations.run import build_objective
from firmsweep.stages.calibrations.search import evaluate_all, search, sobol_points

DISTANT = 0.25  # of the width of the bounds


@pytest.mark.parametrize("name", built_in_models())
def test_known_parameters_are_recovered_from_their_own_moments_out_of_distant_starts(name):
    fit = load_model(name).fit
    entry = {"model": name, "fit": dict(fit.bounds), "targets": dict.fromkeys(fit.moments, 1.0)}
    study = checked(calibrations={"fit": entry})
    ones = np.ones(len(fit.moments))
    objective = build_objective(study.calibrations["fit"], study, ones, np.diag(ones))
    width = objective.upper - objective.lower
    truth = np.array([objective.point[parameter] for parameter in objective.parameters]) + 0.01 * width
    known = objective.evaluate(truth)
    assert known.cause == ""
    target = known.moments
    objective = replace(objective, target=target, root=np.diag(1 / np.abs(target)))

    points = sobol_points(objective.lower, objective.upper, 64, seed=0)
    distant = points[(np.abs(points - truth) / width).max(axis=1) > DISTANT][:8]
    scan = evaluate_all(objective, distant)
    for starts in (1, 3):  # some models are slow, so more starts run only if the first misses
        found = search(objective, Tasks(Pool(), objective.code), scan, starts, iterations=50, profile=0)
        if meets_targets(objective, found.best):
            break
    np.testing.assert_allclose((found.best.x - truth) / width, 0, atol=1e-4)


@pytest.mark.parametrize(
    "bounds", [([0.05, 1.0], [0.05, 0.6]), ([0.01, 3.0], [0.01, 1.0]), ([0.1, 0.16], [0.1, 0.3])]
)
def test_growth_and_spikes_pin_down_two_parameters_from_any_bounds(bounds):
    fit = dict(zip(("eta0", "step"), bounds, strict=True))
    store = calibrate(
        model="pecking_order", fit=fit, targets={"growth": 0.02, "spike_size": 0.331}, profile=0
    )
    np.testing.assert_allclose(store.estimate, [0.147, 0.275], atol=0.002)
    assert store.attrs["warnings"] == [] and not store.attrs["moments"]


def test_the_dispersion_of_investment_does_not_identify_a_third_even_from_one_start():
    fit = {"eta0": [0.1, 0.3], "step": [0.1, 0.4], "sigma_eps": [0.01, 0.2]}
    targets = {"growth": 0.02, "spike_size": 0.331, "sd_investment_rate": 0.167}
    store = calibrate(model="pecking_order", fit=fit, targets=targets, starts=1, profile=1)
    assert any(warning.startswith("Not identified: eta0, step") for warning in store.attrs["warnings"])
    assert store.missed.sel(moment="spike_size")

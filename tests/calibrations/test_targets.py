"""Targets from panels and regressions, their bootstrap, and simulated moments."""

import numpy as np
import pandas as pd
import pytest
from tests.calibrations import closed_form_economy
from tests.calibrations.stage import calibration, checked, run_entry

from firmkernels.errors import InputError
from firmsweep.data.panel import About, Panel, write_panel

FIRMS, YEARS = 300, 8
TRUTH = {"a": 0.3, "b": 0.2, "c": 0.1}
REGRESSION = {
    "panel": "firms",
    "y": "investment_rate",
    "x": ["shock"],
    "absorb": ["firm"],
    "cluster": ["firm"],
}


def study_with_data(**keys):
    panels = {name: {"source": "simulated"} for name in ("firms", "copy")}
    study = checked(
        panels=panels, regressions={"slope": REGRESSION}, calibrations={"fit": calibration(**keys)}
    )
    frame = pd.DataFrame(closed_form_economy.simulate(TRUTH, FIRMS, YEARS, seed=0))
    frame["firm"] = "firm " + frame["firm"].astype(str)
    about = About(simulated=True)
    about.record("simulated", frame["firm"])
    for name in panels:
        write_panel(Panel(frame, about), study.output("panels", name))
    return study, frame


def test_the_bootstrap_resamples_whole_firms_and_keeps_two_cuts_of_them_correlated():
    targets = {
        name: {"panel": panel, "moment": "mean_investment_rate"}
        for name, panel in [("a", "firms"), ("b", "copy")]
    }
    study, frame = study_with_data(targets=targets, bootstrap=300)
    store = run_entry(study, "calibrations", "fit")
    clustered = frame.groupby("firm")["investment_rate"].mean().std() / np.sqrt(FIRMS)
    assert clustered > 2 * frame["investment_rate"].sem()
    np.testing.assert_allclose(store.estimate, frame["investment_rate"].mean(), rtol=1e-6)
    # The relative error of a standard deviation from B draws is 1 / sqrt(2 B); allow three of them.
    np.testing.assert_allclose(np.sqrt(store.covariance), clustered, rtol=3 / np.sqrt(600))

    study, _ = study_with_data(targets=targets, bootstrap=20, weights="inverse_covariance")
    with pytest.raises(InputError, match="no inverse"):
        run_entry(study, "calibrations", "fit")


def test_the_seed_that_made_the_data_returns_the_truth_through_simulated_moments_and_a_regression():
    targets = {
        "mean_investment_rate": {"panel": "firms", "simulated": True},
        "sd_investment_rate": {"panel": "firms", "simulated": True},
        "response": {"regression": "slope", "term": "shock", "simulated": True},
    }
    bounds = {"a": [0.05, 1], "b": [0.05, 1], "c": [-0.5, 0.5]}
    keys = {
        "simulation": {"firms": FIRMS, "years": YEARS},
        "starts": 1,
        "scan": 4,
        "profile": 0,
        "bootstrap": 20,
    }
    study, _ = study_with_data(fit=bounds, targets=targets, **keys)
    slope = run_entry(study, "regressions", "slope")
    store = run_entry(study, "calibrations", "fit")
    np.testing.assert_allclose(store.estimate, list(TRUTH.values()), rtol=1e-5)
    assert store.target_standard_error.sel(moment="response") == pytest.approx(slope.se.item())
    # A simulation as large as the data doubles the variance; 40 seeds measure its half to about 22%.
    assert (store.standard_error.sel(parameter="c") / slope.se.item()) ** 2 == pytest.approx(2, abs=0.66)
    assert store.attrs["simulated_moments"] == list(targets) and store.attrs["simulated_data"]


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"panel": "firms", "moment": "mean_shok"}, "targets.a: .*Did you mean 'mean_shock'"),
        ({"regression": "slope", "term": "shok"}, "targets.a: .*Did you mean 'shock'"),
        ({"value": 1, "moment": "mean_shok", "simulated": True}, "Did you mean 'mean_shock'"),
    ],
)
def test_a_name_that_the_data_lack_is_refused(target, message):
    study, _ = study_with_data(targets={"a": target}, scan=1, simulation={"firms": 10})
    run_entry(study, "regressions", "slope")
    with pytest.raises(InputError, match=message):
        run_entry(study, "calibrations", "fit")

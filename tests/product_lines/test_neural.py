"""The network. Its one full training is remembered by the process, so all that needs it is in this file."""

import numpy as np
import pytest
from pytest import approx
from tests.experiments import Experiments
from tests.pipeline.study import StudyFolder, rules_run
from tests.product_lines.solving import attempt, solved

from firmkernels.models.product_lines import MODEL
from firmkernels.models.product_lines.perceptron import activations, jacobian, random_layers, shifted

experiments = Experiments(MODEL)

BRIEF = {"training_points": 400, "training_steps": 3, "network_width": 6, "z_points": 81}
BOX = {"pledgeability": (0.1, 0.2), "subsidy": (0.0, 0.2)}


def test_the_default_network_matches_the_grid_within_its_box_and_refuses_outside():
    accuracy = experiments.network().tables[0]
    assert (np.array(accuracy.values)[:, 1] <= [1e-4, 5e-4, 0.01]).all()
    edge = attempt(method="neural", pledgeability=0.1617, gamma=-0.5093)
    assert (edge.status, edge.warning) == ("ok", "") and 1e-6 < edge.values["hjb_error"] < 0.01
    for name, value in {"pledgeability": 0.162, "demand": 0.95, "subsidy": 0.1, "n_max": 13}.items():
        refused = attempt(method="neural", **{name: value})
        assert refused.status == "invalid" and f"trained for {name}" in refused.message
    # The parameters are in the box, but this reading takes the aggregates out of it.
    lively = {"entry_cost": 57.4, "beta_external": 0.424, "alpha_external": 0.43, "pledgeability": 0.16}
    assert "creative_destruction" in attempt(method="neural", entry_rule="printed", **lively).message
    for changes in ({"target_subsidy": 0.1}, {"growth_rule": "eq21"}):
        assert attempt(method="neural", **changes).status == "invalid"


def test_the_jacobian_is_that_of_the_outputs():
    rng = np.random.default_rng(0)
    layers, inputs, slopes = (
        random_layers(3, 5, 0.3, rng),
        rng.normal(size=(7, 4, 3)),
        rng.normal(size=(7, 4)),
    )
    direction = rng.normal(size=sum(layer.size for layer in layers))
    up, down = (activations(shifted(layers, step * direction), inputs)[-1][..., 0] for step in (1e-6, -1e-6))
    expected = (slopes * (up - down)).sum(axis=1) / 2e-6
    assert jacobian(layers, activations(layers, inputs), slopes) @ direction == approx(expected, abs=1e-5)


def test_training_is_seeded_and_a_poor_network_says_so():
    first, again, other = (MODEL.train(MODEL.point(**BRIEF), BOX, seed) for seed in (0, 0, 1))
    assert np.array_equal(first.values["layer_1"], again.values["layer_1"])
    assert not np.array_equal(first.values["layer_1"], other.values["layer_1"])
    assert "value_error" in first.warning
    assert "accuracy" in attempt(trained=first.values, method="neural", subsidy=0.1).warning
    assert "gamma" in attempt(trained=first.values, method="neural", gamma=-0.46).message
    assert solved(trained=first.values, gamma=-0.46).hjb_error < 1e-8  # the grid ignores it


@pytest.mark.parametrize(
    ("box", "cause"),
    [
        ({"z_max": (5, 9)}, "cannot vary"),
        ({"pledgeability": (1, np.inf)}, "finite"),
        ({"gamma": (-0.1, 0.0)}, "no equilibrium"),
    ],
)
def test_a_box_that_cannot_be_trained_is_refused(box, cause):
    refused = MODEL.train(MODEL.point(**BRIEF | {"n_max": 2}), box, 0)
    assert refused.status == "invalid" and cause in refused.message


def test_the_training_stage_feeds_a_sweep_and_reruns_only_when_invalidated(tmp_path):
    folder = StudyFolder(tmp_path / "study")
    box = {name: list(ends) for name, ends in BOX.items()}
    network = {"model": "product_lines", "set": BRIEF | {"training_steps": 40}, "box": box}
    sweep = {"model": "product_lines", "network": "net", "set": {"method": "neural"}}
    folder.write({"networks": {"net": network}, "sweeps": {"s": sweep | {"grid": {"subsidy": [0.1, 0.3]}}}})
    target = "outputs/sweeps/s.zarr"
    first = rules_run(folder.snakemake(target))
    store = folder.store()
    assert float(store.growth[0]) == approx(solved(subsidy=0.1).growth, abs=5e-4) and np.isnan(
        store.growth[1]
    )
    assert folder.store("net", "networks").range_subsidy.values.tolist() == [0, 0.2]
    folder.edit("config/config.yaml", "- 0.3", "- 0.15")
    again = folder.snakemake("--dry-run", target)
    assert first == ["network", "sweep"] and "rule sweep:" in again and "rule network:" not in again

"""The check of a grid, on a toy whose error is known; and what every built-in model must say of NaN."""

import math

import numpy as np
import pytest

import firmsweep
from firmkernels.numerics.accuracy import GridCheck, relative_gaps
from firmkernels.protocol import Change, Solution
from firmsweep.core.registry import built_in_models, load_model
from firmsweep.engine.solving import Solver, Work

CHECK = GridCheck(lambda point: {"nodes": 2 * point["nodes"]}, "raise nodes")
MODELS = [load_model(name) for name in built_in_models()]


def toy(point):
    if point["nodes"] > point.get("most", math.inf):
        return Solution("not_converged")
    return Solution("ok", 0.0, {"x": 1 + 1 / point["nodes"] ** 2, "by_node": np.zeros(point["nodes"])})


@pytest.mark.parametrize(
    ("point", "refinements", "nodes", "warns"),
    [
        ({"nodes": 16}, 3, 16, False),
        ({"nodes": 4}, 3, 16, False),
        ({"nodes": 4}, 1, 8, True),
        ({"nodes": 4}, 0, 4, True),
        ({"nodes": 4, "most": 8}, 3, 8, True),
    ],
)
def test_an_answer_stands_only_if_the_next_grid_agrees(point, refinements, nodes, warns):
    found, used = CHECK.confirmed(toy(point), point, toy, refinements)
    assert (used["nodes"], found.values["x"]) == (nodes, 1 + 1 / nodes**2)
    assert found.warning == (CHECK.warning if warns else "")


def test_gaps_cover_scalars_and_paths_and_a_nan_on_one_side():
    ours = {"tiny": 2e-6, "gone": math.nan, "never": math.nan, "x_path": np.array([1.0, 2.2]), "y": 0.1}
    finer = {"tiny": 1e-6, "gone": 1.0, "never": math.nan, "x_path": np.array([1.0, 2.0]), "y": 0.0}
    expected = {"tiny": 1e-3, "gone": math.inf, "x_path": 0.1, "y": 0.2}
    assert relative_gaps(ours, finer, {"y": 0.5}) == pytest.approx(expected)


def unexplained(model, found):
    return [
        name
        for name, x in found.values.items()
        if not (np.isfinite(x).all() or model.outputs[name].undefined)
    ]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_the_default_has_no_warning_and_declares_each_nan(model):
    extras = {item.needs: True for item in model.results if item.needs}
    found = model.solve(model.point(**extras), frozenset(item.group for item in model.results))
    assert (found.status, found.warning, unexplained(model, found)) == ("ok", "", [])


@pytest.mark.parametrize("model", [each for each in MODELS if each.transition], ids=lambda model: model.name)
def test_welfare_that_is_nan_says_why(model):
    def path(prices, **changes):
        solver = Solver(model, Work(model.name, change=Change(model.years, prices=prices)))
        return solver.solve(model.point(**changes), model.point())

    patience = "beta" if "beta" in model.inputs else "rho"
    fixed, patient = (
        path("fixed", subsidy=0.01),
        path("equilibrium", **{patience: model.point()[patience] - 0.001}),
    )
    assert math.isnan(fixed.values["welfare_gain"]) and math.isnan(patient.values["welfare_gain"])
    assert (fixed.warning, unexplained(model, fixed)) == ("", [])
    assert "prices are fixed" in model.outputs["welfare_gain"].undefined
    assert "welfare_gain is undefined" in patient.warning


def test_a_dataset_carries_the_declared_reason():
    assert firmsweep.solve("pecking_order").wage.attrs["undefined"] == "NaN when labour_share is 0"

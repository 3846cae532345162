"""Under `prices: fixed` the interest rate is held, whichever parameter of whichever model moves."""

import numpy as np
import pytest

from firmkernels.models.long_shadows.layout import YEAR as SHADOWS
from firmkernels.models.vintage_adoption.layout import YEAR as VINTAGE
from firmkernels.numerics import paths
from firmkernels.protocol import Change
from firmsweep.core.registry import load_model

# The paths of the other two cost too much to try every parameter; tests/comparable holds their prices.
MODELS = {name: load_model(name) for name in ("long_shadows", "pecking_order", "vintage_adoption")}
REAL = [
    (name, item.name)
    for name, model in MODELS.items()
    for item in model.parameters
    if type(item.default) is float
]
HOUSEHOLDS = [
    ("long_shadows", {}, {"beta": 0.97, "risk_aversion": 2.0, "labor_supply": 0.6}),
    ("pecking_order", {}, {"beta": 0.96, "eis": 1.2}),
    ("pecking_order", {"preset": "labour"}, {"beta": 0.97, "frisch": 0.5, "labour_supply": 90.0}),
    ("vintage_adoption", {}, {"beta": 0.96, "labor_disutility": 0.011, "inverse_frisch": 1.0}),
]
# These are refused along any path, at least from the defaults.
REFUSED = {
    "long_shadows": ("eta", "entry_elasticity"),
    "pecking_order": ("labour_share",),
    "vintage_adoption": ("alpha", "returns_to_scale", "innovation_step"),
}
SHAPES = ({}, {"persistence": 0.5, "delay": 1})


def vintage_rates(rows):
    """What capital earns net of depreciation, and what firms discount at once the trend is put back."""
    trend = np.exp(rows[1:, VINTAGE.frontier_shock] / (1 - 0.33 * 0.8))
    return np.append(
        rows[:, VINTAGE.rental] + 1 - rows[:, VINTAGE.delta], trend / rows[:-1, VINTAGE.discount]
    )


# The gross interest rates in the rows that each model's firms are really given.
RATES = {
    "long_shadows": lambda rows: np.exp(rows[:, SHADOWS.drift]) / rows[:, SHADOWS.discount],
    "pecking_order": lambda rows: rows[:, 0],
    "vintage_adoption": vintage_rates,
}


@pytest.fixture
def rates_faced(monkeypatch):
    """Runs a path at fixed prices; returns its Solution and the interest rates of its last evaluation."""
    made = []
    monkeypatch.setattr(paths, "Trajectory", lambda *fields: made.append(paths.Path(*fields)) or made[-1])

    def run(name, changes, **shape):
        model = MODELS[name]
        base = model.point()
        found = model.transition(base, base | changes, Change(300, prices="fixed", **shape), frozenset())
        return found, RATES[name](made[-1].inputs) if made else None

    return run


@pytest.mark.parametrize("shape", SHAPES, ids=["permanent", "passing"])
@pytest.mark.parametrize(("name", "parameter"), REAL)
def test_firms_face_the_old_interest_rate_in_every_year(name, parameter, shape, rates_faced):
    default = MODELS[name].parameter(parameter).default
    moved = 0.25 if parameter == "entrant_sd_z" else default * 0.995 if default else 0.001
    found, rates = rates_faced(name, {parameter: moved}, **shape)
    if parameter in REFUSED[name]:
        assert found.status == "invalid"
        return
    assert found.status == "ok", found.message
    np.testing.assert_allclose(rates, rates_faced(name, {})[1][0], rtol=1e-13)


@pytest.mark.parametrize("shape", SHAPES, ids=["permanent", "passing"])
@pytest.mark.parametrize(("name", "start", "changes"), HOUSEHOLDS)
def test_households_cannot_move_firms_that_take_prices_as_given(name, start, changes, shape):
    model = MODELS[name]
    base = model.point(**start)
    steady = model.solve(base, frozenset()).values
    for parameter, value in changes.items():
        change = Change(model.years, prices="fixed", **shape)
        found = model.transition(base, base | {parameter: value}, change, frozenset())
        for result in ("output", "consumption"):
            np.testing.assert_allclose(found.values[f"{result}_path"], steady[result], rtol=1e-6)


def test_depreciation_moves_the_rental_rate_one_for_one():
    model = MODELS["vintage_adoption"]
    found = model.transition(
        model.point(), model.point(delta=0.11), Change(150, delay=2, prices="fixed"), frozenset()
    )
    np.testing.assert_allclose(
        found.values["rental_rate_path"][:4], 1 / 0.97 - 1 + np.array([0.1, 0.1, 0.11, 0.11])
    )

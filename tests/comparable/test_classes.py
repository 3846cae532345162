import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from tests.comparable.economies import STARTS, path, point_of, steady

import firmsweep
from firmkernels.numerics.classes import size_shares
from firmsweep.cli import main
from firmsweep.core.registry import load_model

EDGES = ("small_from", "medium_from", "large_from")


def aggregates(name, rest):
    p = point_of(name)
    totals = {"sales": rest["output"], "firm_mass": rest.get("firm_mass", 1.0)}
    totals |= {key: rest[key] for key in ("employment", "capital") if key in rest}
    if name == "pecking_order":
        bought = (1 + rest["growth"]) * (1 - p["exit_rate"] * p["entrant_capital"])
        invested = (bought - (1 - p["exit_rate"]) * (1 - p["delta"])) * rest["capital"]
        return totals | {"rd": rest["rd_to_output"] * rest["output"], "investment": invested}
    if name == "long_shadows":
        return totals | {"employment": p["labor_supply"] - rest["entrant_mass"] * p["entry_cost"]}
    if name == "product_lines":
        entry = p["entry_cost"] * rest["entry_rate"] ** (1 / p["beta_external"])
        return totals | {"employment": 1.0, "rd": rest["research_share"] * rest["output"] - entry}
    if name == "rd_spillovers":
        return totals | {"rd": rest["rd_spending"] * (1 - rest["entrant_rd_share"])}
    return totals | {"rd": rest["rd"], "investment": rest["investment"]}


@pytest.mark.parametrize("name", STARTS)
def test_classes_add_up_and_none_is_empty(name):
    rest = steady(name)
    for total, expected in aggregates(name, rest).items():
        for kind in ("size", "age"):
            assert rest[f"{total}_by_{kind}"].sum() == pytest.approx(expected, rel=1e-6), (total, kind)
    assert (rest["firm_mass_by_size"] > 0.01 * rest["firm_mass_by_size"].sum()).all()
    size = rest.get("employment_by_size", rest.get("net_worth_by_size")) / rest["firm_mass_by_size"]
    assert (np.diff(size) > 0).all()
    if name != "pecking_order":  # whose classes are of net worth over productivity
        edges = [point_of(name)[edge] for edge in EDGES]
        assert (size[:-1] < edges).all() and (size[1:] > edges).all()


@pytest.mark.parametrize("name", ["pecking_order", "rd_spillovers"])
def test_where_exit_is_by_chance_ages_are_geometric(name):
    rest = steady(name, **{"fixed_cost": 0} if name == "rd_spillovers" else {})
    stay = 1 - point_of(name).get("exit_prob", 0.08)
    shares = rest["firm_mass_by_age"] / rest["firm_mass_by_age"].sum()
    np.testing.assert_allclose(shares, [1 - stay**5, stay**5 - stay**10, stay**10], rtol=1e-6)


def test_product_lines_ages_are_those_of_a_birth_and_death_process():
    """With gamma = 0, a firm of age t lives with the chance (tau - x) e / (tau - x e), where e = exp((x - tau) t)."""
    linear = {
        "epsilon": 2,
        "pledgeability": "none",
        "gamma": 0,
        "alpha_external": 0.15,
        "entry_cost": 20,
        "n_max": 30,
    }
    rest = steady("product_lines", **linear)
    tau, captures = rest["creative_destruction"], rest["creative_destruction"] - rest["entry_rate"]
    older = -np.log1p(-captures / tau * np.exp((captures - tau) * np.array([0, 5, 10, np.inf])))
    np.testing.assert_allclose(
        rest["firm_mass_by_age"], -np.diff(older) * rest["entry_rate"] / captures, rtol=1e-3
    )


def test_the_models_own_age_groups_agree_with_their_moments():
    rest = steady("long_shadows")
    size = rest["employment_by_age"] / rest["firm_mass_by_age"]
    assert size[2] / size[0] == pytest.approx(rest["size_premium_old"])
    rest = steady("vintage_adoption")
    size = rest["employment_by_age"] / rest["firm_mass_by_age"]
    assert size[1] / rest["average_size"] == pytest.approx(rest["rel_size_young"])


@pytest.mark.parametrize("name", STARTS)
def test_gains_by_size_and_by_age_are_of_the_same_firms(name):
    found, rest = path(name, 0.2), steady(name)
    by_size, by_age = (found[f"value_gain_by_{kind}"] @ rest[f"value_by_{kind}"] for kind in ("size", "age"))
    assert by_size == pytest.approx(by_age, rel=1e-6)
    assert abs(by_size) > 1e-5 * rest["value_by_age"].sum()


@given(st.lists(st.floats(0.01, 10), min_size=2, max_size=9, unique=True), st.booleans(), st.floats(0.1, 3))
def test_every_firm_is_in_one_class_and_shares_never_jump(sizes, falling, edge):
    size = np.array(sorted(sizes, reverse=falling)) + np.linspace(0, -1 if falling else 1, len(sizes)) + 1
    near = [
        size_shares(size, dict(zip(EDGES, (at, 2 * at, 3 * at), strict=True))) for at in (edge, edge + 1e-7)
    ]
    np.testing.assert_allclose(near[0].sum(axis=0), 1)
    assert near[0].min() >= 0 and np.abs(near[0] - near[1]).max() < 1e-4


def test_edges_out_of_order_are_refused():
    found = firmsweep.solve("vintage_adoption", keep="classes", small_from=60)
    assert found["status"] == "invalid" and "must rise" in found["message"].item()


def test_a_reform_has_effects_by_labelled_class_and_policies_carry_their_state(tmp_path, capsys):
    keys = {"grid": {"subsidy": [0, 0.2]}, "reform": ["subsidy"], "keep": ["classes", "policies"]}
    firmsweep.sweep("pecking_order", store=tmp_path / "s.zarr", **keys)
    store = xr.open_zarr(tmp_path / "s.zarr")
    assert list(store["size_class"].values) == ["micro", "small", "medium", "large"]
    assert store["rd_by_size_effect"].sel(subsidy=0.2, size_class="large") > 0
    old, new = (
        store["capital_policy"].sel(subsidy=rate).load().swap_dims(node="policy_net_worth")
        for rate in (0, 0.2)
    )
    assert abs(new.interp(policy_net_worth=1.0) / old.interp(policy_net_worth=1.0) - 1) < 0.02
    main(
        [
            "query",
            str(tmp_path / "s.zarr"),
            "--vars",
            "capital_policy",
            "--where",
            "policy_net_worth=1:1.1",
            "--format",
            "csv",
        ]
    )
    header, *rows = capsys.readouterr().out.split()
    column = header.split(",").index("policy_net_worth")
    assert rows and all(1 <= float(row.split(",")[column]) <= 1.1 for row in rows)


@pytest.mark.parametrize("name", STARTS)
def test_every_array_over_a_grid_has_a_coordinate_along_each_dimension(name):
    model, start = load_model(name), {key: value for key, value in STARTS[name].items() if key != "preset"}
    for keep in ("distribution", "policies", "distribution_path"):
        found = firmsweep.transition(name, base=start, keep=keep, years=5, prices="fixed")
        for item in (item for item in model.outputs.values() if item.group == keep and not item.is_state):
            located = {dim for each in found[item.name].coords.values() for dim in each.dims}
            assert located == {*item.dims}, item.name

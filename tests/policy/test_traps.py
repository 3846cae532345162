"""Natural questions whose plain answers would mislead."""

import numpy as np
import pytest

import firmsweep
from firmsweep.cli import main


def test_a_passing_policy_is_budgeted_by_its_dearest_year():
    keys = {
        "vary": {"subsidy": [0, 0.4]},
        "maximise": "welfare",
        "transition": {"path": [1, 1, 0]},
        "scan": 3,
    }
    with pytest.raises(firmsweep.InputError, match="use peak_fiscal_cost"):
        firmsweep.search("pecking_order", subject_to={"fiscal_cost": {"max": 0.005}}, **keys)
    found = firmsweep.search(
        "pecking_order", subject_to={"peak_fiscal_cost": {"max": 0.005}}, starts=1, **keys
    )
    path = firmsweep.transition("pecking_order", subsidy=float(found["value"]), path=[1, 1, 0])
    assert path["fiscal_cost_path"].max() == pytest.approx(0.005, rel=1e-5)
    assert found["binds"].all() and not found["allowed"].sel(lever=0.4) and found["allowed"].sel(lever=0)


def test_a_rule_has_no_gain_per_cost_though_it_moves_the_cost_of_other_policies():
    models = {"vintage_adoption": {"base": "costly_entry"}}
    found = firmsweep.compare("credit", values=[0.2], draws=0, models=models)["effect"].squeeze()
    assert found.sel(outcome="fiscal_cost") != 0 and np.isnan(found.sel(outcome="gain_per_cost"))
    with pytest.raises(firmsweep.InputError, match="spends nothing"):
        firmsweep.compare("credit", budgets=[0.001], models=models)


def test_effects_under_normalise_are_warned_of():
    economy = {"model": "long_shadows", "set": {"normalise": True}}
    swept = firmsweep.sweep(**economy, grid={"subsidy": [0.2]}, reform=["subsidy"])
    assert "normalise derives entry_cost, labor_supply anew" in swept.attrs["warnings"][0]
    compared = firmsweep.compare("rd_subsidy", values=[0.2], draws=0, models={"own": economy})
    assert "turn it off" in compared["remark"].sel(outcome="consumption").item()
    found = firmsweep.search(
        **economy, vary={"subsidy": [0, 0.2]}, maximise="consumption", scan=3, precision=0.01
    )
    assert "turn it off" in found.attrs["warnings"][0]


def test_a_path_that_mixes_a_policy_with_another_change_is_warned_of():
    assert (
        "also changes eta0"
        in firmsweep.transition("pecking_order", eta0=0.21, rd_subsidy=0.1)["warning"].item()
    )
    assert firmsweep.transition("pecking_order", base={"eta0": 0.21}, rd_subsidy=0.1)["warning"] == ""
    assert firmsweep.transition("pecking_order", eta0=0.21)["warning"] == ""


@pytest.mark.parametrize("options", [[], ["--best", "welfare_gain", "--format", "csv"]])
def test_a_query_gives_the_warnings_of_the_numbers_that_it_prints(tmp_path, capfd, caplog, options):
    firmsweep.sweep("vintage_adoption", grid={"subsidy": [0.1]}, transition={}, store=tmp_path / "v.zarr")
    capfd.readouterr(), caplog.clear()
    main(["query", str(tmp_path / "v.zarr"), "--vars", "welfare_gain", *options])
    printed = capfd.readouterr()
    assert "entry_cost_in_goods" in printed.err + caplog.text and "warning" not in printed.out

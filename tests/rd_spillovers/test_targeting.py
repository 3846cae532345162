"""A subsidy that is targeted on next year's R&D stock, and the preset as_published."""

import numpy as np
from pytest import approx

from firmkernels.models.rd_spillovers import MODEL
from firmkernels.protocol import Change

SMALL = {"cash_nodes": 32, "rd_nodes": 20}


def solved(**changes):
    found = MODEL.solve(MODEL.point("as_published", **SMALL, **changes), frozenset())
    assert found.status == "ok", found.message
    return found.values


def test_a_threshold_that_all_rd_reaches_is_a_uniform_subsidy_only_if_the_choice_decides():
    uniform = solved(targeted_threshold=1e-4, subsidy=0.5)
    chosen, current = (
        solved(targeted_threshold=1e-4, targeting=rule) for rule in ("next_stock", "current_stock")
    )
    for name in ("rd_stock", "subsidies", "entrant_rd_share", "consumption", "debt"):
        assert chosen[name] == approx(uniform[name], rel=5e-3)
    assert current["entrant_rd_share"] < 0.5 * uniform["entrant_rd_share"]


def test_the_preset_halves_the_response_of_rd():
    assert solved(subsidy=0.5)["rd_stock"] / solved()["rd_stock"] == approx(1.18, abs=0.01)


def test_a_path_reaches_the_targeted_steady_state():
    base = MODEL.point("as_published", **SMALL)
    path = MODEL.transition(base, base | {"targeted_threshold": 0.17}, Change(MODEL.years), frozenset())
    assert path.status == "ok", path.message
    end = solved(targeted_threshold=0.17)
    last = [path.values[f"{name}_path"][-1] for name in ("rd_stock", "fiscal_cost")]
    assert last == approx([end["rd_stock"], end["fiscal_cost"]], rel=2e-3)
    assert np.isfinite(path.values["welfare_gain"])

"""The five models, away from their defaults and each with a subsidy in place."""

from functools import cache

from firmkernels.protocol import Change
from firmsweep.core.registry import load_model

STARTS = {
    "pecking_order": {"tau": 0.2, "subsidy": 0.12, "capital_subsidy": 0.03},
    "long_shadows": {"subsidy": 0.05, "risk_aversion": 1.2},
    "vintage_adoption": {"preset": "costly_entry", "inverse_frisch": 0.5},
    "product_lines": {"subsidy": 0.05, "risk_aversion": 1.5, "pledgeability": 0.5},
    "rd_spillovers": {"cash_nodes": 32, "rd_nodes": 16, "entry_subsidy": 0.1},
}
KEEP = frozenset({"classes", "distribution", "policies", "distribution_path", "social_prices"})


def point_of(name, **changes):
    return load_model(name).point(**STARTS[name] | changes)


@cache
def steady(name, **changes):
    found = load_model(name).solve(point_of(name, **changes), KEEP)
    assert found.status == "ok", found.message
    return found.values


@cache
def path(name, subsidy, years=None, weights=(), prices="equilibrium", **start):
    model, base = load_model(name), point_of(name, **start)
    change = Change(years or model.years, path=weights, prices=prices)
    found = model.transition(base, base if subsidy is None else base | {"subsidy": subsidy}, change, KEEP)
    assert found.status == "ok", found.message
    return found.values

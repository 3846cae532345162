from firmkernels.models.vintage_adoption import MODEL
from firmkernels.protocol import Change

GROUPS = frozenset({"distribution", "policies", "distribution_path", "classes"})
MIX = {"inverse_frisch": 0.7, "rd_labor_share": 0.4, "entrant_premium": 0.1, "entry_loan_cost": 0.05}
COSTLY_ENTRY = {"entry_cost_in_goods": 1, "labor_disutility": 0.0107720}
GROWING_CAPITAL = {"trend_in_capital": 1, "tfp": 4.45838, "labor_disutility": 0.00973923}
EXOGENOUS = [
    {},
    COSTLY_ENTRY,
    GROWING_CAPITAL,
    *({name: value} for name, value in MIX.items()),
    {"small_firm_credit": 0.1},
    GROWING_CAPITAL | COSTLY_ENTRY | MIX | {"small_firm_credit": 0.2, "subsidy": 0.1},
]
VARIANTS = [*EXOGENOUS, {"innovation_step": 0.107679, "tau": 0.25} | MIX]


def label(changes):
    return "+".join(changes) or "default"


def attempt(preset=None, **changes):
    return MODEL.solve(MODEL.point(preset, **changes), GROUPS)


def solved(preset=None, **changes):
    solution = attempt(preset, **changes)
    assert solution.status == "ok", solution.message
    return solution.values


def attempt_path(base, changes, years=150, **shape):
    return MODEL.transition(
        MODEL.point(**base), MODEL.point(**base | changes), Change(years, **shape), GROUPS
    )


def path(base, changes, **shape):
    solution = attempt_path(base, changes, **shape)
    assert solution.status == "ok", solution.message
    return solution.values


def walras_gap(values, point, suffix=""):
    """Households' income over their spending, less 1, with consumption taken from their labour supply."""
    v = {name.removesuffix(suffix): value for name, value in values.items()}
    labour = v["employment"] + v["research_employment"]
    income = v["wage"] * labour + v["rental_rate"] * v["capital"] + v["dividends"] + v["transfers"]
    effort = (labour / point["reference_employment"]) ** point["inverse_frisch"]
    spending = v["wage"] / (point["labor_disutility"] * effort) + v["investment"]
    return (income + point["entry_loan_cost"] * v["entry_spending"]) / spending - 1

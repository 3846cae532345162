"""Parameters, numerical settings and presets. Rates are annual fractions."""

from firmkernels.policies import class_settings
from firmkernels.protocol import Parameter, Value

AGES = ("startup", "young", "medium", "old")
TABLE, OURS = "Table 1", "not in the report"
FITTED = "refitted to the targets of Table 1"
PROPOSED = "proposed in section 5; the form is ours"
POSITIVE, ANY = "(0, inf)", "(-inf, inf)"

# Round values that the authors chose, and values that we fitted, have no rounding.
PARAMETERS = (
    Parameter("beta", 0.97, "discount factor", "(0, 1)", TABLE),
    Parameter("labor_disutility", 0.00960743, "disutility of work", POSITIVE, FITTED),
    Parameter("delta", 0.1, "depreciation rate", "(-1, 1]", TABLE),
    Parameter("alpha", 0.33, "capital's share of the inputs", "(0, 1)", "section 3", rounding=0.005),
    Parameter("returns_to_scale", 0.8, "returns to scale", "(0, 1)", TABLE),
    Parameter("adoption_cost", 335.053, "scale of the R&D cost", POSITIVE, FITTED),
    Parameter("adoption_curvature", 2.0, "elasticity of R&D cost to the chance of success", "(1, 20]", TABLE),
    Parameter("radical_share", 0.1, "share of successes that reach the frontier", "(0, 1]", TABLE),
    Parameter("efficiency_startup", -1.75678, "extra output per worker of startups", ANY, FITTED),
    Parameter("efficiency_young", -1.43353, "extra output per worker of young firms", ANY, FITTED),
    Parameter("efficiency_medium", -0.921647, "extra output per worker of medium-aged firms", ANY, FITTED),
    Parameter("ageing", 0.2, "chance that a young or medium firm moves up a class", "(0, 1]", "footnote 21"),
    Parameter("fixed_cost_mean", 21.2225, "mean of the logistic fixed cost", ANY, FITTED),
    Parameter("fixed_cost_scale", 59.865, "scale of the logistic fixed cost", POSITIVE, FITTED),
    Parameter("potential_entrants", 51.1141, "number who try to enter each year", POSITIVE, FITTED),
    Parameter("lending_premium", 0.02, "premium on loans for R&D", "[0, inf)", TABLE, rounding=0.005),
    Parameter("tau", 0.28, "profit tax rate", "(-1, 1)", TABLE),
    Parameter(
        "tax_credit", 0.32, "extra share of R&D that is deductible", "[-1, inf)", TABLE, rounding=0.005
    ),
    Parameter("frontier_growth", 0.02, "log growth of the frontier, and a rung's height", "(0, 0.5]", TABLE),
    Parameter("tfp", 4.23321, "level of TFP", POSITIVE, FITTED),
    Parameter("rho_a", 0.625, "persistence of log TFP", "[0, 1)", TABLE, rounding=0.0005),
    Parameter("sigma_a", 0.004, "s.d. of the shock to log TFP", "[0, 0.2]", TABLE, rounding=0.0005),
    Parameter("sigma_z", 0.006, "s.d. of the shock to the log frontier", "[0, 0.2]", TABLE, rounding=0.0005),
    Parameter("n_vintages", 60, "rungs of the ladder; failing on the last means exit", "[2, 2000]", OURS),
    Parameter(
        "trend_in_capital", False, "count trend growth in the Euler equation and investment", source=OURS
    ),
    Parameter("entry_cost_in_goods", False, "count entrants' R&D as a use of resources", source=OURS),
    Parameter("log_tfp", 0.0, "gap in log TFP, for shocks", "[-5, 5]", OURS),
    Parameter("frontier_shock", 0.0, "extra log growth of the frontier this year", "[-0.5, 0.5]", OURS),
    Parameter(
        "subsidy", 0.0, "share of firms' after-tax R&D cost that the government pays", "[-10, 1)", OURS
    ),
    Parameter("small_firm_credit", 0.0, "extra tax credit of the smallest firms", "[0, inf)", PROPOSED),
    Parameter(
        "small_firm_size", 50.0, "employment at which half the extra credit is left", POSITIVE, PROPOSED
    ),
    Parameter(
        "innovation_step",
        0.0,
        "frontier growth per success and firm; 0 keeps growth exogenous, 0.107679 gives the baseline",
        "[0, 5]",
        PROPOSED,
    ),
    Parameter("inverse_frisch", 0.0, "inverse of the elasticity of labour supply", "[0, 100]", PROPOSED),
    Parameter(
        "reference_employment", 69.0, "labour at which inverse_frisch has no effect", POSITIVE, PROPOSED
    ),
    Parameter("rd_labor_share", 0.0, "workers in a unit of R&D; the rest of it is goods", "[0, 1]", PROPOSED),
    Parameter("entrant_premium", 0.0, "extra lending premium of startups", "[0, inf)", PROPOSED),
    Parameter("entry_loan_cost", 0.0, "interest on what potential entrants spend", "[0, inf)", PROPOSED),
)

SETTINGS = (
    Parameter(
        "hold",
        "nothing",
        "partial equilibrium: what stays as it is under the reference policy",
        choices=("nothing", "wage", "wage_and_exit"),
    ),
    Parameter(
        "exit_rule",
        "value",
        "cash_flow is a reading at odds with eq. 17: the cutoff omits the future. It has steady states only",
        choices=("value", "cash_flow"),
    ),
    Parameter("reference_tau", 0.28, "tau of the reference policy", "(-1, 1)"),
    Parameter("reference_tax_credit", 0.32, "tax_credit of the reference policy", "[-1, inf)"),
    Parameter("reference_lending_premium", 0.02, "lending_premium of the reference policy", "[0, inf)"),
    Parameter("normalise", False, "derive the three parameters of scale from a wage and firm mass of 1"),
    Parameter("dynamics", False, "also compute HP-filtered moments"),
    Parameter(
        "tolerance", 1e-10, "largest error in the labour market; paths get 10 times this", "[1e-12, 1e-4]"
    ),
    *class_settings("employment", (10.0, 50.0, 100.0)),
)

PRESETS: dict[str, dict[str, Value]] = {
    "calibrated": {},
    # For welfare: entrants' R&D uses goods. labor_disutility is refitted, so that firms and prices are the default's.
    "costly_entry": {"entry_cost_in_goods": True, "labor_disutility": 0.010772},
    "printed": {
        "labor_disutility": 0.01,
        "adoption_cost": 354.0,
        "efficiency_startup": -1.94,
        "efficiency_young": -1.61,
        "efficiency_medium": -1.14,
        "fixed_cost_mean": 0.001,
        "fixed_cost_scale": 4.089,
        "potential_entrants": 57.9,
        "tfp": 4.44,
        "n_vintages": 7,
    },
}
# Our guess at how Tables 2-4 were computed: the credit as printed, half the R&D cost, and exit on cash flow.
# Two parameters of scale are derived from a wage and firm mass of 1.
PRESETS["as_published"] = PRESETS["printed"] | {
    "tax_credit": 1.32,
    "reference_tax_credit": 1.32,
    "adoption_cost": 177.0,
    "exit_rule": "cash_flow",
    "n_vintages": 60,
    "labor_disutility": 0.01084016,
    "potential_entrants": 48.305427,
}

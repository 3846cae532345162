"""Parameters, numerical settings and presets. Rates are annual fractions."""

from firmkernels.policies import class_settings
from firmkernels.protocol import Parameter, Value

FIXED, FITTED, TEXT, OURS = "Table 3", "Table 4", "section 5.2", "not in the paper"
LIKE_STEP = -1.0

PARAMETERS = (
    Parameter("beta", 0.97, "discount factor", "(0, 1)", FIXED, rounding=0.005),
    Parameter("eis", 1.5, "elasticity of intertemporal substitution", "(0, inf)", FIXED, rounding=0.005),
    Parameter("alpha", 0.55, "elasticity of profit to capital", "(0, 1)", FIXED, rounding=0.005),
    Parameter("delta", 0.08, "depreciation rate", "[0, 1]", FIXED, rounding=0.005),
    Parameter("exit_rate", 0.08, "share of firms replaced each year", "(0, 1)", FIXED, rounding=0.005),
    Parameter("eta0", 0.19, "efficiency of R&D", "(0, inf)", FITTED, rounding=0.005),
    Parameter("step", 0.22, "log productivity gain of a success", "[0, 2]", FITTED, rounding=0.005),
    Parameter("spillover", 0.40, "elasticity of A to mean productivity", "[0, inf)", FITTED, rounding=0.005),
    Parameter("theta", 0.39, "debt limit per unit of capital", "[0, inf)", FITTED, rounding=0.005),
    Parameter("sigma_eps", 0.01, "s.d. of the shock to log productivity", "[0, 1]", FITTED, rounding=0.005),
    Parameter(
        "entrant_capital", 0.03, "entrants' mean capital over all firms'", "(0, inf)", TEXT, rounding=0.005
    ),
    Parameter(
        "entrant_sd_z",
        LIKE_STEP,
        "s.d. of entrants' log productivity; none (or any negative number) means equal to step",
        "[-1, 2]",
        TEXT,
        none=LIKE_STEP,
    ),
    Parameter("entrant_sd_k", 0.20, "s.d. of entrants' log capital", "[0, 2]", TEXT),
    Parameter("payout_leverage", -0.20, "lowest debt over capital; more cash is paid out", "[-100, 1)", OURS),
    Parameter("tau", 0.0, "profit tax", "(-1, 1)", "appendix D.2; no value printed"),
    Parameter("zeta", 0.89, "present value of deductions per unit invested", "[0, 1]", "from section 5.3"),
    Parameter("subsidy", 0.0, "share of R&D cost that the government pays", "(-inf, 1)", "section 7.2"),
    Parameter("capital_subsidy", 0.0, "proportional cut in the price of capital", "(-inf, 1)", OURS),
    Parameter("planner", False, "firms act as the constrained planner would have them", source="eq. 14"),
    Parameter(
        "pecuniary",
        False,
        "the planner also counts its effect on the wage and the interest rate",
        source="appendix F",
    ),
    Parameter(
        "earnings_limit", 0.0, "further debt allowed per unit of next year's profit", "[0, 5]", "eq. 9"
    ),
    Parameter("labour_share", 0.0, "wages over output; 0 leaves labour out", "[0, 0.9]", "appendix D.1"),
    Parameter("frisch", 1.0, "Frisch elasticity of hours; above 0 needs eis = 1", "[0, 10]", OURS),
    Parameter("labour_supply", 107.68, "hours offered when the wage equals consumption", "(0, inf)", OURS),
)

SETTINGS = (
    Parameter("moments", False, "also compute the firm moments"),
    Parameter("min_age", 7, "age from which firms count in the firm moments", "[1, 200]", TEXT),
    Parameter("hold_spillover", True, "on a path at fixed prices, also hold the growth of A"),
    Parameter(
        "entrants_in_levels",
        False,
        "a reading at odds with section 5.2: entrant_capital is in units of Z, not of K",
    ),
    Parameter(
        "growth_by_heads",
        False,
        "a reading at odds with appendix C: Z grows by eq. 13, over unweighted firms",
    ),
    Parameter("resale_at_cost", False, "Proposition 3 as printed: capital is resold at last year's price"),
    Parameter(
        "minimum_savings",
        False,
        "the moments of leverage follow eq. 22's rule for payouts, and not payout_leverage",
    ),
    Parameter(
        "productivity_bound", 1.5, "the bound on log z, without which eq. 22 has no answer", "[0.5, 3]"
    ),
    Parameter(
        "cohort_until",
        0,
        "if not 0, firm moments follow one cohort from min_age to this age, and each age counts alike",
        "[0, 200]",
    ),
    Parameter("policy_nodes", 64, "nodes of the firm's problem", "[24, 20000]"),
    Parameter("measure_nodes", 240, "nodes of the distribution", "[30, 100000]"),
    Parameter("shock_nodes", 3, "Gauss-Hermite nodes of the productivity shock", "[2, 41]"),
    Parameter("tolerance", 1e-10, "largest error in the equilibrium conditions", "[1e-12, 1e-5]"),
    *class_settings("net worth over productivity", (5.0, 15.0, 25.0)),
)

PRESETS: dict[str, dict[str, Value]] = {
    # Fitted by us to the model columns of Table 4 and of Table 6; both need far smaller entrants.
    "table4": {
        "beta": 0.9743,
        "eta0": 0.1939,
        "step": 0.2051,
        "theta": 0.4582,
        "entrant_capital": 0.002,
        "payout_leverage": -0.0525,
    },
    "table6": {
        "beta": 0.9751,
        "eta0": 0.2037,
        "step": 0.1963,
        "entrant_capital": 0.0001,
        "payout_leverage": -0.085,
    },
    # Our guess at how the paper's numbers were computed. beta is fitted to 2% growth, and rounds to the printed one.
    "as_published": {
        "entrants_in_levels": True,
        "growth_by_heads": True,
        "resale_at_cost": True,
        "minimum_savings": True,
        "beta": 0.971848,
    },
    # Log utility, with beta and labour_supply fitted to keep the default growth path and a wage of 1.
    "labour": {"eis": 1.0, "beta": 0.97614, "labour_share": 2 / 3},
    # Eq. 9 in place of collateral, fitted to give the largest firms the same room: 0.39 k = 1.74 y.
    "earnings": {"theta": 0.0, "earnings_limit": 1.74},
}

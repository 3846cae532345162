"""Parameters and numerical settings. Each source says whether the value is stated, assumed or fitted."""

import math

from firmkernels.policies import class_settings
from firmkernels.protocol import Parameter, Value

ASSUMED = "assumed"
KHAN_THOMAS = "assumed: recalled from Khan and Thomas, not checked"
TABLE_B3 = "stated: Table B.3, column 4"

PARAMETERS = (
    Parameter("subsidy", 0.05, "share of R&D cost that the government pays", "[-10, 1)", "stated"),
    Parameter("tau", 0.35, "tax on dividends; it changes no decision", "[0, 1)", "stated"),
    Parameter("theta_rd", 0.0, "debt allowed per unit of R&D stock", "[0, 10]", "stated"),
    Parameter("entry_subsidy", 0.0, "share of the entry cost that the government pays", "[-10, 1)", "stated"),
    Parameter(
        "targeted_subsidy", 0.5, "R&D subsidy of firms at or above the threshold", "[-10, 1)", "stated"
    ),
    Parameter(
        "targeted_threshold",
        math.inf,
        "R&D stock that earns it, or none",
        "(0, inf]",
        "stated",
        none=math.inf,
    ),
    Parameter(
        "targeting",
        "current_stock",
        "which R&D stock must reach the threshold; by next_stock, entrants can qualify too",
        source="assumed; the prose suggests the current stock, and Table E.11 the next",
        choices=("current_stock", "next_stock"),
    ),
    Parameter("budget_neutral", False, "report the tau that keeps the benchmark's surplus", source="stated"),
    Parameter("rd_linear", 0.0157, "coefficient of x = log(1 + R)", "[-1, 1]", TABLE_B3, rounding=5e-5),
    Parameter("rd_square", -0.00156, "coefficient of x squared", "[-1, 1]", TABLE_B3, rounding=5e-6),
    Parameter(
        "spillover",
        -0.054,
        "coefficient of x times aggregate R&D",
        "[-1, 1]",
        "stated: appendix F",
        rounding=5e-4,
    ),
    Parameter(
        "aggregate_rd",
        "mean_log",
        "aggregate R&D: the mean of log(1 + R), or log(1 + total R)",
        source="assumed; the mean is stated for the regression",
        choices=("mean_log", "log_total"),
    ),
    Parameter("delta_r", 0.15, "depreciation of the R&D stock", "(0, 1]", "assumed: from appendix A"),
    Parameter(
        "gamma", 0.638, "elasticity of output to labour", "(0, 1)", "assumed: from Table B.4", rounding=5e-4
    ),
    Parameter("beta", 0.96, "discount factor", "(0, 1)", KHAN_THOMAS),
    Parameter("exit_prob", 0.1, "chance of a forced exit", "[0.005, 1)", KHAN_THOMAS),
    Parameter("rho_o", 0.659, "persistence of the output shock", "[0, 1)", KHAN_THOMAS),
    Parameter("theta", 0.5, "debt allowed per unit of capital", "[0, 1]", ASSUMED),
    Parameter("fixed_cost", 0.01, "yearly cost of staying", "[0, inf)", ASSUMED),
    Parameter("rho_r", 0.9, "persistence of the research shock", "[0, 1)", ASSUMED),
    Parameter("exit_noise", 1.0, "half-width of the taste for staying, over fixed_cost", "[0, 1]", ASSUMED),
    Parameter(
        "rd_cutoff", 0.02, "R&D stock below which a firm counts partly as having none", "(0, inf)", ASSUMED
    ),
    Parameter("psi", 2.37, "disutility of work", "(0, inf)", "fitted to employment"),
    Parameter("delta_k", 0.044, "depreciation of capital", "[0, 1]", "fitted to consumption"),
    Parameter("sigma_o", 0.055, "s.d. of the output shock's innovation", "[0, 1]", "fitted to output"),
    Parameter("alpha", 0.196, "elasticity of output to capital", "(0, 1)", "fitted to capital"),
    Parameter(
        "kappa",
        0.16,
        "an entrant's capital over the unconstrained level",
        "(0, 1]",
        "fitted to entrants' R&D share",
    ),
    Parameter("potential_entrants", 0.1375, "mass of potential entrants", "(0, inf)", "fitted to firm_mass"),
    Parameter("research_level", 21.2, "median units of R&D stock per good", "(0, inf)", "fitted to rd_stock"),
    Parameter(
        "sigma_r", 0.11, "s.d. of the research shock's innovation", "[0, 2]", "fitted to share_without_rd"
    ),
    Parameter(
        "rd_scale",
        4.0,
        "multiplies the three coefficients; 1 is the regression",
        "[0, 100]",
        "fitted to appendices D-F",
    ),
    Parameter(
        "entry_cost", 0.02, "median cost of entry", "(0, inf)", "fitted to the entry subsidy's +1% output"
    ),
)

SETTINGS = (
    Parameter("cash_nodes", 64, "nodes of cash", "[16, 2000]"),
    Parameter("rd_nodes", 32, "nodes of the R&D stock", "[12, 500]"),
    Parameter(
        "cash_span",
        6.0,
        "top of the cash grid, over the most productive firm's capital without R&D",
        "[1, 1e6]",
    ),
    Parameter("rd_max", 60.0, "top of the R&D grid", "[1, 1e6]"),
    Parameter("tolerance", 1e-8, "largest error in the two equilibrium conditions", "[1e-9, 1e-4]"),
    *class_settings("employment", (0.1, 0.2, 0.35)),
)

# The economy that budget_neutral and compensating_variation compare with.
BENCHMARK: dict[str, Value] = {
    "subsidy": 0.05,
    "targeted_subsidy": 0.05,
    "entry_subsidy": 0.0,
    "theta_rd": 0.0,
}

PRESETS: dict[str, dict[str, Value]] = {
    "baseline": {},
    "coarse": {"cash_nodes": 48, "rd_nodes": 20},
    # Our guess at how the appendix's tables were computed. rd_scale is chosen on them; the rest are refitted
    # to the baseline's levels.
    "as_published": {
        "aggregate_rd": "log_total",
        "targeting": "next_stock",
        "rd_scale": 7.0,
        "alpha": 0.202,
        "sigma_o": 0.056,
        "sigma_r": 0.134,
        "research_level": 21.19,
        "kappa": 0.119,
        "psi": 2.366,
        "potential_entrants": 0.1376,
    },
}

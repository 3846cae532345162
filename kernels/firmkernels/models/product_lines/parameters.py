"""Parameters, numerical settings and presets. Rates are annual."""

import math

from firmkernels.policies import class_settings
from firmkernels.protocol import Parameter, Value

FIXED, ESTIMATED, OURS = "Table 6", "Table 7", "our fit to four published figures"
POSITIVE, SHARE = "(0, inf)", "(0, 1)"
GROWTH_MEASURES = ("all_firms", "eq29", "survivors", "survivors_gross", "no_losses")

PARAMETERS = (
    Parameter("rho", 0.02, "rate of time preference", POSITIVE, FIXED, rounding=0.005),
    Parameter("risk_aversion", 2.0, "inverse elasticity of intertemporal substitution", POSITIVE, FIXED),
    Parameter(
        "epsilon", 2.9, "elasticity of substitution between products", "[1.1, 12]", FIXED, rounding=0.05
    ),
    Parameter("demand", 1.0, "aggregate demand A, which is also output", POSITIVE, FIXED),
    Parameter("beta_internal", 0.408, "elasticity of internal R&D", SHARE, ESTIMATED, rounding=0.0005),
    Parameter("beta_external", 0.471, "elasticity of external R&D", SHARE, ESTIMATED, rounding=0.0005),
    Parameter("alpha_internal", 5.36, "efficiency of internal R&D", POSITIVE, OURS),
    Parameter("alpha_external", 0.391, "efficiency of external R&D", POSITIVE, OURS),
    Parameter("step_internal", 0.018, "gain from an internal success", "(0, 1]", ESTIMATED, rounding=0.0005),
    Parameter("step_external", 0.099, "gain on a captured line", "[0, 1]", ESTIMATED, rounding=0.0005),
    Parameter(
        "gamma", -0.463, "returns to scale of external R&D, less 1", "[-3, 1]", ESTIMATED, rounding=0.0005
    ),
    Parameter("entry_cost", 63.7, "scale of entrants' R&D cost", POSITIVE, OURS),
    Parameter(
        "pledgeability",
        0.147,
        "limit on R&D over profit; none or inf lifts it",
        "(0, inf]",
        OURS,
        none=math.inf,
    ),
    Parameter("subsidy", 0.0, "share of incumbents' R&D that the government pays", "(-inf, 1)", "eq. 25"),
    Parameter("subsidy_slope", 0.0, "b in 1/(1-s) = 1/(1-subsidy) + b/size", "[0, inf)", "eq. 26"),
    Parameter(
        "target_subsidy",
        0.0,
        "if above 0, fit subsidy_slope so that s has this mean over the unsubsidised economy's firms",
        "[0, 1)",
        "section 6.4",
    ),
)
NINE = tuple(item.name for item in PARAMETERS if item.source in (ESTIMATED, OURS))

SETTINGS = (
    Parameter("method", "grid", "how firms' values are found", choices=("grid", "neural")),
    Parameter(
        "growth_measure", "all_firms", "definition of firms' growth in the moments", choices=GROWTH_MEASURES
    ),
    Parameter(
        "entry_rule", "optimal", "printed: eq. 18, which lacks beta_external", choices=("optimal", "printed")
    ),
    Parameter("capture_weights", "lines", "what a capture draws at random", choices=("lines", "firms")),
    Parameter("growth_rule", "normalised", "the condition that sets growth", choices=("normalised", "eq21")),
    Parameter("n_max", 12, "most lines that a firm can hold", "[2, 200]"),
    Parameter("z_points", 161, "nodes of log productivity", "[21, 5000]"),
    Parameter("z_min", 0.05, "lowest relative productivity", "[1e-4, 0.8]"),
    Parameter("z_max", 12.0, "highest relative productivity", "[1.25, 1e4]"),
    Parameter(
        "scheme", "cubic", "interpolation; linear is monotone but diffusive", choices=("cubic", "linear")
    ),
    Parameter(
        "capture_spacing", 0.075, "widest step in log z between the captured lines summed over", "[0, 0.2]"
    ),
    Parameter("edge_limit", 1e-3, "the edge_share beyond which a point is off_grid", "(0, inf]"),
    Parameter("tolerance", 1e-9, "largest change in values and masses at the last step", "[1e-12, 1e-4]"),
    Parameter(
        "time_step", 0.5, "years in a path's step beside a change; they lengthen away from it", "[0.02, 1]"
    ),
    *class_settings("employment, of which a line has 1 on average,", (0.9, 1.5, 3.0)),
    Parameter("training_points", 6000, "states and parameters on which a network is trained", "[200, 50000]"),
    Parameter("training_steps", 100, "Levenberg-Marquardt steps of the training", "[1, 5000]"),
    Parameter("network_width", 24, "units in each of the network's two hidden layers", "[4, 64]"),
)

PRESETS: dict[str, dict[str, Value]] = {
    "baseline": {},
    # As printed, but for pledgeability: the printed 5.76e-4 leaves no stationary distribution. 0.325 is Table 9's.
    "table7": {"alpha_internal": 6.483, "alpha_external": 0.501, "entry_cost": 2.482, "pledgeability": 0.325},
    # All nine fitted by us to the data column of Table 8: a local optimum on a flat ridge, with almost no entry.
    "smm": {
        "beta_internal": 0.238,
        "beta_external": 0.792,
        "alpha_internal": 0.732,
        "alpha_external": 0.227,
        "step_internal": 0.0791,
        "step_external": 0.00801,
        "gamma": -0.201,
        "entry_cost": 20.2,
        "pledgeability": 1.55,
        "n_max": 24,
        "z_points": 201,
        "z_min": 0.02,
        "z_max": 24.0,
    },
    # Akcigit and Kerr's (2018) estimates in our symbols. Their entry cost is linear, so entry_cost is set to give
    # entrants the value that it implies.
    "akcigit_kerr": {
        "epsilon": 2.0,
        "pledgeability": math.inf,
        "risk_aversion": 1.0,
        "demand": 0.150975,
        "beta_internal": 0.5,
        "beta_external": 0.5,
        "alpha_internal": 1.699496,
        "alpha_external": 0.495898,
        "step_internal": 0.050927,
        "step_external": 0.069575,
        "gamma": -0.104589,
        "entry_cost": 11.31037,
        "n_max": 30,
    },
}

"""Parameters, numerical settings and presets. Rates are annual fractions."""

from firmkernels.policies import class_settings
from firmkernels.protocol import Parameter, Value

AGES = ("young", "medium", "old")
TABLE, DERIVED, OURS = "Table 1", "derived from a wage and output of 1", "not in the paper"


def _printed(name: str, default: float, meaning: str, interval: str, rounding: float = 0.005) -> Parameter:
    return Parameter(name, default, meaning, interval, TABLE, rounding=rounding)


def _by_age(name: str, defaults: tuple[float, ...], meaning: str, interval: str) -> list[Parameter]:
    """The zeros of old firms are normalisations, so they have no rounding."""
    return [
        _printed(f"{name}_{age}", default, f"{meaning} of {age} firms", interval, 0.005 * bool(default))
        for age, default in zip(AGES, defaults, strict=True)
    ]


PARAMETERS = (
    _printed("beta", 0.96, "discount factor", "(0, 1)", 0.0),
    _printed("risk_aversion", 1.0, "relative risk aversion", "(0, 50]", 0.0),
    _printed("rho_z", 0.78, "persistence of log TFP", "[0, 1)"),
    _printed("sigma_z", 0.02, "s.d. of the shock to log TFP", "(0, 0.2]"),
    _printed("rd_curvature", 2.0, "elasticity of R&D cost to the chance of success", "(1, 20]", 0.0),
    _printed("fixed_cost_mean", -2.62, "mean of the log fixed cost", "[-100, 10]"),
    _printed("fixed_cost_sd", 1.69, "s.d. of the log fixed cost", "(0, 10]"),
    _printed("eta", 2.05, "elasticity of substitution between goods", "(1, 30]"),
    _printed("step", 0.04, "proportional gain in productivity from a success", "(0, 1]"),
    _printed("rd_cost", 0.95, "scale of incumbents' R&D cost", "(0, inf)"),
    _printed("rd_cost_entrant", 1.05, "scale of entrants' R&D cost", "(0, inf)"),
    _printed("prototype_mean", 0.0, "mean log productivity of prototypes", "[-2, 2]", 0.0),
    _printed("prototype_sd", 0.08, "s.d. of prototypes' log productivity", "(0, 2]"),
    _printed("entry_elasticity", 200.0, "response of log entry to its net value", "[0, inf]", 0.0),
    *_by_age("death", (0.07, 0.01, 0.0), "exogenous exit rate", "[0, 1)"),
    *_by_age("efficiency", (-0.46, -0.21, 0.0), "cut in the cost per worker", "[-10, 0.5]"),
    _printed("ageing", 0.2, "chance of moving to the next age group", "(0, 1]", 0.0),
    Parameter("entry_cost", 0.0439, "labour needed to draw a prototype", "(0, inf)", DERIVED),
    Parameter("labor_supply", 0.514141, "labour supply", "(0, inf)", DERIVED),
    Parameter("subsidy", 0.0, "share of all R&D cost that the government pays", "(-inf, 1)", OURS),
    Parameter("log_tfp", 0.0, "log TFP; change it for a while to give a shock", "[-2, 2]", "section 2"),
)

SETTINGS = (
    Parameter("normalise", False, "set wage and output to 1, and derive entry_cost and labor_supply"),
    Parameter("dynamics", False, "also compute responses to TFP shocks, volatilities and the cost of cycles"),
    Parameter("linear", False, "solve the transition after a temporary change to first order"),
    Parameter(
        "fixed_drift", False, "a reading at odds with eq. 7: along paths, firms drift at steady growth"
    ),
    Parameter("double_discount", False, "a reading that counts growth twice: also discount by 1 + growth"),
    Parameter(
        "first_order",
        False,
        "with dynamics, give the responses of aggregates to first order, as in appendix B.2",
    ),
    Parameter("horizon", 100, "years of the paths behind the dynamic results", "[40, 1000]"),
    Parameter("nodes", 101, "nodes of log productivity", "[21, 5001]"),
    Parameter("grid_width", 2.0, "the grid runs from minus to plus this log productivity", "[0.2, 20]"),
    Parameter("tolerance", 1e-10, "largest error in the equilibrium conditions", "[1e-11, 1e-5]"),
    *class_settings("employment", (0.15, 0.2, 0.25)),
)

PRESETS: dict[str, dict[str, Value]] = {
    "baseline": {},
    # Fitted by us to the steady-state moments in the model column of Table 2.
    "refit": {
        "fixed_cost_mean": -2.7639,
        "fixed_cost_sd": 1.843,
        "eta": 2.0262,
        "step": 0.0334,
        "rd_cost": 1.215,
        "prototype_sd": 0.085,
        "death_young": 0.0811,
        "death_medium": 0.023,
        "efficiency_young": -0.4651,
        "efficiency_medium": -0.2124,
        "entry_cost": 0.048962,
        "labor_supply": 0.513965,
    },
    # Our guess at how the paper's numbers were computed. Each parameter rounds to Table 1; ten are fitted to the
    # steady-state moments of Table 2, and prototypes have a mean productivity of 1.
    "as_published": {
        "double_discount": True,
        "fixed_drift": True,
        "first_order": True,
        "fixed_cost_mean": -2.6151,
        "fixed_cost_sd": 1.6949,
        "eta": 2.0527,
        "step": 0.0351,
        "rd_cost": 0.9549,
        "prototype_sd": 0.0758,
        "prototype_mean": -0.00287282,
        "death_young": 0.0736,
        "death_medium": 0.0149,
        "efficiency_young": -0.4551,
        "efficiency_medium": -0.2069,
        "entry_cost": 0.03682555,
        "labor_supply": 0.51274637,
    },
    # Table 6. It prints no fixed costs, so they are switched off.
    "one_age": {
        "eta": 4.43,
        "step": 0.05,
        "rd_cost": 2.07,
        "rd_cost_entrant": 4.3,
        "prototype_sd": 0.07,
        **{f"death_{age}": 0.11 for age in AGES},
        **{f"efficiency_{age}": 0.0 for age in AGES},
        "entry_elasticity": 15.0,
        "entry_cost": 0.0231723,
        "labor_supply": 0.858985,
        "fixed_cost_mean": -30.0,
        "fixed_cost_sd": 0.1,
    },
}

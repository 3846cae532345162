"""What the solvers return. Goods, wages and values are in units of the productivity index Q."""

from firmkernels.models.long_shadows.parameters import AGES
from firmkernels.policies import (
    FISCAL_COST,
    FISCAL_COST_PATH,
    PEAK_FISCAL_COST,
    REFINEMENTS,
    above_base_results,
    class_results,
    value_gain_results,
    welfare_results,
)
from firmkernels.protocol import Result

RATE = "1/year"
SLUMP = -0.12  # the paper's large shock to log TFP
SLUMP_YEARS = (0, 1, 10, 20)
GROUPS = (*AGES, "entrant")
VOLATILE = ("output", "consumption", "rd")
BY_AGE, BY_NODE = ("age", "node"), ("node",)


def _dynamic(name: str, meaning: str, unit: str = "1", undefined: str = "") -> Result:
    return Result(name, meaning, unit, needs="dynamics", undefined=undefined)


RESULTS = (
    Result("growth", "growth rate of productivity and of all aggregates", RATE),
    Result("wage", "wage", "Q"),
    Result("output", "output, which is GDP", "Q"),
    Result("consumption", "consumption", "Q"),
    Result("firm_mass", "number of producing firms"),
    Result("entrant_mass", "number of prototypes drawn", RATE),
    Result("rd_to_output", "R&D of incumbents and entrants over output, before the subsidy"),
    FISCAL_COST,
    Result("profit_share", "profits net of fixed costs and all R&D, over output"),
    Result("exit_rate", "share of producers that do not produce next year", RATE),
    *(Result(f"exit_rate_{age}", f"exit rate of {age} firms", RATE) for age in AGES),
    Result("entrant_exit_rate", "share of successful entrants that quit at their first cost draw"),
    *(Result(f"size_premium_{age}", f"mean employment of {age} over young firms") for age in AGES[1:]),
    Result("entrant_productivity", "mean productivity of new producers over that of all"),
    Result("entrant_growth_share", "share of growth that is due to entrants' innovations"),
    Result("entry_cost", "the parameter, or with normalise the value that gives a wage and output of 1"),
    Result("labor_supply", "the parameter, or with normalise the value that gives a wage and output of 1"),
    Result(
        "labor_slope", "elasticity of labour demand to the wage along free entry; small means touchy levels"
    ),
    Result("tail_ratio", "yearly factor on the largest firms' share of the index; must be below 1"),
    Result("edge_share", "share of firms and of the index in the outer tenth of the grid"),
    REFINEMENTS,
    _dynamic("growth_peak", "highest growth after a rise in log TFP of sigma_z", RATE),
    _dynamic("growth_peak_year", "the year of that peak", "year"),
    _dynamic("output_impact", "change in log output, Q included, in the year of that shock"),
    _dynamic("entry_impact", "change in log entrant_mass in the year of that shock"),
    *(
        _dynamic(
            f"rd_impact_{who}",
            f"proportional change in R&D that year, {who} firm at q = 1",
            undefined="NaN when firms do no R&D",
        )
        for who in GROUPS
    ),
    *(
        _dynamic(
            f"slump_{name}_{year}", f"{name} over its trend, less 1, in year {year} of a shock of {SLUMP}"
        )
        for name in ("productivity", "output")
        for year in SLUMP_YEARS
    ),
    *(
        _dynamic(f"volatility_{name}", f"s.d. of the HP(100) cycle of log {name}, Q included")
        for name in VOLATILE
    ),
    _dynamic("welfare_cost", "share of consumption that TFP shocks cost, to second order"),
    Result(
        "log_productivity",
        "log of productivity over Q at each node",
        "1",
        BY_NODE,
        "distribution",
        is_state=True,
    ),
    Result("distribution", "share of producers; may dip slightly below 0", "1", BY_AGE, "distribution"),
    Result(
        "policy_log_productivity",
        "log of productivity over Q at each node",
        "1",
        BY_NODE,
        "policies",
        is_state=True,
    ),
    Result("survival_policy", "chance of paying the fixed cost and producing", "1", BY_AGE, "policies"),
    Result("success_policy", "chance that R&D succeeds", "1", BY_AGE, "policies"),
    Result("rd_policy", "R&D", "Q", BY_AGE, "policies"),
    Result("employment_policy", "employment", "1", BY_AGE, "policies"),
    Result("gross_profit", "profit before R&D and the fixed cost", "Q", BY_AGE, "policies"),
    Result("firm_value", "value before the fixed cost is drawn", "Q", BY_AGE, "policies"),
    Result("entrant_success_policy", "chance that a prototype becomes a firm", "1", BY_NODE, "policies"),
    Result("entrant_rd_policy", "R&D on a prototype", "Q", BY_NODE, "policies"),
    Result("entrant_value", "value of a prototype, net of R&D", "Q", BY_NODE, "policies"),
    *class_results(
        {
            "firm_mass": ("producing firms", "1"),
            "employment": ("production workers", "1"),
            "sales": ("sales", "Q"),
            "rd": ("R&D of incumbents, before the subsidy", "Q"),
            "value": ("value before the fixed cost is drawn", "Q"),
        }
    ),
)


def _path(name: str, meaning: str, unit: str = "Q") -> Result:
    return Result(f"{name}_path", meaning, unit, ("year",))


PATH_RESULTS = (
    *welfare_results("NaN when prices are fixed, or beta changes"),
    _path("growth", "growth of Q from last year to this", RATE),
    _path("trend", "Q over what it would have been; multiply a path in Q by this to compare levels", "1"),
    _path("wage", "wage"),
    _path("output", "output"),
    _path("consumption", "consumption"),
    _path("rd", "R&D, before the subsidy"),
    _path("firm_mass", "number of producing firms", "1"),
    _path("entrant_mass", "number of prototypes drawn", RATE),
    FISCAL_COST_PATH,
    PEAK_FISCAL_COST,
    *above_base_results("output", "consumption", "rd", "wage"),
    Result("distribution_path", "share of producers", "1", ("year", *BY_AGE), "distribution_path"),
    Result(
        "log_productivity_path",
        "log of productivity over Q",
        "1",
        ("year", "node"),
        "distribution_path",
        is_state=True,
    ),
    *value_gain_results(),
)

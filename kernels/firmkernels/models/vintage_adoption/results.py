"""What the solvers return. Goods and wages are relative to the trend of the frontier."""

from firmkernels.models.vintage_adoption.parameters import AGES
from firmkernels.policies import (
    FISCAL_COST,
    FISCAL_COST_PATH,
    PEAK_FISCAL_COST,
    above_base_results,
    class_results,
    value_gain_results,
    welfare_results,
)
from firmkernels.protocol import Result

RATE, GOODS, WORKERS = "1/year", "goods", "workers"
BY_AGE, BY_RUNG = ("age", "rung"), ("rung",)
DERIVED = ("potential_entrants", "labor_disutility", "reference_employment")
AVERAGED = {
    "adoption": ("chance of adopting a newer vintage", RATE),
    "productivity": ("productivity over the frontier's", "1"),
    "size": ("employment", WORKERS),
    "capital": ("capital", GOODS),
    "output": ("output without the efficiency term", GOODS),
    "rd": ("R&D", GOODS),
}
# These have a path too. The markets need the first two, which must stay first.
AGGREGATES = (
    Result("firm_mass", "number of producing firms"),
    Result("capital", "capital", GOODS),
    Result("output", "gross output, with the efficiency term", GOODS),
    Result("employment", "production workers", WORKERS),
    Result("research_employment", "workers in R&D", WORKERS),
    Result("entrants", "successful entrants, before their first fixed cost", RATE),
    Result("rd", "R&D of incumbents, before credits", GOODS),
    Result("entry_spending", "R&D of potential entrants; 0 unless entry_cost_in_goods", GOODS),
    Result("tax_revenue", "tax on profits net of R&D and fixed costs, before credits", GOODS),
    Result("credit_cost", "what tax credits and the subsidy cost the government", GOODS),
    Result("transfers", "tax_revenue less credit_cost, paid to households", GOODS),
    Result("dividends", "profits after tax and credits", GOODS),
    Result("reallocated_jobs", "jobs at startups and at incumbents that exit", WORKERS),
)
PRICES_AND_USES = (
    Result("wage", "wage", GOODS),
    Result("rental_rate", "rental rate of capital", RATE),
    Result("consumption", "consumption", GOODS),
    Result("investment", "investment", GOODS),
)
# In the order in which `moments.summarise` returns them.
SUMMARY = (
    *AGGREGATES,
    *PRICES_AND_USES,
    *(Result(f"mean_{name}", f"mean {what}", unit) for name, (what, unit) in AVERAGED.items()),
    *(
        Result(f"weighted_{name}", f"employment-weighted mean {what}", unit)
        for name, (what, unit) in AVERAGED.items()
    ),
    *(Result(f"rel_size_{age}", f"mean employment of {age} firms over that of all") for age in AGES[:3]),
    Result("average_size", "production workers per firm", WORKERS),
    Result("exit_rate", "share of firms that quit or fall off the ladder", RATE),
    Result("rd_to_output", "R&D of incumbents over output"),
    Result("all_rd_to_output", "R&D of incumbents and entry_spending, over output"),
    FISCAL_COST,
    Result("paid_fixed_cost", "mean fixed cost of producing firms", GOODS),
    Result("ladder_exit_share", "share of exits that are falls from the last rung"),
    Result("frontier_rate", "log growth of the frontier", RATE),
    Result("growth", "growth rate of output", RATE),
    *(Result(name, "the parameter, or with normalise its derived value") for name in DERIVED),
)
CYCLES = (
    Result("volatility_output", "s.d. of the HP(100) cycle of log output", needs="dynamics"),
    Result(
        "autocorrelation_output",
        "first autocorrelation of that cycle",
        needs="dynamics",
        undefined="NaN when sigma_a and sigma_z are both 0",
    ),
    Result("volatility_consumption", "s.d. of the HP(100) cycle of log consumption", needs="dynamics"),
    Result(
        "volatility_reallocation",
        "s.d. of the HP(100) cycle of log(reallocated_jobs / employment)",
        needs="dynamics",
    ),
)

RESULTS = (
    *SUMMARY,
    *CYCLES,
    Result(
        "productivity",
        "productivity over the frontier's on each rung",
        "1",
        BY_RUNG,
        "distribution",
        is_state=True,
    ),
    Result("distribution", "share of producing firms", "1", BY_AGE, "distribution"),
    Result("employment_distribution", "share of production workers", "1", BY_AGE, "distribution"),
    Result(
        "policy_productivity",
        "productivity over the frontier's on each rung",
        "1",
        BY_RUNG,
        "policies",
        is_state=True,
    ),
    Result("survival_policy", "chance of paying the fixed cost and producing", "1", BY_AGE, "policies"),
    Result("adoption_policy", "chance of adopting a newer vintage", "1", BY_AGE, "policies"),
    Result("rd_policy", "R&D", GOODS, BY_AGE, "policies"),
    Result("employment_policy", "production workers", WORKERS, BY_AGE, "policies"),
    Result("capital_policy", "capital", GOODS, BY_AGE, "policies"),
    Result("output_policy", "output without the efficiency term", GOODS, BY_AGE, "policies"),
    Result("firm_value", "value before the fixed cost is drawn", GOODS, BY_AGE, "policies"),
    *class_results(
        {
            "firm_mass": ("producing firms", "1"),
            "employment": ("production workers", WORKERS),
            "sales": ("output, with the efficiency term", GOODS),
            "capital": ("capital", GOODS),
            "investment": ("the investment that keeps up the capital that firms rent", GOODS),
            "rd": ("R&D of incumbents, before credits", GOODS),
            "value": ("value before the fixed cost is drawn", GOODS),
        }
    ),
)
TRENDING = ("output", "consumption", "investment", "capital", "rd", "wage")

PATH_RESULTS = (
    *welfare_results(
        "NaN when prices are fixed, preferences or trend growth change, or growth is endogenous"
    ),
    *(Result(f"{r.name}_path", r.meaning, r.unit, ("year",)) for r in (*AGGREGATES, *PRICES_AND_USES)),
    Result("frontier_rate_path", "log growth of the frontier since last year", RATE, ("year",)),
    Result(
        "trend_path", "the trend over the old one; multiply a path in goods by it for levels", "1", ("year",)
    ),
    FISCAL_COST_PATH,
    PEAK_FISCAL_COST,
    *above_base_results(*TRENDING),
    Result("distribution_path", "share of producing firms", "1", ("year", *BY_AGE), "distribution_path"),
    Result(
        "productivity_path",
        "productivity over the frontier's",
        "1",
        ("year", "rung"),
        "distribution_path",
        is_state=True,
    ),
    *value_gain_results(),
)

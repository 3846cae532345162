"""What the solvers return. Aggregates are in units of Z = A mean(z), firm variables in units of A z."""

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
NO_LABOUR = "NaN when labour_share is 0"
SOCIAL_WAGE = "what an hour costs in the planner's eyes"
TAXES = "tax on profit less R&D and deductions for investment"


def _moment(name: str, meaning: str, undefined: str = "") -> Result:
    return Result(name, meaning, needs="moments", undefined=undefined)


def _mean_and_sd(name: str, meaning: str) -> tuple[Result, Result]:
    among = f"{meaning}, among firms aged min_age or more"
    return _moment(f"mean_{name}", f"mean of {among}"), _moment(f"sd_{name}", f"s.d. of {among}")


def _on_nodes(name: str, meaning: str, group: str, unit: str = "1") -> Result:
    return Result(name, meaning, unit, ("node",), group, is_state=name.endswith("net_worth"))


RESULTS = (
    Result("growth", "growth rate of all aggregates", RATE),
    Result("interest_rate", "real interest rate", RATE),
    Result(
        "frictionless_growth",
        "growth if no firm were constrained",
        RATE,
        undefined="NaN when that economy has no balanced path",
    ),
    Result("mean_success", "chance that R&D succeeds, weighted by productivity", RATE),
    Result("free_success", "an unconstrained firm's chance of success at market prices", RATE),
    Result("capital", "capital", "Z"),
    Result("output", "output", "Z"),
    Result("consumption", "consumption", "Z"),
    Result("capital_to_output", "capital over output", "year"),
    Result("rd_to_output", "R&D over output, before tax and subsidy"),
    FISCAL_COST,
    Result("tax_revenue", TAXES, "Z"),
    Result("consumption_to_output", "consumption over output"),
    Result("tfp_ratio", "output over what the same capital would yield if spread efficiently"),
    Result("spillover_value", "the planner's shadow value of productivity; 0 in a market economy", "A z"),
    Result("wage", "wage", "Z", undefined=NO_LABOUR),
    Result("social_wage", f"{SOCIAL_WAGE}; the wage itself without pecuniary", "Z", undefined=NO_LABOUR),
    Result("hours", "hours worked", undefined=NO_LABOUR),
    Result("rd_threshold", "net worth at which R&D starts", "A z", undefined="NaN when no firm does any"),
    Result("slack_threshold", "net worth at which the debt limit stops binding", "A z"),
    Result("payout_threshold", "net worth at which dividends start", "A z"),
    REFINEMENTS,
    *_mean_and_sd("investment_rate", "investment over capital"),
    *_mean_and_sd("rd_sales", "R&D over sales"),
    *_mean_and_sd("leverage", "net debt over capital"),
    *_mean_and_sd("gross_leverage", "debt, floored at zero, over capital"),
    _moment("spike_size", "mean investment rate when it is 0.2 or more", "NaN when it never is"),
    _moment("spike_share", "share of firms aged min_age or more whose investment rate is 0.2 or more"),
    _moment("spike_slope", "mean effect of R&D over sales on the chance of success"),
    _moment("innovating_share", "share of all firms that do R&D"),
    _moment("innovation_elasticity", "mean elasticity of success to R&D over all firms; 0 without R&D"),
    _on_nodes("net_worth", "net worth at each node; richer firms count at the last", "distribution", "A z"),
    _on_nodes("distribution", "share of total productivity at each node", "distribution"),
    _on_nodes("firm_distribution", "share of firms at each node", "distribution"),
    _on_nodes("policy_net_worth", "net worth at each node", "policies", "A z"),
    _on_nodes("capital_policy", "next year's capital", "policies", "A z"),
    _on_nodes("debt_policy", "next year's debt at face value", "policies", "A z"),
    _on_nodes("rd_policy", "R&D", "policies", "A z"),
    _on_nodes("success_policy", "chance that R&D succeeds", "policies"),
    _on_nodes("firm_value", "value of a continuing firm", "policies", "A z"),
    _on_nodes("shadow_value", "marginal value of net worth, 1 + lambda", "policies"),
    *class_results(
        {
            "firm_mass": ("share of firms", "1"),
            "net_worth": ("net worth after production", "Z"),
            "sales": ("output", "Z"),
            "capital": ("capital at the start of the year", "Z"),
            "investment": ("gross investment of the firms that continue", "Z"),
            "rd": ("R&D, before tax and subsidy", "Z"),
            "value": ("value after production, before exit is drawn", "Z"),
        },
        undefined="NaN under the planner",
    ),
)


def _path(name: str, meaning: str, unit: str = "Z", undefined: str = "") -> Result:
    return Result(f"{name}_path", meaning, unit, ("year",), undefined=undefined)


PATH_RESULTS = (
    *welfare_results("NaN when prices are fixed, or preferences change"),
    _path("growth", "growth of Z from this year to the next, set by this year's R&D", RATE),
    _path("interest_rate", "real interest rate from this year to the next", RATE),
    _path("trend", "Z over what it would have been; multiply a path in Z by this to compare levels", "1"),
    _path("mean_success", "chance that R&D succeeds, weighted by productivity", RATE),
    _path("output", "output"),
    _path("consumption", "consumption"),
    _path("investment", "gross investment"),
    _path("rd", "R&D, before tax and subsidy"),
    _path("capital", "capital at the start of the year"),
    _path("spillover_value", "the planner's shadow value for next year, which guides this year's R&D", "A z"),
    _path("wage", "wage", undefined=NO_LABOUR),
    _path("hours", "hours worked", "1", NO_LABOUR),
    Result("social_wage_path", SOCIAL_WAGE, "Z", ("year",), "social_prices", undefined=NO_LABOUR),
    Result("social_rate_path", "the rate at which the planner discounts", RATE, ("year",), "social_prices"),
    FISCAL_COST_PATH,
    PEAK_FISCAL_COST,
    _path("tax_revenue", TAXES),
    *above_base_results("output", "consumption", "investment", "capital", "rd", "wage"),
    Result(
        "distribution_path",
        "share of total productivity at each node",
        "1",
        ("year", "node"),
        "distribution_path",
    ),
    Result(
        "net_worth_path",
        "net worth at each node",
        "A z",
        ("year", "node"),
        "distribution_path",
        is_state=True,
    ),
    *value_gain_results("NaN when the class is empty, or under the planner"),
)

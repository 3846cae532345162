"""What a solved point holds."""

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

GOODS, STOCK = "goods", "units of R"
STATE = ("rd_node", "cash_node")
FULL_STATE = (*STATE, "output_shock", "research_shock")
ALL_LEAVE = "NaN when every firm in that state leaves"

RESULTS = (
    Result("output", "gross output", GOODS),
    Result("consumption", "consumption", GOODS),
    Result("employment", "employment", "share of time"),
    Result("capital", "capital", GOODS),
    Result("rd_stock", "total R&D stock", STOCK),
    Result("firm_mass", "mass of producing firms"),
    Result("productivity", "mean of exp(f) over producing firms"),
    Result(
        "share_without_rd",
        "mean of max(0, 1 - R / rd_cutoff), which stands in for the share with R = 0; good to about 0.02",
    ),
    Result("wage", "wage", GOODS),
    Result("rd_index", "aggregate R&D as it enters productivity, Rbar"),
    Result("rd_spending", "R&D spending, entrants' included, before subsidy", GOODS),
    Result("rd_to_output", "R&D spending over output"),
    Result(
        "entrant_rd_share",
        "entrants' share of R&D spending, good to about 0.01",
        undefined="NaN when no firm does R&D",
    ),
    Result("entrants", "mass of entrants", "1/year"),
    Result("exit_rate", "share of producing firms that leave", "1/year"),
    Result("entry_resources", "goods used up by entry", GOODS),
    Result("debt", "debt of stayers and entrants, less their savings", GOODS),
    Result("subsidies", "outlay on R&D and entry subsidies", GOODS),
    FISCAL_COST,
    Result("payouts", "dividends and exit payouts, less what owners put in", GOODS),
    Result("tau", "the dividend tax: as given, or the budget-neutral one"),
    Result("surplus", "government surplus", GOODS),
    Result("welfare", "steady-state utility as an index in consumption: C exp(-psi N)", GOODS),
    Result(
        "compensating_variation",
        "share of output that restores the benchmark's utility; positive is a loss",
        undefined="NaN when the benchmark does not solve",
    ),
    Result("top_rd_share", "share of firms at the top of the R&D grid"),
    Result("rd_grid", "R&D stock at each node", STOCK, STATE[:1], "distribution", is_state=True),
    Result("cash_grid", "cash at each node", GOODS, STATE[1:], "distribution", is_state=True),
    Result("distribution", "mass of producing firms by R&D stock and cash", "1", STATE, "distribution"),
    Result("policy_rd_stock", "R&D stock at each node", STOCK, STATE[:1], "policies", is_state=True),
    Result("policy_cash", "cash at each node", GOODS, STATE[1:], "policies", is_state=True),
    Result("log_output_shock", "eps_o at each node", "1", ("output_shock",), "policies", is_state=True),
    Result(
        "log_research_shock",
        "log(eps_r / research_level) at each node",
        "1",
        ("research_shock",),
        "policies",
        is_state=True,
    ),
    Result(
        "rd_policy", "next year's R&D stock of a stayer", STOCK, FULL_STATE, "policies", undefined=ALL_LEAVE
    ),
    Result(
        "capital_policy",
        "next year's capital of a stayer",
        GOODS,
        FULL_STATE,
        "policies",
        undefined=ALL_LEAVE,
    ),
    Result("debt_policy", "next year's debt of a stayer", GOODS, FULL_STATE, "policies", undefined=ALL_LEAVE),
    Result("stay_policy", "chance of staying, if not forced out", "1", FULL_STATE, "policies"),
    Result("firm_value", "value before tax, less cash: S", GOODS, FULL_STATE, "policies"),
    *class_results(
        {
            "firm_mass": ("producing firms", "1"),
            "employment": ("employment", "share of time"),
            "sales": ("output", GOODS),
            "capital": ("capital", GOODS),
            "investment": ("gross investment of the firms that stay", GOODS),
            "rd": ("R&D of incumbents, before subsidy", GOODS),
            "value": ("value before tax, cash included", GOODS),
        }
    ),
)


def _path(name: str, meaning: str, unit: str = GOODS) -> Result:
    return Result(f"{name}_path", meaning, unit, ("year",))


_ON_PATHS = (
    *("output", "consumption", "employment", "capital", "rd_stock", "firm_mass", "wage", "rd_index"),
    *("entrants", "entry_resources", "subsidies"),
)
PATH_RESULTS = (
    *welfare_results("NaN when prices are fixed, or beta or psi changes"),
    Result(
        "neutral_tau",
        "the one tax on payouts, from year 0, that keeps the present value of the government's surplus",
        undefined="NaN when prices are fixed, or no rate below 100% does",
    ),
    *(_path(item.name, item.meaning, item.unit) for item in RESULTS if item.name in _ON_PATHS),
    _path("interest_rate", "real interest rate from this year to the next", "1/year"),
    _path("investment", "gross investment, entrants' included"),
    _path("rd", "R&D spending, entrants' included, before subsidy"),
    _path("fixed_costs", "fixed costs of the firms that stay"),
    FISCAL_COST_PATH,
    PEAK_FISCAL_COST,
    *above_base_results("output", "consumption", "investment", "capital", "rd", "wage"),
    Result(
        "distribution_path",
        "mass of producing firms by R&D stock and cash",
        "1",
        ("year", *STATE),
        "distribution_path",
    ),
    Result(
        "rd_grid_path",
        "R&D stock at each node",
        STOCK,
        ("year", "rd_node"),
        "distribution_path",
        is_state=True,
    ),
    Result(
        "cash_grid_path",
        "cash at each node",
        GOODS,
        ("year", "cash_node"),
        "distribution_path",
        is_state=True,
    ),
    *value_gain_results(),
)

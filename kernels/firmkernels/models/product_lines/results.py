"""What the solvers return. Levels are relative to trend; means weight firms equally."""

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


def _by_size(name: str, meaning: str) -> tuple[Result, ...]:
    sides = (("small", "below"), ("large", "above"))
    return tuple(
        Result(f"{size}_{name}", f"mean {meaning} {side} the median size", RATE) for size, side in sides
    )


def _on_states(name: str, meaning: str, unit: str = "1") -> Result:
    return Result(name, meaning, unit, ("line_node", "z_node"), "policies")


RESULTS = (
    Result("growth", "growth rate of all aggregates", RATE),
    Result("creative_destruction", "rate at which a line is captured", RATE),
    Result("entry_rate", "new firms per line", RATE),
    Result("interest_rate", "real interest rate", RATE),
    Result("firm_mass", "firms per line"),
    Result("entrant_value", "mean value of a new firm"),
    Result("output", "output, which equals demand"),
    Result("consumption", "output less all R&D"),
    Result("research_share", "R&D of incumbents and entrants over output, before subsidy"),
    Result("subsidy_outlay", "the same as fiscal_cost"),
    FISCAL_COST,
    Result("welfare", "consumption without growth that is worth as much; ratios are the paper's eq. 23"),
    Result("entry_share", "entrants' share of employment", RATE),
    Result("size_growth_slope", "least-squares slope of firm growth on log size", RATE),
    *_by_size("firm_growth", "growth of employment"),
    *_by_size("productivity_growth", "growth of relative productivity"),
    Result("internal_share_ratio", "internal share of innovations: small firms' mean over large firms'"),
    Result("rd_intensity_ratio", "R&D over sales: small firms' mean over large firms'"),
    Result("constrained_share", "share of firms whose R&D is at the limit, good to about 0.002"),
    Result("mean_subsidy", "mean subsidy rate over firms"),
    Result("schedule_slope", "the subsidy_slope in force, given or fitted to target_subsidy"),
    Result("productivity_sd", "s.d. of log productivity over lines"),
    Result("mean_size", "employment per line: 1, unless growth_rule is eq21"),
    Result("edge_share", "lines or employment within a factor 1.25 of a z bound, plus lines held at n_max"),
    Result("hjb_error", "mean absolute error of the value equation on the grid, over profit"),
    REFINEMENTS,
    Result("lines", "number of lines", "1", ("line_node",), "distribution", is_state=True),
    Result("productivity", "relative productivity z", "1", ("z_node",), "distribution", is_state=True),
    Result(
        "distribution",
        "mass of firms; slightly negative in places",
        "1",
        ("line_node", "z_node"),
        "distribution",
    ),
    Result("line_distribution", "share of lines", "1", ("z_node",), "distribution"),
    Result("policy_lines", "number of lines", "1", ("line_node",), "policies", is_state=True),
    Result("policy_productivity", "relative productivity z", "1", ("z_node",), "policies", is_state=True),
    _on_states("firm_value", "value of a firm"),
    _on_states("internal_rd", "a firm's internal R&D, before subsidy"),
    _on_states("external_rd", "a firm's external R&D, before subsidy"),
    _on_states("internal_rate", "a firm's internal innovations", RATE),
    _on_states("external_rate", "a firm's captures of lines", RATE),
    _on_states("multiplier", "shadow cost of the cash-flow limit"),
    _on_states("firm_growth", "expected growth of employment, by growth_measure", RATE),
    *class_results(
        {
            "firm_mass": ("firms per line", "1"),
            "employment": ("employment", "1"),
            "sales": ("sales", "1"),
            "rd": ("R&D of incumbents, before subsidy", "1"),
            "value": ("value", "1"),
        }
    ),
)


def _path(name: str, meaning: str, unit: str = "1") -> Result:
    return Result(f"{name}_path", meaning, unit, ("year",))


PATH_RESULTS = (
    *welfare_results("NaN when prices are fixed, or rho changes"),
    _path("growth", "growth rate of the trend", RATE),
    _path("creative_destruction", "rate at which a line is captured", RATE),
    _path("entry_rate", "new firms per line", RATE),
    _path("interest_rate", "real interest rate from this year to the next", RATE),
    _path("firm_mass", "firms per line"),
    _path("productivity_sd", "s.d. of log productivity over lines"),
    _path("trend", "the trend over what it would have been; multiply a path in goods by this for levels"),
    _path("output", "output"),
    _path("consumption", "output less all R&D"),
    _path("rd", "R&D of incumbents and entrants, before subsidy"),
    FISCAL_COST_PATH,
    PEAK_FISCAL_COST,
    *above_base_results("output", "consumption", "rd"),
    Result("distribution_path", "mass of firms", "1", ("year", "line_node", "z_node"), "distribution_path"),
    Result("lines_path", "number of lines", "1", ("year", "line_node"), "distribution_path", is_state=True),
    Result(
        "productivity_path",
        "relative productivity z",
        "1",
        ("year", "z_node"),
        "distribution_path",
        is_state=True,
    ),
    *value_gain_results(),
)

"""What the solvers return. Levels are relative to trend; means weight firms equally."""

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
    Result("subsidy_outlay", "subsidies over output"),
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
    Result("lines", "number of lines", "1", ("line_node",), "distribution"),
    Result("productivity", "relative productivity z", "1", ("z_node",), "distribution"),
    Result(
        "distribution",
        "mass of firms; slightly negative in places",
        "1",
        ("line_node", "z_node"),
        "distribution",
    ),
    Result("line_distribution", "share of lines", "1", ("z_node",), "distribution"),
    Result("policy_lines", "number of lines", "1", ("line_node",), "policies"),
    Result("policy_productivity", "relative productivity z", "1", ("z_node",), "policies"),
    _on_states("firm_value", "value of a firm"),
    _on_states("internal_rd", "a firm's internal R&D, before subsidy"),
    _on_states("external_rd", "a firm's external R&D, before subsidy"),
    _on_states("internal_rate", "a firm's internal innovations", RATE),
    _on_states("external_rate", "a firm's captures of lines", RATE),
    _on_states("multiplier", "shadow cost of the cash-flow limit"),
    _on_states("firm_growth", "expected growth of employment, by growth_measure", RATE),
)

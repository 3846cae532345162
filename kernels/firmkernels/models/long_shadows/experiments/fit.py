"""Tables 2 and 7: the moments of the two calibrations."""

from collections.abc import Mapping

from firmkernels.exhibits import Exhibit, Published, Table
from firmkernels.models.long_shadows.experiments.common import paper_results, spread

# Label, the paper's data and the paper's model. Growth alone is in per cent.
TABLE2 = {
    "volatility_output": ("Volatility of GDP", 0.02, 0.02),
    "volatility_consumption": ("Volatility of consumption", 0.02, 0.02),
    "volatility_rd": ("Volatility of R&D", 0.03, 0.04),
    "exit_rate": ("Exit rate", 0.11, 0.11),
    "entrant_exit_rate": ("Entrants' exit rate", 0.24, 0.11),
    "profit_share": ("Profits over GDP", 0.12, 0.14),
    "growth": ("Productivity growth (%)", 0.82, 0.62),
    "rd_to_output": ("R&D over GDP", 0.04, 0.06),
    "entrant_productivity": ("Entrants' relative productivity", 1.02, 1.04),
    "entrant_growth_share": ("Entrants' share of growth", 0.39, 0.32),
    "exit_rate_young": ("Exit rate, ages 1-5", 0.16, 0.17),
    "exit_rate_medium": ("Exit rate, ages 6-10", 0.08, 0.09),
    "size_premium_medium": ("Size premium, ages 6-10", 1.51, 1.45),
    "size_premium_old": ("Size premium, ages 11 and over", 2.06, 2.02),
}
_ONE_AGE = {
    "volatility_output": 0.02,
    "exit_rate": 0.11,
    "profit_share": 0.14,
    "growth": 0.82,
    "rd_to_output": 0.08,
    "entrant_productivity": 1.01,
    "entrant_growth_share": 0.39,
}
TABLE7 = {name: (*TABLE2[name][:2], printed) for name, printed in _ONE_AGE.items()}

_DISCOUNT = "Our inference: the paper may also discount by 1 + growth; see double_discount in `readings`."
_REASONS = {
    "growth": "Growth is sensitive to the rounding of step and prototype_sd, printed to one digit.",
    "volatility_rd": "We found no cause. The paper does not say whose R&D is counted.",
    "entrant_growth_share": "The paper's footnote 10 leaves open what is held fixed; no reading of ours gives it.",
    "entrant_productivity": "The paper does not say whether entrants are measured before or after their step.",
    "profit_share": "The paper does not define profits; ours are net of fixed costs and all R&D.",
}


def table2() -> Exhibit:
    note = "The refit is fitted by us to the paper's steady-state model moments, and to no volatility."
    return _exhibit("Table 2: moments", TABLE2, {"baseline": "Ours", "refit": "Our refit (fitted)"}, note)


def table7() -> Exhibit:
    note = "Table 6 prints no fixed costs, so they are switched off. The exit rate is then the death rate."
    return _exhibit("Table 7: moments with one age group", TABLE7, {"one_age": "Ours"}, note)


def _exhibit(
    title: str, moments: Mapping[str, tuple[str, float, float]], presets: Mapping[str, str], note: str
) -> Exhibit:
    preset, rows, published = next(iter(presets)), [], []
    usual = _DISCOUNT if preset == "baseline" else "Table 6 prints its parameters to two decimals."
    for name, (label, data, printed) in moments.items():
        scale = 100 if name == "growth" else 1
        ours = [scale * paper_results(each)[name] for each in presets]
        rows.append([data, printed, *ours])
        reason = _REASONS.get(name, usual) if abs(ours[0] - printed) > 0.005 else ""
        published.append(
            Published(label, printed, ours[0], 0.005, spread=spread(name, preset, scale), reason=reason)
        )
    labels = [label for label, _, _ in moments.values()]
    table = Table(title, labels, ["Paper's data", "Paper's model", *presets.values()], rows, note)
    return Exhibit(title, [table], published=published)

"""Decision rules on the balanced path. A firm of productivity z has z times the rules of the mean firm."""

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Published, Series, Surface, Table
from firmkernels.models.pecking_order import MODEL
from firmkernels.models.pecking_order.distribution import choices_on
from firmkernels.models.pecking_order.equilibrium import Constrained, PriceTaking
from firmkernels.models.pecking_order.experiments.common import NET_WORTH, balanced, results
from firmkernels.models.pecking_order.firm import values_on
from firmkernels.models.pecking_order.year import CHANCE, GAIN, YIELD
from firmkernels.replication import AS_PUBLISHED

WORTH = np.linspace(1, 30, 233)
THRESHOLDS = {
    "rd_threshold": "R&D starts",
    "slack_threshold": "limit goes slack",
    "payout_threshold": "dividends start",
}


def policies() -> Exhibit:
    economy = balanced()
    success, capital, _ = economy.free
    free = {"capital": capital, "rd": -np.log1p(-success) / economy.year.eta0, "on capital": 0, "on R&D": 0}
    rules = {
        "market": _rules(economy),
        "free firm": {name: level + 0 * WORTH for name, level in free.items()},
    }
    figure = Figure(
        "The pecking order", _rule_plots(rules), "At mean productivity. The free firm faces market prices."
    )
    return Exhibit("Figure 3: the pecking order of firm growth", figures=[figure])


def better_technology() -> Exhibit:
    economy = balanced()
    better = PriceTaking(MODEL.point(eta0=0.22), economy)
    better.solve()
    plots = _rule_plots({"eta0 = 0.19": _rules(economy), "eta0 = 0.22": _rules(better)})
    note = "Prices are those of the baseline. The paper does not print its higher eta0; 0.22 is our choice."
    return Exhibit(
        "Figure 4: a better innovation technology", figures=[Figure("More efficient R&D", plots, note)]
    )


def regions() -> Exhibit:
    values = results(MODEL.point())
    limits = [values[name] for name in THRESHOLDS]
    worth, log_z = np.linspace(0.2, 70, 350), np.linspace(-0.75, 0.75, 201)
    names = ["limit binds, no R&D", "limit binds, R&D", "limit slack, saving", "paying dividends"]
    surface = Surface("region", worth, log_z, np.searchsorted(limits, worth / np.exp(log_z)[:, None]), names)
    plot = Plot("Regions", NET_WORTH, "log productivity over its mean", surface=surface)
    note = "Dividends start where the payout rule says, which is our choice: see payout_leverage."
    table = Table("Thresholds", list(THRESHOLDS.values()), ["net worth over A z"], np.array(limits)[:, None])
    return Exhibit(
        "Figure E.1: the state space", [table], [Figure("Regions of the state space", [plot], note)]
    )


def decision_rules() -> Exhibit:
    economy, worth = balanced(), np.linspace(0.2, 60, 300)
    rules = {}
    for log_z in (-0.4, 0.0, 0.4):
        z = np.exp(log_z)
        k, b, rd = choices_on(economy.firm, economy.year, worth / z)
        value, shadow = values_on(economy.firm, worth / z)
        dividend = worth / z - k - rd + b / economy.year.gross_rate
        rules[f"log z = {log_z:g}"] = (z * value, z * k, rd, z * b, z * np.maximum(dividend, 0), shadow - 1)
    titles = ("Value", "Capital", "R&D", "Debt", "Dividend", "Financial wedge")
    units = ("units of Z", "units of Z", "units of A z", "units of Z", "units of Z", "lambda")
    plots = [
        Plot(title, NET_WORTH, unit, [Series(label, worth, rule[j]) for label, rule in rules.items()])
        for j, (title, unit) in enumerate(zip(titles, units, strict=True))
    ]
    return Exhibit("Figure E.2: decision rules", figures=[Figure("Decision rules by productivity", plots)])


def cash_flow_sensitivities() -> Exhibit:
    economy = balanced(MODEL.point(policy_nodes=600))
    capital, _, rd = np.gradient(choices_on(economy.firm, economy.year, WORTH), WORTH, axis=1)
    plots = [
        Plot(title, NET_WORTH, "change per unit of net worth", [Series("", WORTH, slope)])
        for title, slope in (("Capital", capital), ("R&D", rd))
    ]
    ours, read = (
        float(np.gradient(choices_on(each.firm, each.year, WORTH)[0], WORTH)[0])
        for each in (
            balanced(MODEL.point(preset, theta=0.45, policy_nodes=600)) for preset in (None, AS_PUBLISHED)
        )
    )
    label = "cash-flow sensitivity of capital, without R&D, at theta = 0.45"
    reason = "Appendix E.1 says 'approximately', and uses theta = 0.45 where Table 4 prints 0.39."
    slope = Published(label, 1.75, ours, 0.025, reason=reason, ours_as_published=read)
    figure = Figure("Cash-flow sensitivities", plots, "At mean productivity.")
    return Exhibit("Figure E.3: cash-flow sensitivities", figures=[figure], published=[slope])


def _rules(economy: Constrained) -> dict[str, np.ndarray]:
    """Choices, and the right-hand sides of eq. 6 and 7 less 1."""
    year, draws = economy.year, economy.draws
    k, b, rd = choices_on(economy.firm, year, WORTH)
    n = year.margin * np.outer(draws[YIELD], k**year.alpha) + year.resale * k - b
    later = values_on(economy.firm, (n / draws[GAIN, :, None]).ravel())[0].reshape(n.shape)
    worth = draws[CHANCE, :, None] * (
        year.exit_next * n + (1 - year.exit_next) * draws[GAIN, :, None] * later
    )
    failure, success = worth.reshape(2, -1, len(k)).sum(axis=1)
    on_rd = year.eta0 * np.exp(-year.eta0 * rd) * (success - failure) / (year.rd_price * year.gross_rate)
    return {"capital": k, "rd": rd, "on capital": values_on(economy.firm, WORTH)[1] - 1, "on R&D": on_rd - 1}


def _rule_plots(rules: dict[str, dict[str, np.ndarray]]) -> list[Plot]:
    def lines(name: str, suffix: str = "", first: int = 0) -> list[Series]:
        return [
            Series(f"{label}{suffix}", WORTH[first:], rule[name][first:], "dashed" if number else "line")
            for number, (label, rule) in enumerate(rules.items())
        ]

    first = int(np.searchsorted(WORTH, 5))  # the return on capital is unbounded near zero
    returns = [
        line
        for name in ("on capital", "on R&D")
        for line in lines(name, f", {name}", first)
        if np.any(line.y)
    ]
    return [
        Plot("Next year's capital", NET_WORTH, "units of Z", lines("capital")),
        Plot("R&D", NET_WORTH, "units of Z", lines("rd")),
        Plot("Net returns", NET_WORTH, "per unit spent", returns),
    ]

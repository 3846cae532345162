"""Temporary shocks to the price of capital and to collateral."""

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Published, Series, Table
from firmkernels.models.pecking_order import MODEL
from firmkernels.models.pecking_order.distribution import choices_on
from firmkernels.models.pecking_order.experiments.common import NET_WORTH, path_after, path_plots
from firmkernels.models.pecking_order.simulate import simulate
from firmkernels.models.pecking_order.transition import year_of

TAX = 0.35
BONUS = TAX * 0.5 * (1 - 0.89)  # the fall in the price of capital under a 50% bonus; over 1 - TAX it is 0.03
FIRMS = 40_000


def bonus_depreciation() -> Exhibit:
    slopes = {persistence: _bonus_slopes(persistence) for persistence in (0.75, 0.8)}
    rows = {"paper: data": [-1.41, -0.24], "paper: model": [-1.68, -0.33]}
    for persistence, (pooled, within) in slopes.items():
        rows |= {
            f"ours, persistence {persistence}": pooled,
            f"ours, persistence {persistence}, firm effects": within,
        }
    note = (
        f"Simulated data: {FIRMS:,} firms from 10 years before the shock to 19 after, kept from age 7, at fixed "
        f"prices. The price of capital falls by {BONUS:.2%}, and the regressor is that price over 1 - {TAX}."
    )
    columns = ["investment rate", "R&D over sales"]
    table = Table("Table 5: coefficients on the tax term", list(rows), columns, list(rows.values()), note)
    reason = (
        "The paper states neither its sample's years nor tau, and gives the persistence as both 0.75 and 0.8."
    )
    published = [
        Published(
            "investment rate on the tax term, Table 5", -1.68, slopes[0.75][0][0], 0.005, reason=reason
        ),
        Published("investment rate on the tax term, text", -1.51, slopes[0.8][0][0], 0.005, reason=reason),
        Published("R&D over sales on the tax term", -0.33, slopes[0.75][0][1], 0.005, reason=reason),
    ]
    return Exhibit("Table 5 and Figure 6: bonus depreciation", [table], [_rd_elasticity()], published)


def collateral_shock() -> Exhibit:
    base = MODEL.point(hold_spillover=False)  # the paper holds the interest rate alone
    paths = {
        label: path_after({"theta": base["theta"] - 0.1}, base, persistence=0.75, prices=prices)
        for label, prices in (("fixed interest rate", "fixed"), ("equilibrium", "equilibrium"))
    }
    impact = [[values[f"{name}_gap"][0] for name in ("rd", "investment")] for values in paths.values()]
    note = "theta falls by 0.1 and recovers with persistence 0.75. The paper prints neither number."
    table = Table("Effects on impact (%)", list(paths), ["R&D", "investment"], impact, note)
    theta = Series("", np.arange(20), paths["equilibrium"]["episode"].now["theta"][:20])
    plots = [Plot("Collateral", "year", "theta", [theta]), *path_plots(paths, 20)[:-1]]
    return Exhibit(
        "Figures E.5 and E.6: a financial shock", [table], [Figure("Aggregate paths", plots, note)]
    )


def _bonus_slopes(persistence: float) -> tuple[list[float], list[float]]:
    """Least-squares slopes of both outcomes: pooled, and within firms."""
    change = {"capital_subsidy": BONUS}
    panel = simulate(MODEL.point(), FIRMS, 30, 0, change=change, persistence=persistence, prices="fixed")
    term, firm = panel["tax_price"] / (1 - TAX), np.unique(panel["firm"], return_inverse=True)[1]
    pooled, within = term - term.mean(), term - (np.bincount(firm, term) / np.bincount(firm))[firm]
    outcomes = np.array([panel["investment_rate"], panel["rd_sales"]])
    return (outcomes @ pooled / (pooled @ pooled)).tolist(), (outcomes @ within / (within @ within)).tolist()


def _rd_elasticity() -> Figure:
    values = path_after(
        {"capital_subsidy": BONUS}, MODEL.point(policy_nodes=300), persistence=0.75, prices="fixed"
    )
    market, path, worth = values["episode"].old, values["path"], np.linspace(13, 30, 137)
    before = choices_on(market.firm, market.year, worth)[2]
    after = choices_on(path.values[0], year_of(path, 0), worth)[2]
    series = Series("", worth, np.log(after / before) / -np.log1p(-BONUS))
    plot = Plot("R&D on impact", NET_WORTH, "% rise per 1% fall in the price of capital", [series])
    note = (
        "At mean productivity and given net worth. The paper finds that most constrained firms respond more than "
        "free ones; here they respond less, as a cut that fades raises the return on capital and so on cash."
    )
    return Figure("Figure 6: who responds", [plot], note)

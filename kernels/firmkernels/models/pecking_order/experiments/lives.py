"""Single firms' lives, and the size distribution that they add up to."""

from collections.abc import Container

import numpy as np

from firmkernels.exhibits import Exhibit, Figure, Plot, Published, Series
from firmkernels.models.pecking_order import MODEL
from firmkernels.models.pecking_order.economy import Frictionless
from firmkernels.models.pecking_order.equilibrium import Constrained, PriceTaking
from firmkernels.models.pecking_order.experiments.common import SMALL_ENTRANTS, balanced, spread
from firmkernels.models.pecking_order.free_firm import free_firm
from firmkernels.models.pecking_order.simulate import Firms, act, stationary_firms, steady_date
from firmkernels.protocol import Point
from firmkernels.replication import AS_PUBLISHED

FIRMS = 400_000


def life_cycle() -> Exhibit:
    economy = balanced()
    life = _life(economy, economy.year.entrant_mean, 35, successes=(17, 27))
    plots = [
        Plot(title, "age", unit, [Series("", np.arange(35), path)]) for (title, unit), path in life.items()
    ]
    note = (
        "An average entrant with no eps shocks. Successes arrive at ages 17 and 27, as in the paper's draw."
    )
    return Exhibit("Figure E.4: a firm's life", figures=[Figure("One life cycle", plots, note)])


def two_firms() -> Exhibit:
    economy = balanced()
    bolder = PriceTaking(MODEL.point(step=0.24), economy)
    bolder.solve()
    lives = {"step 0.22": _life(economy, 15.0, 10), "step 0.24, smaller": _life(bolder, 8.0, 10)}
    plots = [
        Plot(
            key[0], "year", key[1], [Series(label, np.arange(10), life[key]) for label, life in lives.items()]
        )
        for key in lives["step 0.22"]
        if key[0] in ("R&D over sales", "Capital")
    ]
    note = (
        "No shocks and baseline prices. The higher step and both starting sizes (15 and 8) are our choices."
    )
    return Exhibit("Figure 5: firms that differ in step", figures=[Figure("Two firms", plots, note)])


def size_distribution() -> Exhibit:
    rng = np.random.default_rng(0)
    date = steady_date(balanced())
    sizes = {
        "market": act(stationary_firms(date, FIRMS, rng), date)["capital"],
        "frictionless": _free_sizes(rng),
    }
    edges = np.linspace(-2.5, 1.75, 86)
    logs = {label: np.log(size / size.mean()) for label, size in sizes.items()}
    counts = {
        label: np.histogram(size, edges)[0] / (FIRMS * (edges[1] - edges[0])) for label, size in logs.items()
    }
    middles = (edges[1:] + edges[:-1]) / 2
    densities = [Series(label, middles, count) for label, count in counts.items()]
    right = np.linspace(0, 2, 41)
    tails = [Series(label, right, (size > right[:, None]).mean(axis=1)) for label, size in logs.items()]
    axis = "log capital over its mean"
    plots = [
        Plot("Density", axis, "density", densities),
        Plot("Right tail", axis, "share larger", tails, log_y=True),
    ]
    reason = "Firms are ranked on current capital; the paper does not say how it ranks. "
    reason += SMALL_ENTRANTS.format(_top_share(balanced(MODEL.point("table6"))))

    def rough(point: Point) -> float:
        return _top_share(balanced(point), FIRMS // 20)

    share = Published(
        "growth due to the largest 20% of firms (%)",
        80,
        _top_share(balanced()),
        5,
        spread=spread(rough, most=12),
        spread_as_published=spread(rough, AS_PUBLISHED, most=12),
        reason=reason,
        ours_as_published=_top_share(balanced(MODEL.point(AS_PUBLISHED))),
    )
    figure = Figure("Firm size", plots, f"Simulated data: the capital that {FIRMS:,} firms choose.")
    return Exhibit("Figure 7: the size distribution", figures=[figure], published=[share])


def _top_share(economy: Constrained, count: int = FIRMS) -> float:
    date = steady_date(economy)
    firms = stationary_firms(date, count, np.random.default_rng(1))
    gains = firms.z * act(firms, date)["chance"]
    return 100 * gains[firms.k > np.quantile(firms.k, 0.8)].sum() / gains.sum()


def _free_sizes(rng: np.random.Generator) -> np.ndarray:
    """Without frictions, capital is proportional to productivity."""
    economy = Frictionless(MODEL.point())
    economy.solve()
    year = economy.year
    success = free_firm(year, year.gross_rate, year.trend)[0]
    age = rng.geometric(year.exit_now, FIRMS) - 1
    noise = np.sqrt(year.step**2 + age * year.sigma_eps**2) * rng.standard_normal(FIRMS)
    return np.exp(year.step * rng.binomial(age, success) + noise) / year.growth_z**age


def _life(
    economy: Constrained, capital: float, years: int, successes: Container[int] = ()
) -> dict[tuple[str, str], np.ndarray]:
    """Paths by (title, unit) of a debt-free firm of mean productivity, with no eps shocks."""
    date, year = steady_date(economy), economy.year
    firm, rows = Firms(np.ones(1), np.full(1, capital), np.zeros(1), np.zeros(1)), []
    for age in range(years):
        acts = act(firm, date)
        rate = acts["capital"] / firm.k - 1 + economy.point["delta"]
        ratios = (rate, acts["rd"] / acts["profit"], firm.b / firm.k)
        rows.append(np.concatenate([np.log(firm.z), np.log(firm.k), acts["worth"], *ratios]))
        firm.z *= np.exp(year.step * (age + 1 in successes)) / year.growth_z
        firm.k, firm.b = (acts[name] / (year.growth_z * year.trend) for name in ("capital", "debt"))
    units = {"Productivity": "log, over the mean", "Capital": "log, units of Z", "Net worth": "units of Z"}
    units |= {"Investment rate": "per year", "R&D over sales": "ratio", "Leverage": "debt over capital"}
    return dict(zip(units.items(), np.array(rows).T, strict=True))

"""An economy at trial prices, and the checks that its steady state must pass."""

import math

import numpy as np

from firmkernels.models.long_shadows import layout, markets
from firmkernels.models.long_shadows.distribution import add_up
from firmkernels.models.long_shadows.firm import research
from firmkernels.models.long_shadows.layout import ENTRANT, LOG_Q, OLD, POLICY, SIZE, TOTAL, YEAR
from firmkernels.models.long_shadows.stationary import settle_mass, settle_values
from firmkernels.protocol import Point, Unsolved

EDGE_LIMIT = 1e-6
EXACT = 1e-14  # the relative error left in the Bellman equation
INDEX, LABOUR, FREE_ENTRY = range(3)
RUNAWAY = "the largest firms outgrow the economy, so no measure is stationary"


class Economy:
    """Its arrays belong to the last prices tried, and start the next trial."""

    def __init__(self, point: Point) -> None:
        self.point = dict(point)
        self.grid, self.row = layout.make_grid(point), layout.make_row(point)
        self.values, self.mass = np.zeros((2, ENTRANT, point["nodes"]))
        self.policy = np.zeros((len(POLICY), ENTRANT + 1, point["nodes"]))
        self.no_wedge = np.zeros((2, ENTRANT + 1, point["nodes"]))
        self.totals = np.zeros(len(TOTAL))
        self.drift = self.wage = self.output = self.entrants = self.consumption = self.labour = math.nan
        self.residual = self.labor_slope = self.tail_ratio = self.edge_share = math.nan
        self._lowest_wage = markets.lowest_wage(point)

    def gaps(self, trial: np.ndarray, accuracy: float = EXACT) -> np.ndarray:
        """The errors in the index, labour and free entry at log (g, W, Y / W^eta); NaN where undefined.

        Dividing Y by W^eta gives about profit over the wage, which free entry holds nearly constant.
        """
        point, row = self.point, self.row
        log_drift, log_wage, log_profit = trial.tolist()
        drift, wage = math.exp(log_drift), math.exp(log_wage)
        output = math.exp(log_profit + point["eta"] * log_wage)
        row[: len(layout.AGGREGATES)] = drift, markets.discount_factor(point, drift), wage, output, 1.0, drift
        if wage <= self._lowest_wage or not self.settle_firms(accuracy):
            return np.full(3, math.nan)
        mass = settle_mass(self.policy, row, self.grid)
        totals = add_up(mass, self.policy, row, self.grid)
        sold = markets.sales(point, wage, totals)
        row[YEAR.entry] = entrants = 1 / sold.revenue
        self.drift, self.wage, self.output, self.entrants = drift, wage, output, entrants
        self.mass, self.totals = mass * entrants, totals
        totals[: TOTAL.entry_value] *= entrants  # all but the value of one entry, which comes last
        self.labour = entrants * (output * sold.labour + point["entry_cost"])
        entry_gap = np.log(totals[TOTAL.entry_value] / (wage * point["entry_cost"]))
        if not entrants > 0:  # growth so low that firms pile up on the last node
            return np.array([math.nan, math.nan, entry_gap])
        return np.array([markets.index_gap(totals), np.log(self.labour / point["labor_supply"]), entry_gap])

    def settle_firms(self, accuracy: float = EXACT) -> bool:
        """From the last values or, failing that, from zero, whence Newton's steps rise to any finite limit."""
        for _ in range(2):
            if settle_values(self.values, self.row, self.grid, self.no_wedge, self.policy, accuracy):
                return True
            self.values[:] = 0.0
        return False

    @property
    def producers(self) -> np.ndarray:
        return self.mass * self.policy[POLICY.active, :ENTRANT]

    def check(self) -> None:
        """Complete the accounts, and refuse numbers that depend on the grid's bounds or spacing."""
        sold = markets.sales(self.point, self.wage, self.totals)
        self.consumption = float(markets.consumption(self.output, sold, self.totals))
        self.tail_ratio, self.edge_share = tail_ratio(self.row), edge_share(self.producers, self.grid)
        if not self.tail_ratio < 1:
            raise Unsolved("no_equilibrium", RUNAWAY)
        if not self.edge_share <= EDGE_LIMIT:
            raise Unsolved("off_grid", "firms reach the edge of the grid; raise grid_width and nodes")
        quitting = 1 - self.totals[TOTAL.firms] / self.mass.sum()
        if (
            quitting > EDGE_LIMIT
            and (self.point["eta"] - 1) * spacing(self.point) > self.point["fixed_cost_sd"]
        ):
            raise Unsolved("off_grid", "survival rises too steeply for the grid's spacing; raise nodes")
        if not self.consumption > 0:
            raise Unsolved("no_equilibrium", "R&D and fixed costs leave nothing to consume")
        if self.point["beta"] * math.exp((1 - self.point["risk_aversion"]) * self.drift) >= 1:
            raise Unsolved("no_equilibrium", "growth is so fast that utility is unbounded")


def spacing(point: Point) -> float:
    return 2 * point["grid_width"] / (point["nodes"] - 1)


def check_prototypes(point: Point) -> None:
    if spacing(point) > 0.75 * point["prototype_sd"]:
        raise Unsolved("off_grid", "the grid's spacing exceeds three quarters of prototype_sd; raise nodes")
    if abs(point["prototype_mean"]) + 5 * point["prototype_sd"] > point["grid_width"]:
        raise Unsolved("off_grid", "prototypes reach the edge of the grid; raise grid_width and nodes")


def edge_share(producers: np.ndarray, grid: np.ndarray) -> float:
    """The mean of the shares of firms and of the index in the outer tenth of the grid."""
    firms, outer = np.abs(producers.sum(axis=0)), np.abs(grid[LOG_Q]) > 0.9 * grid[LOG_Q, -1]
    index = firms * grid[SIZE]
    return float(firms @ outer / firms.sum() + index @ outer / index.sum()) / 2


def tail_ratio(row: np.ndarray) -> float:
    """The yearly factor on the q^e of old firms so large that they never quit; inf if their value is."""
    alive, (up, down) = layout.ageing(row, OLD)[0], layout.discounts(row)
    profit, paid_share = layout.unit_profit(row, OLD), 1 - row[YEAR.subsidy]
    chance = rd = 0.0
    for _ in range(100):
        kept = alive * (down + chance * (up - down))
        if kept >= 1:
            return math.inf
        prize, last = alive * (up - down) * (profit - paid_share * rd) / (1 - kept), chance
        chance, rd = research(prize, row[YEAR.rd_cost], row[YEAR.rd_curvature], paid_share)
        if abs(chance - last) < 1e-13:
            break
    return float(kept / row[YEAR.discount])

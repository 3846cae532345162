"""The counterfactual economies of section 4.2, in which firms share one chance of success.

CF_S keeps the baseline path's exit and entry; CF_SMF holds them at their steady values.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, newton

from firmkernels.models.long_shadows import layout, markets
from firmkernels.models.long_shadows.cycles import Cycles, at_unit_productivity
from firmkernels.models.long_shadows.distribution import add_up, advance
from firmkernels.models.long_shadows.episode import CONSUMPTION, GROWTH, OUTPUT
from firmkernels.models.long_shadows.layout import ENTRANT, OLD, POLICY, TOTAL, YEAR
from firmkernels.models.long_shadows.stationary import settle_mass
from firmkernels.numerics.paths import Trajectory


class Course(NamedTuple):
    """An economy's path. Output and consumption are log gaps from trend, Q included, as (Q only, cleared)."""

    drift: np.ndarray
    level: np.ndarray
    output: tuple[np.ndarray, np.ndarray]
    consumption: tuple[np.ndarray, np.ndarray]


class CommonRates:
    """The incumbents' rate matches steady growth, and the entrants' the number of firms."""

    def __init__(self, cycles: Cycles) -> None:
        self.cycles, self.economy = cycles, cycles.economy
        highest = 0.8 * self.economy.drift / np.log1p(self.economy.point["step"])  # firms must drift down
        rate = brentq(lambda x: markets.index_gap(self._rest((x, 1.0))[2]), 0.0, highest, xtol=1e-14)
        self.rates = np.array(
            [rate, self.economy.totals[TOTAL.firms] / self._rest((rate, 1.0))[2][TOTAL.firms]]
        )
        self.policy, self.mass, totals = self._rest(self.rates)
        self.cleared = self._clear(totals, self.economy.row)

    def courses(self, path: Trajectory) -> dict[str, Course]:
        """All four economies along a path of the baseline. CF_EX has no markets to clear."""
        own = path.unknowns[:, [OUTPUT, CONSUMPTION]] - self.cycles.steady[[OUTPUT, CONSUMPTION]]
        ways = {
            "baseline": (path.unknowns[:, GROWTH], own),
            "CF_S": self._follow(path, frozen=False),
            "CF_SMF": self._follow(path, frozen=True),
            "CF_EX": (np.full(len(own), self.economy.drift), own * np.nan),
        }
        courses = {}
        for name, (drift, cleared) in ways.items():
            level = np.cumsum(drift - self.economy.drift)
            output, consumption = ((own[:, j] + level, cleared[:, j] + level) for j in range(2))
            courses[name] = Course(drift, level, output, consumption)
        return courses

    def _follow(self, path: Trajectory, frozen: bool) -> tuple[np.ndarray, np.ndarray]:
        economy, drifts, cleared = self.economy, [], []
        last = (self.mass, self.policy, economy.row)
        for chosen, inputs in zip(path.policies, path.inputs, strict=True):
            rates = self.rates * _leading_rates(chosen) / _leading_rates(economy.policy)
            policy, row = self._imposed(economy.policy if frozen else chosen, rates), inputs.copy()
            if frozen:
                row[YEAR.entry] = economy.entrants
            drift, mass = self._grow(last, policy, row)
            drifts.append(drift)
            cleared.append(self._clear(add_up(mass, policy, row, economy.grid), row) - self.cleared)
            last = (mass, policy, row)
        return np.array(drifts), np.array(cleared)

    def _grow(self, last: tuple, policy: np.ndarray, row: np.ndarray) -> tuple[float, np.ndarray]:
        """This year's growth, from the index, and its measure."""
        economy, (last_mass, last_policy, last_row) = self.economy, last

        def mass_at(drift: float) -> np.ndarray:
            return advance(last_mass, last_policy, np.append(drift, last_row[YEAR.drift + 1 :]), economy.grid)

        def gap(drift: float) -> float:
            return markets.index_gap(add_up(mass_at(drift), policy, row, economy.grid))

        if economy.point["fixed_drift"]:
            return economy.drift + gap(economy.drift) / (economy.point["eta"] - 1), mass_at(economy.drift)
        drift = newton(gap, economy.drift, tol=1e-13)
        return drift, mass_at(drift)

    def _clear(self, totals: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Log output and consumption: the price index gives the wage, labour output, and goods consumption."""
        point = self.economy.point | {"log_tfp": row[YEAR.log_tfp]}
        wage = newton(lambda w: np.log(markets.sales(point, w, totals).revenue), row[YEAR.wage], tol=1e-12)
        sold = markets.sales(point, wage, totals)
        output = (point["labor_supply"] - row[YEAR.entry] * point["entry_cost"]) / sold.labour
        return np.log([output, markets.consumption(output, sold, totals)])

    def _rest(self, rates: np.ndarray | tuple[float, float]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        economy = self.economy
        policy = self._imposed(economy.policy, rates)
        mass = settle_mass(policy, economy.row, economy.grid)
        return policy, mass, add_up(mass, policy, economy.row, economy.grid)

    def _imposed(self, chosen: np.ndarray, rates: np.ndarray | tuple[float, float]) -> np.ndarray:
        point, policy, sizes = self.economy.point, chosen.copy(), [ENTRANT, 1]
        policy[POLICY.success] = np.repeat(rates, sizes)[:, None]
        costs = np.repeat([point["rd_cost"], point["rd_cost_entrant"]], sizes)[:, None]
        policy[POLICY.rd] = (
            costs * self.economy.grid[layout.SIZE] * policy[POLICY.success] ** point["rd_curvature"]
        )
        return policy


def _leading_rates(policy: np.ndarray) -> np.ndarray:
    return at_unit_productivity(policy[POLICY.success, [OLD, ENTRANT]])

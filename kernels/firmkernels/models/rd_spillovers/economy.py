"""What does not move with prices (grids, shocks, the price of R&D), and the tables that do.

Arrays over states are indexed [R, cash, output shock, research shock]. Cash is m - fixed_cost; the same nodes
hold n, the cash left after paying for R&D.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from firmkernels.numerics.compile import kernel
from firmkernels.numerics.interpolation import FIRST, locate
from firmkernels.numerics.shocks import rouwenhorst
from firmkernels.protocol import Point

OUTPUT_SHOCKS, RESEARCH_SHOCKS = 5, 7
_CASH_BEND = 0.01  # cash nodes are even below this share of a typical firm's capital, and geometric above


class Economy:
    def __init__(self, point: Point, rd_nodes: int, cash_nodes: int, rows: int | None = None) -> None:
        """With `rows`, only that many R&D nodes are kept, from the bottom."""
        self.point = p = point
        self.output_shock = rouwenhorst(OUTPUT_SHOCKS, p["rho_o"], p["sigma_o"])
        self.research_shock = rouwenhorst(RESEARCH_SHOCKS, p["rho_r"], p["sigma_r"])
        self.curvature = p["alpha"] / (1 - p["gamma"])
        self.next_fixed_cost = p["fixed_cost"]
        self.all_rd, threshold = _rd_grid(rd_nodes, p["rd_max"], p["targeted_threshold"])
        self.rd = self.all_rd[:rows]
        rd_nodes, threshold = len(self.rd), min(threshold, len(self.rd))
        self.shape = (rd_nodes, cash_nodes, OUTPUT_SHOCKS, RESEARCH_SHOCKS)
        self.log_rd = np.log1p(self.rd)
        self.first_targeted = first = threshold if p["targeted_subsidy"] != p["subsidy"] else rd_nodes
        self.unit_cost = np.exp(-self.research_shock.nodes) / p["research_level"]
        rates = np.repeat([p["subsidy"], p["targeted_subsidy"]], [threshold, rd_nodes - threshold])
        # Firms choose R' within each range of nodes, and then between the ranges.
        self.ranges = [(0, first), (first, rd_nodes)] if first < rd_nodes else [(0, rd_nodes)]
        self.targets_choice = p["targeting"] == "next_stock" and first < rd_nodes
        # For each range, the subsidy and the price by today's R; and entrants' subsidy by R'.
        self.range_rates = [
            np.full(rd_nodes, rates[start]) if self.targets_choice else rates for start, _ in self.ranges
        ]
        self.prices = [np.outer(1 - each, self.unit_cost) for each in self.range_rates]
        self.entrant_rates = rates if self.targets_choice else np.full(rd_nodes, p["subsidy"])
        # The cash grid depends on neither prices nor policy, or its noise would pass for an effect of policy.
        self.wage_guess = self._frictionless_wage()
        typical = self.free_capital(self.profit_scale(self.wage_guess, 0.0)[0])
        bend = _CASH_BEND * typical[OUTPUT_SHOCKS // 2]
        self.cash = bend * np.expm1(
            np.linspace(0, math.log1p(p["cash_span"] * typical[-1] / bend), cash_nodes)
        )

    @property
    def user_cost(self) -> float:
        return float(1 / self.point["beta"] - 1 + self.point["delta_k"])

    @property
    def is_trimmed(self) -> bool:
        return len(self.rd) < len(self.all_rd)

    def with_rows(self, rows: int | None) -> "Economy":
        return Economy(self.point, len(self.all_rd), len(self.cash), rows)

    def rows_for(self, stock: float) -> int | None:
        """Enough rows for firms that hold at most this stock; None if higher ones may be worth a jump."""
        p, scale = self.point, self.point["rd_scale"]
        elasticity = scale * p["rd_linear"] / (1 - p["alpha"] - p["gamma"])  # of profit in 1 + R, at most
        if scale * p["rd_square"] > 0 or scale * p["spillover"] > 0 or elasticity >= 1:
            return None
        if self.is_targeted:
            return int(np.searchsorted(self.all_rd, max(stock, p["targeted_threshold"]))) + 4
        return max(int(np.searchsorted(self.all_rd, stock)) + 2, 4)

    @property
    def is_targeted(self) -> bool:
        p = self.point
        return bool(p["targeted_subsidy"] != p["subsidy"] and p["targeted_threshold"] < math.inf)

    def discounting(self, bond_price: float) -> "Economy":
        """In one year of a path, where this takes the place of beta."""
        dated = copy.copy(self)
        dated.point = {**self.point, "beta": bond_price}
        return dated

    def productivity(self, rd_index: float) -> np.ndarray:
        """exp(f), by R and output shock."""
        p, x = self.point, self.log_rd
        from_rd = p["rd_scale"] * x * (p["rd_linear"] + p["rd_square"] * x + p["spillover"] * rd_index)
        return np.exp(from_rd[:, None] + self.output_shock.nodes)

    def profit_scale(self, wage: float, rd_index: float) -> np.ndarray:
        """u in profit = u K^c."""
        gamma = self.point["gamma"]
        return (1 - gamma) * (self.productivity(rd_index) * (gamma / wage) ** gamma) ** (1 / (1 - gamma))

    def free_capital(self, scale: np.ndarray) -> np.ndarray:
        return (self.curvature * (scale @ self.output_shock.moves.T) / self.user_cost) ** (
            1 / (1 - self.curvature)
        )

    def debt_limit(self, capital: np.ndarray) -> np.ndarray:
        """For capital by R and output shock."""
        p = self.point
        return np.minimum(
            p["theta"] * capital + p["theta_rd"] * self.rd[:, None], (1 - p["delta_k"]) * capital
        )

    def capital(self, net_worth: np.ndarray, rd: np.ndarray, free: np.ndarray) -> np.ndarray:
        p, q = self.point, self.point["beta"]
        secured = (net_worth + q * p["theta_rd"] * rd) / (1 - q * p["theta"])
        return np.minimum(free, np.minimum(secured, net_worth / (1 - q * (1 - p["delta_k"]))))

    def _frictionless_wage(self) -> float:
        """If all entered, none did R&D and none was constrained: wage = psi C, with C a power of the wage."""
        p = self.point
        capital = self.free_capital(self.profit_scale(1.0, 0.0)[0]) @ self.output_shock.ergodic
        consumption = (
            capital * (self.user_cost / p["alpha"] - p["delta_k"]) * p["potential_entrants"] / p["exit_prob"]
        )
        return float((p["psi"] * consumption) ** ((1 - p["alpha"] - p["gamma"]) / (1 - p["alpha"])))


def _rd_grid(count: int, top: float, threshold: float) -> tuple[np.ndarray, int]:
    """The nodes, and which of them sits on the threshold (`count` if there is none)."""
    nodes = np.expm1(math.log1p(top) * np.linspace(0, 1, count) ** 2)
    if threshold > top:
        return nodes, count
    nearest = max(1, round((count - 1) * math.sqrt(math.log1p(threshold) / math.log1p(top))))
    nodes[nearest] = threshold
    return nodes, nearest


class Year(NamedTuple):
    """What follows from a balance sheet, indexed [R', balance sheet, output shock] and then by next year's shock."""

    capital: np.ndarray
    debt: np.ndarray
    profit: np.ndarray  # expected
    gain: np.ndarray  # -K' + beta E[profit' + (1 - delta_k) K']
    node: np.ndarray  # next year's cash lies between this node and the next
    lower: np.ndarray  # chance of next year's shock, times the lottery's weight on `node`
    upper: np.ndarray


def side_by_side(stayers: Year, entrants: Year) -> Year:
    return Year(*(np.concatenate(pair, axis=1) for pair in zip(stayers, entrants, strict=True)))


def year_ahead(economy: Economy, scale: np.ndarray, capital: np.ndarray, debt: np.ndarray) -> Year:
    p, moves = economy.point, economy.output_shock.moves
    powered, undepreciated = capital**economy.curvature, (1 - p["delta_k"]) * capital
    profit = powered * (scale @ moves.T)[:, None]
    lotteries = _cash_lotteries(
        economy.cash, scale, powered, undepreciated - debt - economy.next_fixed_cost, moves
    )
    return Year(capital, debt, profit, p["beta"] * (profit + undepreciated) - capital, *lotteries)


@kernel
def _cash_lotteries(
    cash: np.ndarray, scale: np.ndarray, powered: np.ndarray, rest: np.ndarray, moves: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    shape = (powered.shape[0], powered.shape[1], OUTPUT_SHOCKS, OUTPUT_SHOCKS)
    node, lower, upper = np.empty(shape, np.uint32), np.empty(shape), np.empty(shape)
    for j in range(shape[0]):
        for o in range(OUTPUT_SHOCKS):
            for later in range(OUTPUT_SHOCKS):
                k = FIRST
                for i in range(shape[1]):
                    held = scale[j, later] * powered[j, i, o] + rest[j, i, o]
                    k = locate(cash, held, k)
                    share = min(max((held - cash[k]) / (cash[k + 1] - cash[k]), 0.0), 1.0)
                    node[j, i, o, later] = k
                    lower[j, i, o, later] = moves[o, later] * (1 - share)
                    upper[j, i, o, later] = moves[o, later] * share
    return node, lower, upper

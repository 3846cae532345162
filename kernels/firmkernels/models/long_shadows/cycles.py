"""Responses to TFP shocks around one steady state, the volatilities that they imply, and their cost."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from firmkernels.models.long_shadows import layout, markets
from firmkernels.models.long_shadows.economy import Economy
from firmkernels.models.long_shadows.episode import (
    CONSUMPTION,
    ENTRY,
    GROWTH,
    OUTPUT,
    SERIES,
    Episode,
    level_gap,
    lifetime_gain,
    steady_series,
)
from firmkernels.models.long_shadows.firm import backward
from firmkernels.models.long_shadows.layout import POLICY, YEAR
from firmkernels.models.long_shadows.results import GROUPS, SLUMP, SLUMP_YEARS, VOLATILE
from firmkernels.numerics.accuracy import SMALL
from firmkernels.numerics.interpolation import centred_stencil
from firmkernels.numerics.path_solver import solve_path
from firmkernels.numerics.paths import UNSETTLED, Trajectory, has_settled
from firmkernels.numerics.responses import hp_covariance, linear_response
from firmkernels.protocol import Unsolved

SMOOTHING = 100.0
LAST_SHOCK = 0.01  # the share of a shock that may be left in the last tenth of the horizon
# Shares of a response's peak left by then. Cutting it off costs about 1% of welfare_cost at the first.
WARNING_SHARE, REFUSED_SHARE = 0.05, 0.2
LAST_COST = 0.004  # the share of welfare_cost that may rest on those years; its error is about twice that
SHORT_HORIZON = "responses to TFP shocks outlast the horizon; raise horizon"


class Cycles:
    def __init__(self, economy: Economy) -> None:
        self.economy, self.years, self.sd = economy, economy.point["horizon"], economy.point["sigma_z"]
        self._decay = economy.point["rho_z"] ** np.arange(self.years)
        if self._decay[-self.years // 10] > LAST_SHOCK:
            raise Unsolved("not_converged", SHORT_HORIZON)
        self.calm, self.steady = self.episode(0.0), steady_series(economy)
        self.jacobian = self.calm.jacobian()

    def episode(self, shock: float, wedge: np.ndarray | None = None) -> Episode:
        moving = {"log_tfp": self.economy.point["log_tfp"] + shock * self._decay}
        return Episode(self.economy, self.economy, self.years, moving, wedge)

    def path(self, shock: float, wedge: np.ndarray | None = None) -> Trajectory:
        """The nonlinear response to a surprise in log TFP."""
        path = solve_path(
            self.episode(shock, wedge).problem(),
            [self.jacobian],
            lambda share: self.episode(share * shock, wedge).problem(),
            self.economy.point["tolerance"],
        )
        # Only early years and discounted sums are reported, so `horizon_warning` asks less of settling.
        if path.failure and path.failure != UNSETTLED:
            raise Unsolved("not_converged", f"after a TFP shock, {path.failure}")
        self.calm.check_edges(path)
        return path

    def horizon_warning(self) -> str:
        """Raises Unsolved if the horizon is far too short."""
        if not has_settled(self.boom.unknowns, self.calm.steady, REFUSED_SHARE):
            raise Unsolved("not_converged", SHORT_HORIZON)
        return "" if has_settled(self.boom.unknowns, self.calm.steady, WARNING_SHARE) else SHORT_HORIZON

    def linear(self, measure: Callable[[Trajectory], np.ndarray] | None = None) -> np.ndarray:
        """The derivative of `measure`, by default of the series, in the shock."""
        read = measure or self.calm.series
        return linear_response(lambda s: self.episode(s).problem(), self.jacobian, lambda path, _: read(path))

    @cached_property
    def boom(self) -> Trajectory:
        return self.path(self.sd)

    @cached_property
    def slump(self) -> Trajectory:
        return self.path(SLUMP)

    @cached_property
    def risk_paths(self) -> tuple[Trajectory, Trajectory, Trajectory]:
        """After a rise and a fall of one s.d., and without shocks but with firms expecting them."""
        economy, bust = self.economy, self.path(-self.sd)
        prospects = []
        for path in (self.boom, bust):
            row, drift = economy.row.copy(), path.inputs[0, YEAR.last_drift]
            change = path.unknowns[0, CONSUMPTION] - self.steady[CONSUMPTION]
            row[YEAR.drift], row[YEAR.discount] = drift, markets.discount_factor(economy.point, drift, change)
            prospects.append(
                backward(path.values[0], row, economy.grid, economy.no_wedge)[1][[layout.UP, layout.DOWN]]
            )
        return (
            self.boom,
            bust,
            self.path(0.0, np.mean(prospects, axis=0) - economy.policy[[layout.UP, layout.DOWN]]),
        )

    def gap(self, path: Trajectory, column: int) -> np.ndarray:
        """An unknown's log gap from its old path, Q included."""
        return path.unknowns[:, column] - self.steady[column] + level_gap(path.unknowns, self.economy)

    def welfare_cost(self, gaps: list[np.ndarray]) -> float:
        """To second order, from consumption's gaps along `risk_paths`; shocks begin in year 1."""
        economy, curvature = self.economy, 1 - self.economy.point["risk_aversion"]
        discount = economy.point["beta"] * math.exp(curvature * economy.drift)
        logs = np.log1p([lifetime_gain(gap, economy, economy.drift) for gap in gaps])
        boom, bust, caution = np.expm1(curvature * logs) / curvature if curvature else logs
        utility = (boom + bust) / 2 * discount / (1 - discount) + caution
        return float(-np.expm1(np.log1p(curvature * utility) / curvature if curvature else utility))

    def cost_warning(self) -> str:
        """Responses can have settled while the cost, a small difference between them, still rests on the last years."""
        gaps = [self.gap(path, CONSUMPTION) for path in self.risk_paths]
        whole, cut = self.welfare_cost(gaps), self.welfare_cost([gap[: -self.years // 10] for gap in gaps])
        return SHORT_HORIZON if abs(cut - whole) > LAST_COST * max(abs(whole), SMALL) else ""

    def rd_impact(self) -> np.ndarray:
        """The proportional change in R&D in the year of a rise of one s.d., by group and node."""
        return self.boom.policies[0][POLICY.rd] / self.economy.policy[POLICY.rd] - 1

    def volatilities(self) -> dict[str, float]:
        response = self.sd * self.linear()
        levels = response[:, [SERIES.index(name) for name in VOLATILE]] + response[:, [GROWTH]].cumsum(axis=0)
        sds = np.sqrt(hp_covariance(levels, SMOOTHING).diagonal())
        return {f"volatility_{name}": float(sd) for name, sd in zip(VOLATILE, sds, strict=True)}

    def _first_order(self) -> tuple[Trajectory, Trajectory]:
        """The boom and the slump, of which only the unknowns are to be read."""
        slope = self.linear(lambda path: path.unknowns)
        boom, slump = (
            replace(self.boom, unknowns=self.calm.steady + size * slope) for size in (self.sd, SLUMP)
        )
        return boom, slump

    def results(self) -> dict[str, float]:
        boom, fall = self._first_order() if self.economy.point["first_order"] else (self.boom, self.slump)
        growth = boom.unknowns[:, GROWTH]
        slump = {"productivity": level_gap(fall.unknowns, self.economy), "output": self.gap(fall, OUTPUT)}
        impacts = at_unit_productivity(self.rd_impact())
        return {
            "growth_peak": math.expm1(growth.max()),
            "growth_peak_year": float(growth.argmax()),
            "output_impact": float(self.gap(boom, OUTPUT)[0]),
            "entry_impact": float(boom.unknowns[0, ENTRY] - self.steady[ENTRY]),
            **{f"rd_impact_{who}": float(impact) for who, impact in zip(GROUPS, impacts, strict=True)},
            **{f"slump_{name}_{t}": math.expm1(gap[t]) for name, gap in slump.items() for t in SLUMP_YEARS},
            **self.volatilities(),
            "welfare_cost": self.welfare_cost([self.gap(path, CONSUMPTION) for path in self.risk_paths]),
        }


def at_unit_productivity(by_node: np.ndarray) -> np.ndarray:
    """The value at q = 1, the middle of the last axis."""
    weights = np.empty(layout.STENCIL)
    first = centred_stencil((by_node.shape[-1] - 1) / 2, weights)
    return by_node[..., first : first + layout.STENCIL] @ weights

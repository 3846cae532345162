"""The balanced growth path, as one fixed point in values and masses together, with no nested loops."""

import math
from collections.abc import Callable

import numpy as np

from firmkernels.models.product_lines.capture import captures_on
from firmkernels.models.product_lines.firm import Firms
from firmkernels.models.product_lines.grid import grid_of
from firmkernels.models.product_lines.implicit import implicit_step
from firmkernels.numerics.anderson import Anderson
from firmkernels.protocol import Point

DAMPED_STEPS, MOST_STEPS, DEPTH = 6, 400, 20
MOST_WARM_STEPS = 50  # where more are needed, a cold start might not settle, and must decide
PULL = 0.3  # times tau: the rate at which growth closes a gap between mean size and 1
LEAST_DISCOUNT = 1e-3  # keeps values finite while a trial growth rate exceeds the interest rate


class Economy:
    """After `solve`, the attributes describe the equilibrium. `valuer` replaces the grid's value equation.

    With `held`, firms face that economy's growth, creative destruction and lines to capture, whatever they do.
    """

    marginal_utility = 1.0  # values are in goods times this

    def __init__(
        self,
        point: Point,
        valuer: Callable[["Economy"], np.ndarray] | None = None,
        held: "Economy | None" = None,
    ) -> None:
        self.point, self.grid, self.held = point, grid_of(point), held
        grid = self.grid
        self.firms = Firms(point, grid.n[:, None], grid.q)
        self.captures = captures_on(grid, point["step_external"])
        self.jump, self._entry_jump = grid.jump(point["step_internal"]), grid.jump(point["step_external"])
        size = grid.padded(grid.size, grows=False)
        self._size_jump, self._size_drift = (
            grid.read(self.jump, size) - grid.size,
            grid.read(grid.drift, size),
        )
        self._valuer = valuer or Economy.implicit_values
        self.residual = math.inf

    def solve(self, start: np.ndarray | None = None) -> bool:
        """Whether the iteration converged, from these values and masses or from a start of the point's own."""
        scale, damped_steps = self.like_scales(), DAMPED_STEPS if start is None else 0
        x, mixer = (self._start() if start is None else start) * scale, Anderson(scale.size, DEPTH)
        with np.errstate(all="ignore"):
            for step in range(MOST_STEPS if start is None else MOST_WARM_STEPS):
                self.respond(*(x / scale))
                mass = self.implicit_masses()
                lines = 1.0 if self.held else (self.grid.n @ mass).sum()
                image = np.array([self._valuer(self), mass / lines]) * scale
                self.residual = float(np.abs(image - x).max())
                if not self.point["tolerance"] < self.residual < math.inf:
                    break
                x = (x + image) / 2 if step < damped_steps else mixer.mix(x, image)
        self.steps = step
        return self.residual <= self.point["tolerance"]

    def like_scales(self) -> np.ndarray:
        """Factors that make values and masses alike in size, whatever the demand and the number of nodes."""
        grid = self.grid
        reach = grid.n[:, None] * (1 + grid.q)
        return np.array([1 / (reach * self.point["demand"]), 20 * np.sqrt(reach * len(grid.z) / 161)])

    def _start(self) -> np.ndarray:
        grid = self.grid
        sd = max(0.15, 2 * grid.step)
        mass = np.exp(-((grid.log_z / sd + grid.power * sd / 2) ** 2) / 2) * 0.4 ** grid.n[:, None]
        return np.array([self.firms.profit / 0.2, mass / (grid.n @ mass).sum()])

    def respond(self, values: np.ndarray, mass: np.ndarray) -> None:
        """Choices, flows and aggregates, given values and masses."""
        point, grid = self.point, self.grid
        self.values, self.mass = values, mass
        phi = grid.n @ mass if point["capture_weights"] == "lines" else mass.sum(axis=0)
        self.phi: np.ndarray = self.held.phi if self.held else phi / phi.sum()
        padded = grid.padded(values, grows=True)
        self.captured_value = self.captures.mean(padded, self.phi)
        self.gains = grid.read(self.jump, padded) - values, self.captured_value - values
        self.gains[1][-1] = 0.0
        entrants = grid.moved(self._entry_jump, self.phi)
        self.entrant_value = float(entrants @ padded[0])
        self.choose()
        self._capturing = self.research.external_rate * mass
        self.tau: float = self.held.tau if self.held else self.entry + float(self._capturing.sum())
        self._inflow = self.captures.inflow(self._capturing, self.phi)
        self._inflow[0] = self.entry * grid.folded(entrants)
        self.mean_size = float(np.vdot(grid.size, mass))
        self.growth: float = self.held.growth if self.held else self._growth()

    def choose(self) -> None:
        """R&D and entry, given what each success is worth."""
        beta, in_goods = self.point["beta_external"], 1 / self.marginal_utility
        self.research = self.firms.choose(self.gains[0] * in_goods, self.gains[1] * in_goods)
        worth = max(self.entrant_value, 0.0) * (beta if self.point["entry_rule"] == "optimal" else 1.0)
        self.entry = float(np.power(in_goods * worth / self.point["entry_cost"], beta / (1 - beta)))

    def research_cost(self) -> tuple[float, float]:
        """All R&D, entrants' included, and the part that the government pays."""
        point, research = self.point, self.research
        outlay = (research.internal_outlay + research.external_outlay) * self.mass
        incumbents = float((outlay / self.firms.own_share).sum())
        entrants = point["entry_cost"] * float(np.power(self.entry, 1 / point["beta_external"]))
        return incumbents + entrants, incumbents - float(outlay.sum())

    def _growth(self) -> float:
        point, grid, innovating = self.point, self.grid, self.research.internal_rate * self.mass
        if point["growth_rule"] == "eq21":
            inner, outer = (
                (1 + point[name]) ** grid.power - 1 for name in ("step_internal", "step_external")
            )
            return (self.tau * outer + inner * float(np.vdot(grid.size, innovating))) / grid.power
        rise = np.vdot(grid.size, self._inflow - self._capturing) + np.vdot(self._size_jump, innovating)
        rise += self.tau * (PULL * (self.mean_size - 1) - self.mean_size)
        return float(-rise / np.vdot(self._size_drift, self.mass))

    @property
    def output(self) -> float:
        return float(self.point["demand"])

    @property
    def consumption(self) -> float:
        return self.output - self.research_cost()[0]

    @property
    def discount(self) -> float:
        """r - g."""
        return self.point["rho"] + (self.point["risk_aversion"] - 1) * self.growth

    @property
    def productivity_sd(self) -> float:
        phi, log_z = self.grid.n @ self.mass, self.grid.log_z
        phi = phi / phi.sum()
        return math.sqrt(max(phi @ (log_z - phi @ log_z) ** 2, 0.0))

    def edge_shares(self) -> tuple[float, float]:
        """Near a bound of z, and at n_max."""
        grid = self.grid
        spread = np.abs(grid.n @ self.mass) * np.maximum(grid.q, 1)
        return float(spread[grid.at_edge].sum()), abs(float(grid.n[-1] * self.mass[-1].sum()))

    def hjb_gap(self) -> np.ndarray:
        """The right side of the value equation less the left."""
        grid, research, values = self.grid, self.research, self.values
        gap = self.firms.dividend(research) - self.discount * values
        gap += research.internal_rate * self.gains[0] + research.external_rate * self.gains[1]
        gap += self.growth * grid.read(grid.drift, grid.padded(values, grows=True))
        return gap - self.tau * grid.n[:, None] * np.diff(values, axis=0, prepend=0.0)

    def implicit_values(self, pace: float = 0.0, later: np.ndarray | float = 0.0) -> np.ndarray:
        """Values a time of 1 / `pace` before they are `later`; at a pace of 0, steady ones. Captures are lagged."""
        research = self.research
        source = self.marginal_utility * self.firms.dividend(research) + pace * later
        source += research.external_rate * self.captured_value
        return self._step(
            research.external_rate + max(self.discount + pace, LEAST_DISCOUNT), source, masses=False
        )

    def implicit_masses(self, pace: float = 0.0, earlier: np.ndarray | float = 0.0) -> np.ndarray:
        """Masses a time of 1 / `pace` after they are `earlier`, likewise."""
        return self._step(self.research.external_rate + pace, self._inflow + pace * earlier, masses=True)

    def survivors(self, mass: np.ndarray, years: float) -> np.ndarray:
        """Where these firms are a short time later, by the midpoint rule."""
        captures, middle = self.research.external_rate, mass
        for _ in range(3):
            source = self.captures.inflow(captures * middle, self.phi) + 2 / years * mass
            middle = self._step(captures + 2 / years, source, masses=True)
        return 2 * middle - mass

    def _step(self, leaving: np.ndarray, source: np.ndarray, masses: bool) -> np.ndarray:
        rates = self.research.internal_rate, leaving
        return implicit_step(self.grid, self.jump, rates, max(self.growth, 0.0), self.tau, source, masses)

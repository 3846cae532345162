"""Perfect-foresight paths in sequence space: how a model states its problem.

A model gives one year of economics, and this code owns the loops. Arrays over time have `years` rows.

    unknowns U  --inputs-->  X  --backward, forward-->  outputs O  --residuals(U, O)-->  0

Firms with value V hire at the wage exp(U[t, 0]), survive at the rate s(V), and enter in the number X[t, 1]:

    def problem(shock, steady):                        # `shock` is the model's own business: close over it
        def inputs(u):                                 # row t is all that the two steps of year t need
            return np.column_stack([np.exp(u[:, 0]), entry(u), shock])
        def backward(later, x):                        # V_(t+1) -> V_t, and anything at all for `forward`
            values = profit(x[0], x[2]) + beta * chain @ np.maximum(later, 0)
            return values, (survival(later), labour(x[0], x[2]))
        def forward(mass, policy, x):                  # mass_t -> mass_(t+1), and the outputs of year t
            return (policy[0] * mass) @ chain + x[1] * entrants, [policy[1] @ mass]
        def residuals(u, outputs):                     # shaped like u; use `lead` and `lag` for neighbours
            return np.log(outputs / supply(u))
        return Problem(years, steady.unknowns, steady.values, opening, inputs, backward, forward, residuals)

    def jacobian():                                    # at a steady state: no shock, and opening at its mass
        rest = problem(no_shock, new)
        return fake_news(rest, weights=labour[None], expect=lambda e: survival * (e @ chain.T))

    CACHE = JacobianCache()                            # at module level, so that a sweep's points share it
    path = solve_path(problem(shock, new), CACHE.near(key, new.unknowns, jacobian), scaled=lambda share: ...)
    if path.failure: return Solution("not_converged", message=path.failure)

- Mass need not be conserved, and values and mass may have any shape. Steps must not change their arguments.
- A price of another year is one more column of X. `inputs` and `residuals` may look `reach` years each way in
  U and O; anything longer, such as a running sum of unknowns, must become an unknown. Exogenous paths are free.
- Year 0 may be special in `inputs` and `residuals`. `opening(V_0, X[0])` gives mass_0, so it can depend on
  the news: g_0 shifting inherited firms, or a grid that moves with V. A lone unknown such as R_0 is a full
  column whose residual has a different formula in row 0.
- An aggregate that feeds back within a step (mean productivity, say) is simplest as one more unknown. Otherwise
  `weights` and `expect` must be the derivatives of `forward` in mass, feedback included.
- A mean of values (free entry) is an output: pass the values on in the policy.
- Fixed prices: make their residual `u - steady`, or call `evaluate` if nothing is left to solve.
- Give unknowns and residuals a scale near 1 (logs or rates). A step may answer NaN where it is undefined.
- Test `fake_news(rest, ...).matrix` against `finite_differences(rest).matrix` on a short horizon.

`transition` turns such problems into a model's transition.
See also `fake_news`, `path_solver`, `responses` (linear responses, HP moments) and `welfare`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmkernels.protocol import Change

UNSETTLED = "the path has not settled by the last year; allow more years"


@dataclass(frozen=True)
class Problem:
    years: int
    steady: np.ndarray  # the unknowns in the final steady state, which are also the first guess
    final_values: np.ndarray  # V in year `years`
    opening: Callable[[np.ndarray, np.ndarray], np.ndarray]
    inputs: Callable[[np.ndarray], np.ndarray]
    backward: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, Any]]
    forward: Callable[[np.ndarray, Any, np.ndarray], tuple[np.ndarray, ArrayLike]]
    residuals: Callable[[np.ndarray, np.ndarray], np.ndarray]
    reach: int = 1
    is_costly: bool = (
        False  # so that a Jacobian by finite differences, a path for each unknown, is never tried
    )
    jump: float = (
        0.0  # where choices on a grid make residuals jump, a search that stalls within this has ended
    )

    def at_rest(self) -> np.ndarray:
        return np.tile(np.asarray(self.steady, float), (self.years, 1))


@dataclass
class Trajectory:
    """A whole path at given unknowns."""

    unknowns: np.ndarray
    inputs: np.ndarray
    outputs: np.ndarray
    residuals: np.ndarray
    values: list[np.ndarray]  # years + 1 of these, and of masses
    policies: list[Any]
    masses: list[np.ndarray]
    failure: str = ""  # why `solve_path` does not accept it
    evaluations: int = 1

    @property
    def error(self) -> float:
        return float(np.abs(self.residuals).max())


Path = Trajectory  # its name in the first release


def evaluate(problem: Problem, unknowns: np.ndarray) -> Trajectory:
    """Values backward and masses forward, at given unknowns."""
    with np.errstate(all="ignore"):  # a trial step may leave the domain; the solver sees NaN and retreats
        inputs = np.ascontiguousarray(problem.inputs(unknowns), float)
        rows, backward, forward = list(inputs), problem.backward, problem.forward
        values, policies = [problem.final_values], []
        for row in reversed(rows):
            earlier, policy = backward(values[-1], row)
            values.append(earlier)
            policies.append(policy)
        values.reverse()
        policies.reverse()
        masses, totals = [problem.opening(values[0], rows[0])], []
        for policy, row in zip(policies, rows, strict=True):
            mass, total = forward(masses[-1], policy, row)
            masses.append(mass)
            totals.append(total)
        outputs = np.array(totals, float)
        residuals = problem.residuals(unknowns, outputs)
    return Trajectory(unknowns, inputs, outputs, residuals, values, policies, masses)


def lead(series: np.ndarray, final: ArrayLike) -> np.ndarray:
    """Next year's value, with `final` after the last."""
    shifted = np.empty(series.shape)
    shifted[:-1], shifted[-1] = series[1:], final
    return shifted


def lag(series: np.ndarray, initial: ArrayLike) -> np.ndarray:
    """Last year's value, with `initial` before year 0."""
    shifted = np.empty(series.shape)
    shifted[1:], shifted[0] = series[:-1], initial
    return shifted


def has_settled(series: np.ndarray, steady: ArrayLike, share: float = 0.01, floor: float = 1e-6) -> bool:
    """Whether, over the last tenth of the years, each column is within `share` of its own largest gap."""
    gap = np.abs(series - np.asarray(steady))
    return bool((gap[-max(len(gap) // 10, 1) :].max(axis=0) <= share * gap.max(axis=0) + floor).all())


def change_has_settled(change: Change) -> bool:
    """Whether the horizon outlasts the change itself. Ask before solving: a late change leaves no trace."""
    ends = max(change.years_moving, change.delay + 1)
    last = change.years - change.years // 10 if change.schedule else change.years
    return ends <= last and has_settled(np.array(change.weights(change.years)), change.final_weight)

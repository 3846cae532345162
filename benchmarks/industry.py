"""A small industry with entry and exit, solved on firmsweep's numerics. `peer_ssj` solves the same one.

Firms with productivity z and capital k hire labour and pay ADJUSTMENT / 2 (k' - k)^2 to move their capital. They
exit at a rate that falls with z. Of a pool of inactive firms (all firms sum to 1), the share ENTRY q^ELASTICITY
enters, where q is the mean value of an entrant's capital at the margin. The wage clears a fixed labour supply.
"""

from typing import NamedTuple

import numpy as np

from firmkernels.numerics.anderson import fixed_point
from firmkernels.numerics.compile import VECTORISE, kernel
from firmkernels.numerics.fake_news import fake_news
from firmkernels.numerics.path_solver import solve_path
from firmkernels.numerics.paths import Problem, lag
from firmkernels.numerics.roots import falling_root
from firmkernels.numerics.shocks import rouwenhorst

BETA, DELTA, ALPHA, GAMMA, ADJUSTMENT = 0.96, 0.08, 0.25, 0.6, 2.0
ENTRY, ELASTICITY, LABOUR, ENTRANT_NODE = 0.02, 2.0, 0.15, 40
TOLERANCE, YEARS = 1e-9, 200

CHAIN = rouwenhorst(7, 0.85, 0.08)
HAZARD = np.linspace(0.16, 0.04, 7)
SURVIVING = (1 - HAZARD[:, None]) * CHAIN.moves
CAPITAL = np.geomspace(0.02, 8.0, 200)
_CURVATURE = ALPHA / (1 - GAMMA)
SIZE = np.outer(np.exp(CHAIN.nodes / (1 - GAMMA)), CAPITAL**_CURVATURE)
MARGINAL_SIZE = _CURVATURE * SIZE / CAPITAL
ENTRANTS = np.outer(CHAIN.ergodic, np.arange(len(CAPITAL)) == ENTRANT_NODE)
SHOCK = -0.05 * 0.8 ** np.arange(YEARS)  # to log TFP


def output_scale(log_wage, log_tfp):
    return np.exp((log_tfp + GAMMA * (np.log(GAMMA) - log_wage)) / (1 - GAMMA))


@kernel(fastmath=VECTORISE)
def invest(expected, scale, capital, marginal_size):
    """One endogenous-grid step, which both sides use: the marginal value of capital, k', and its lottery."""
    rows, count = marginal_size.shape
    value, chosen = np.empty((rows, count)), np.empty((rows, count))
    node, share, today = np.empty((rows, count), np.uint32), np.empty((rows, count)), np.empty(count)
    for z in range(rows):
        for j in range(count):
            today[j] = capital[j] - (BETA * expected[z, j] - 1) / ADJUSTMENT
        j = 0
        for i in range(count):
            while j < count - 2 and today[j + 1] < capital[i]:
                j += 1
            weight = min(max((capital[i] - today[j]) / (today[j + 1] - today[j]), 0.0), 1.0)
            node[z, i], share[z, i] = j, weight
            chosen[z, i] = capital[j] + weight * (capital[j + 1] - capital[j])
            rise = ADJUSTMENT * (chosen[z, i] - capital[i])
            value[z, i] = (1 - GAMMA) * scale * marginal_size[z, i] + 1 - DELTA + rise
    return value, chosen, node, share


@kernel(fastmath=VECTORISE)
def _advance(mass, entrants, node, share, surviving, first, size):
    """Next year's incumbents, and this year's total size and mass."""
    moved, total_size, total = np.zeros(mass.shape), 0.0, 0.0
    for z in range(mass.shape[0]):
        for i in range(mass.shape[1]):
            here, to = mass[z, i] + entrants * first[z, i], node[z, i]
            moved[z, to] += here * (1 - share[z, i])
            moved[z, to + np.uint32(1)] += here * share[z, i]
            total_size, total = total_size + here * size[z, i], total + here
    return surviving.T @ moved, total_size, total


class Steady(NamedTuple):
    log_wage: float
    entrants: float
    values: np.ndarray
    mass: np.ndarray
    active: float


def backward(later, scale):
    return _backward(later, scale, SURVIVING, CAPITAL, MARGINAL_SIZE, CHAIN.ergodic)


@kernel
def _backward(later, scale, surviving, capital, marginal_size, ergodic):
    values, _, node, share = invest(surviving @ later, scale, capital, marginal_size)
    return values, (node, share, (ergodic * values[:, ENTRANT_NODE]).sum())


def advance(mass, entrants, policy):
    return _advance(mass, entrants, policy[0], policy[1], SURVIVING, ENTRANTS, SIZE)


def steady_state() -> Steady:
    values, per_entrant, found, accuracy = 1 + MARGINAL_SIZE, np.zeros(SIZE.shape), None, 1e-4

    def excess_labour(log_wage):
        nonlocal values, per_entrant, found, accuracy
        scale = output_scale(log_wage, 0.0)
        values = fixed_point(lambda v: backward(v, scale)[0], values, 10 * accuracy, 500, depth=6, stride=2)[
            0
        ]
        policy = backward(values, scale)[1]
        per_entrant = fixed_point(
            lambda m: advance(m, 1.0, policy)[0], per_entrant, accuracy, 500, depth=8, stride=3
        )[0]
        _, size, lives = advance(per_entrant, 1.0, policy)
        entrants = 1 / (1 / (ENTRY * policy[2] ** ELASTICITY) + lives)
        found = Steady(log_wage, entrants, values, entrants * per_entrant, entrants * lives)
        gap = np.log(GAMMA * scale * entrants * size / LABOUR) - log_wage
        is_rough, accuracy = (
            accuracy > max(abs(gap) / 10, TOLERANCE / 10),
            min(max(gap**2, TOLERANCE / 10), accuracy),
        )
        return excess_labour(log_wage) if is_rough else gap

    assert falling_root(excess_labour, 0.0, -5.0, -3.0, 3.0, TOLERANCE) is not None
    return found


def transition(steady: Steady) -> np.ndarray:
    """The path of the log wage after SHOCK, Jacobian included."""

    def problem(shock):
        def inputs(u):
            return np.column_stack([output_scale(u[:, 0], shock), np.exp(u[:, 1])])

        def forward(mass, policy, x):
            later, size, active = advance(mass, x[1], policy)
            return later, (size, active, policy[2])

        def residuals(u, totals):
            labour = np.log(GAMMA * output_scale(u[:, 0], shock) * totals[:, 0] / LABOUR) - u[:, 0]
            entry = ENTRY * totals[:, 2] ** ELASTICITY * (1 - lag(totals[:, 1], steady.active))
            return np.column_stack([labour, np.log(entry) - u[:, 1]])

        at_rest = np.array([steady.log_wage, np.log(steady.entrants)])
        step = lambda later, x: backward(later, x[0])  # noqa: E731
        return Problem(
            YEARS, at_rest, steady.values, lambda *_: steady.mass, inputs, step, forward, residuals
        )

    node, share, _ = backward(steady.values, output_scale(steady.log_wage, 0.0))[1]
    weights = np.stack([SIZE, np.ones(SIZE.shape), np.zeros(SIZE.shape)])
    jacobian = fake_news(problem(0 * SHOCK), weights, lambda later: _expect(SURVIVING @ later, node, share))
    path = solve_path(problem(SHOCK), [jacobian], tolerance=1e-8)
    assert not path.failure, path.failure
    return path.unknowns[:, 0]


@kernel
def _expect(later, node, share):
    expected = np.empty(later.shape)
    for row in range(later.shape[0]):
        for z in range(later.shape[1]):
            for i in range(later.shape[2]):
                low = later[row, z, node[z, i]]
                expected[row, z, i] = low + share[z, i] * (later[row, z, node[z, i] + np.uint32(1)] - low)
    return expected

"""The path with one price, entrants that produce at once, and a change that is whole from year 0.

Free entry holds the price at its final value, and entrants clear the market. In years when that would take fewer
than none, entry stops and the price clears it. Newton's method is no use here: prices that swing ever less
around their final value may satisfy free entry too, and then its Jacobian is singular.
"""

import numpy as np

from firmkernels.numerics.path_solver import DIVERGED
from firmkernels.numerics.paths import UNSETTLED, Trajectory, evaluate, has_settled
from firmkernels.protocol import Unsolved
from firmkernels.toolkit.episode import Episode
from firmkernels.toolkit.guards import JUMP
from firmkernels.toolkit.markets import entry_gap, market_gaps, prices_at
from firmkernels.toolkit.periods import Policy

_MOST_SWEEPS, _FIRST_STEP, _NUDGE = 120, 0.25, 1e-4


def led_by_entry(episode: Episode, tolerance: float) -> Trajectory:
    problem, final = episode.problem(), episode.new.free[0]
    firms, dearer = episode.new.firms, prices_at(episode.economy.unknowns, np.array([final + _NUDGE]))
    later = firms.settled_policy(dearer, problem.final_values).values
    losing_side = -np.sign(_policy_and_gap(episode, final + _NUDGE, later)[1])
    loss, steps, last = np.zeros(episode.years), np.full(episode.years, _FIRST_STEP), np.zeros(episode.years)
    best, least = problem.at_rest(), np.inf
    for _ in range(_MOST_SWEEPS):
        unknowns, glut = _sweep(episode, final + losing_side * loss)
        error = np.abs(np.where(loss > 0, glut, np.maximum(glut, 0))).max()
        if error < least:
            best, least = unknowns, error
        if not error > tolerance:
            break
        steps *= np.where(glut * last < 0, 0.5, 1.0)  # a year that overshoots takes shorter steps
        loss, last = np.maximum(loss + steps * glut, 0), glut
    path = evaluate(problem, best)
    if not path.error <= JUMP:
        raise Unsolved("not_converged", DIVERGED)
    if not has_settled(best, problem.steady, floor=JUMP):
        raise Unsolved("not_converged", UNSETTLED)
    return path


def _policy_and_gap(episode: Episode, free: float, later: np.ndarray) -> tuple[Policy, float]:
    firms, prices = episode.new.firms, prices_at(episode.economy.unknowns, np.array([free]))
    policy = firms.decide(later, prices)
    if firms.between_nodes:
        policy = firms.revisit(later, prices, policy.choice, True)
    return policy, entry_gap(firms, prices, firms.entrant_value(policy.values, later, prices))


def _sweep(episode: Episode, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The unknowns at these prices, and each year's market gap with no entrants: positive if there is a glut."""
    new, firms = episode.new, episode.new.firms
    plans, later = [(new.policy, 0.0)] * episode.years, new.policy.values
    for t in range(np.flatnonzero(free != new.free[0]).max(initial=-1), -1, -1):
        plans[t] = _policy_and_gap(episode, free[t], later)
        later = plans[t][0].values
    unknowns, glut = np.column_stack([free, free]), np.empty(episode.years)
    mass = firms.opening(episode.old.mass, episode.old.policy)
    for t, (policy, gap) in enumerate(plans):
        entry, glut[t] = _clearing_entry(episode, free[t], mass, policy)
        if free[t] != new.free[0]:
            entry = 0.0
        unknowns[t, 1] = entry or min(gap, 0)
        mass = firms.forward(mass, policy, entry * new.entrants)[0]
    return unknowns, glut


def _clearing_entry(episode: Episode, free: float, mass: np.ndarray, policy: Policy) -> tuple[float, float]:
    """Entrants as a multiple of their final number, by the secant method, and the glut without them."""
    new, firms = episode.new, episode.new.firms
    prices = prices_at(episode.economy.unknowns, np.array([free]))
    present, added = (firms.sums(each, policy, 0.0) for each in (mass, new.entrants * firms.entrant))

    def gap(entry: float) -> float:
        return sum(market_gaps(firms, prices, present + entry * added, entry * new.entrants).values())

    before, now = (0.0, gap(0.0)), (1.0, gap(1.0))
    glut = before[1] * np.sign(now[1] - before[1])
    if not glut < 0:
        return 0.0, glut
    for _ in range(50):
        if abs(now[1]) < 1e-13 or now[1] == before[1]:
            break
        entry = max(now[0] - now[1] * (now[0] - before[0]) / (now[1] - before[1]), now[0] / 10)
        before, now = now, (entry, gap(entry))
    return now[0], glut

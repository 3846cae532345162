"""The best point of a box under limits: a scan, then SLSQP from several starts. Scores are NaN where a model fails.

With several gains the least is maximised, as the largest t that is below each of them, which keeps it smooth.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from firmsweep.engine.lockstep import Ask, in_step

Policy = tuple[float, ...]

# Distances are shares of each instrument's range.
_DIFFERENCE = 3e-4
_FIRST_STEP = 0.1
_STARTS_APART = 0.15
_APART = 0.02
_BESIDE_FAILURE = 0.01
_ITERATIONS = 60
_MOST_BUMPS = 3  # failures just ahead, after which a climb has reached the model's edge
_PENALTY = 10.0  # for a failed point, against a first step that gains about 0.01
_TIE = 1e-7  # of the gain's range over the points tried
BREACH, BINDING = 1e-7, 1e-4  # of a limit's yardstick


class Score(NamedTuple):
    gains: np.ndarray
    margins: np.ndarray  # how far each limit is from binding, over its yardstick; negative where it is broken

    @property
    def solved(self) -> bool:
        return bool(np.isfinite(self.gains).all() and np.isfinite(self.margins).all())

    @property
    def breach(self) -> float:
        worst = -self.margins.min(initial=0.0)
        return float(worst) if worst > BREACH else 0.0


class _Settled(Exception):
    pass


class Mix:
    """`evaluate` scores several policies at once."""

    def __init__(
        self, evaluate: Callable[[Sequence[Policy]], list[Score]], bounds: np.ndarray, precision: float
    ) -> None:
        self._evaluate, self.precision = evaluate, precision
        self.lower, self.upper = bounds.T
        self.tried: dict[Policy, Score] = {}
        self.ends: list[Policy] = []
        self._unsettled: list[Policy] = []

    def scan(self, count: int, starts: int) -> list[Policy]:
        """The best scanned points that lie apart."""
        if len(self.lower) == 1:
            shares = np.linspace(0, 1, count)[:, None]
        else:
            sample = qmc.Sobol(len(self.lower), rng=0).random_base2((count - 1).bit_length())[:count]
            shares = np.vstack(
                [np.zeros(len(self.lower)), sample]
            )  # a tight budget may allow only that corner
        self._scores(list(map(self._policy, shares)))
        return self._apart(self._ranked(), _STARTS_APART)[:starts]

    def best(self, starts: Sequence[Policy]) -> tuple[Policy | None, str]:
        """The best policy, and the outcome: found, on_bound, at_edge, flat, unsettled, infeasible or failed."""
        ends = in_step([partial(self._climb, start) for start in starts], self._scores)
        if not (ranked := self._ranked()):
            return None, "failed"
        best = ranked[0]
        if self.tried[best].breach:
            return None, "infeasible"
        allowed = [policy for policy in ranked if not self.tried[policy].breach]
        self.ends = self._apart([best, *(end for end in ends if end in allowed)], _APART)
        gains = np.array([self.tried[policy].gains.min() for policy in allowed])
        ties = [
            policy
            for policy, gain in zip(allowed, gains, strict=True)
            if gains[0] - gain <= _TIE * np.ptp(gains)
        ]
        if len(self._apart(ties, _APART)) > 1:
            return min(ties), "flat"
        if any(
            not score.solved and self._distance(policy, best) < _BESIDE_FAILURE
            for policy, score in self.tried.items()
        ):
            return best, "at_edge"
        if not any(self._distance(end, best) < _APART for end in ends if end not in self._unsettled):
            return best, "unsettled"
        return best, "on_bound" if self.on_bounds(best).any() else "found"

    def on_bounds(self, policy: Policy) -> np.ndarray:
        shares = self._shares(policy)
        return np.asarray(np.minimum(shares, 1 - shares) <= min(self.precision, 1e-6))

    def _climb(self, start: Policy, ask: Ask) -> Policy:
        def scores(shares: Sequence[np.ndarray]) -> list[np.ndarray]:
            policies = list(map(self._policy, shares))
            if missing := [policy for policy in policies if policy not in self.tried]:
                ask(missing)
            found = (self.tried[policy] for policy in policies)
            return [np.concatenate(score) * (1.0 if score.solved else np.nan) for score in found]

        here = self._shares(start)
        (first,) = scores([here])
        if np.isnan(first).any():
            return start
        climb = _Climb(scores, here, first, len(self.tried[start].gains), self.precision)
        if not climb.run():
            self._unsettled.append(self._policy(climb.here))
        return self._policy(climb.here)

    def _scores(self, policies: Sequence[Policy]) -> list[Score]:
        if new := [policy for policy in dict.fromkeys(policies) if policy not in self.tried]:
            self.tried.update(zip(new, self._evaluate(new), strict=True))
        return [self.tried[policy] for policy in policies]

    def _ranked(self) -> list[Policy]:
        solved = (policy for policy, score in self.tried.items() if score.solved)
        return sorted(solved, key=lambda policy: (self.tried[policy].breach, -self.tried[policy].gains.min()))

    def _apart(self, policies: Sequence[Policy], distance: float) -> list[Policy]:
        kept: list[Policy] = []
        for policy in policies:
            if all(self._distance(policy, other) > distance for other in kept):
                kept.append(policy)
        return kept

    def _distance(self, one: Policy, other: Policy) -> float:
        return float(np.abs(self._shares(one) - self._shares(other)).max())

    def _shares(self, policy: Policy) -> np.ndarray:
        return np.asarray((np.array(policy) - self.lower) / (self.upper - self.lower))

    def _policy(self, shares: np.ndarray) -> Policy:
        """Rounded as a sweep's axes are, so that the two share points."""
        values = self.lower + shares.round(12) * (self.upper - self.lower)
        return tuple(np.clip([float(f"{value:.12g}") for value in values], self.lower, self.upper).tolist())


class _Climb:
    """One run of SLSQP over the shares and t. `scores` gives each point's gains and then its margins."""

    def __init__(
        self,
        scores: Callable[[Sequence[np.ndarray]], list[np.ndarray]],
        start: np.ndarray,
        first: np.ndarray,
        gains: int,
        precision: float,
    ) -> None:
        self.scores, self.here, self.precision = scores, start, precision
        self.is_gain = np.arange(len(first)) < gains
        # SLSQP's first step is the gradient itself, so gains are scaled to make that a tenth of the box.
        steepness = np.linalg.norm(self._slopes(start)[first[:gains].argmin()]) or 1.0
        self.scale = np.where(self.is_gain, _FIRST_STEP / steepness, 1.0)
        self.offset = np.where(self.is_gain, first[:gains].min(), 0.0)
        self._short_steps = self._bumps = 0

    def run(self) -> bool:
        """Whether it settled. Either way it leaves its last point in `here`."""
        limits = {"type": "ineq", "fun": self._slack, "jac": self._slack_slopes}
        bounds, t = [*[(0.0, 1.0)] * len(self.here), (None, None)], np.eye(len(self.here) + 1)[-1]
        with suppress(_Settled):
            found = minimize(
                lambda z: (-z[-1], -t), np.append(self.here, 0.0), method="SLSQP", jac=True, bounds=bounds,
                constraints=limits, callback=self._step, options={"maxiter": _ITERATIONS, "ftol": 1e-12},
            )  # fmt: skip
            self.here = found.x[:-1]
            return bool(
                found.status in (0, 8)
            )  # 8: no step along its direction gains, as at the solver's tolerance
        return True

    def _step(self, z: np.ndarray) -> None:
        is_short = np.abs(z[:-1] - self.here).max() < self.precision
        self._short_steps, self.here = self._short_steps + 1 if is_short else 0, z[:-1].copy()
        if self._short_steps > 1:
            raise _Settled

    def _slack(self, z: np.ndarray) -> np.ndarray:
        values = (self.scores([z[:-1]])[0] - self.offset) * self.scale
        self._bumps += np.isnan(values).any() and np.abs(z[:-1] - self.here).max() < _BESIDE_FAILURE
        if self._bumps > _MOST_BUMPS:
            raise _Settled
        return np.asarray(np.nan_to_num(values, nan=-_PENALTY) - z[-1] * self.is_gain)

    def _slack_slopes(self, z: np.ndarray) -> np.ndarray:
        return np.column_stack([self._slopes(z[:-1]) * self.scale[:, None], -1.0 * self.is_gain])

    def _slopes(self, shares: np.ndarray) -> np.ndarray:
        """Central differences; one-sided beside a bound or a failure."""
        moves = _DIFFERENCE * np.eye(len(shares))
        up, down = np.clip(shares + moves, 0, 1), np.clip(shares - moves, 0, 1)
        centre, *beside = self.scores([shares, *up, *down])
        ends = []
        for values, places in zip(np.split(np.array(beside), 2), (up, down), strict=True):
            solved = ~np.isnan(values).any(axis=1)
            ends.append(
                (np.where(solved[:, None], values, centre), np.where(solved, places.diagonal(), shares))
            )
        (high, right), (low, left) = ends
        return np.asarray(np.nan_to_num((high - low).T / np.where(right > left, right - left, np.inf)))

"""The steady state. Along free entry labour demand is U-shaped in the wage; the root is on its rising side."""

import math

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from firmkernels.models.long_shadows.economy import FREE_ENTRY, INDEX, Economy, check_prototypes
from firmkernels.models.long_shadows.layout import TOTAL
from firmkernels.numerics.roots import broyden, falling_root
from firmkernels.protocol import Point, Unsolved

START = np.array([math.log(0.01), 0.0, 0.0])  # above the usual growth: a low one piles firms on the last node
LONGEST_STEP = np.array([0.3, 0.5, 0.3])
LOG_DRIFTS = (math.log(1e-5), math.log(0.5))
WALK, FARTHEST_LOG_WAGE = 0.15, 12.0
GIVEN_WAGE = [INDEX, FREE_ENTRY]  # these two conditions, and the two unknowns in the same places
NO_GROWTH = "no positive growth rate keeps firms' values finite and their measure stationary"
NO_WAGE = "labour demand exceeds labor_supply at every wage"


def steady_state(point: Point) -> Economy:
    """Raises Unsolved. With `normalise`, the economy's point holds the derived parameters."""
    check_prototypes(point)
    economy = Economy(point)
    with np.errstate(all="ignore"):
        if point["normalise"]:
            _normalise(economy)
        elif not (_polish(economy, START) and economy.labor_slope > 0):
            _search(economy)
        economy.check()
    if not economy.labor_slope > 0:
        raise Unsolved("no_equilibrium", "labour demand falls with the wage here, so this is the wrong root")
    return economy


def _normalise(economy: Economy) -> None:
    def index_gap(log_drift: float) -> float:
        return _or(economy.gaps(np.array([log_drift, 0.0, 0.0]))[INDEX], math.inf)

    log_drift = falling_root(index_gap, START[0], -0.05, *LOG_DRIFTS, economy.point["tolerance"] / 10)
    if log_drift is None:
        raise Unsolved("no_equilibrium", NO_GROWTH)
    point, value = economy.point, float(economy.totals[TOTAL.entry_value])
    point["labor_supply"] = float(economy.labour + economy.entrants * (value - point["entry_cost"]))
    point["entry_cost"] = value
    _finish(economy, np.array([log_drift, 0.0, 0.0]))


def _search(economy: Economy) -> None:
    root = FreeEntryCurve(economy).rising_root()
    if not _polish(economy, root):
        economy.gaps(root)
        economy.check()  # a runaway tail is the usual cause, for it makes the measure's equations singular
        raise Unsolved("not_converged", "the equilibrium conditions did not converge")


def _polish(economy: Economy, start: np.ndarray) -> bool:
    root = broyden(economy.gaps, start, LONGEST_STEP, economy.point["tolerance"], most=25)
    if root.error <= economy.point["tolerance"]:
        _finish(economy, root.x)
    return root.error <= economy.point["tolerance"]


def _finish(economy: Economy, root: np.ndarray) -> None:
    """Measure the slope of labour demand along free entry, and leave the economy at `root`."""
    values, step = economy.values.copy(), 1e-6
    moved = [economy.gaps(root + move) for move in step * np.eye(3)]
    economy.values = values
    gaps = economy.gaps(root)
    slopes = (np.array(moved) - gaps).T / step
    (a, b), (c, d) = slopes[::2, ::2]
    economy.labor_slope = float(np.linalg.det(slopes) / (a * d - b * c))  # the Schur complement
    economy.residual = float(np.abs(gaps).max())


def _or(value: float, otherwise: float) -> float:
    return otherwise if math.isnan(value) else float(value)


class FreeEntryCurve:
    """Excess labour demand as a function of the log wage, with the index and free entry holding."""

    TOLERANCE = 1e-7

    def __init__(self, economy: Economy) -> None:
        self.economy = economy
        self.known: dict[float, tuple[np.ndarray, float]] = {}
        self._slopes: np.ndarray | None = None

    def rising_root(self) -> np.ndarray:
        low, stride = self._spare_labour(), WALK
        while self.excess(high := min((x for x in self.known if x > low), default=low + stride)) < 0:
            if high > FARTHEST_LOG_WAGE:
                raise Unsolved(
                    "no_equilibrium", "labour demand falls short of labor_supply at every wage up to 1e5"
                )
            low, stride = high, min(1.5 * stride, 4 * WALK)
        root = brentq(self.excess, low, high, xtol=1e-4)
        self.excess(root)
        return self.known[root][0]

    def excess(self, log_wage: float) -> float:
        if log_wage not in self.known:
            trial = self._guess(log_wage)

            def gaps(pair: np.ndarray) -> np.ndarray:
                trial[GIVEN_WAGE] = pair
                return self.economy.gaps(trial, 1e-11)[GIVEN_WAGE]

            root = broyden(gaps, trial[GIVEN_WAGE], LONGEST_STEP[::2], self.TOLERANCE, self._slopes, most=15)
            self._slopes = root.jacobian if root.error <= self.TOLERANCE else None
            if self._slopes is None:
                trial = self._bracketed(self._guess(log_wage))
            self.known[log_wage] = trial, math.log(self.economy.labour / self.economy.point["labor_supply"])
        return self.known[log_wage][1]

    def _spare_labour(self) -> float:
        """A log wage at which demand is below supply: walk downhill until there is one, or past the trough."""
        if self.excess(0.0) < 0:
            return 0.0
        behind, here = (0.0, WALK) if self.excess(WALK) < self.excess(0.0) else (WALK, 0.0)
        while self.excess(here) >= 0:
            ahead = here + math.copysign(min(1.3 * abs(here - behind), 3 * WALK), here - behind)
            if abs(ahead) > FARTHEST_LOG_WAGE:
                raise Unsolved("no_equilibrium", NO_WAGE)
            if self.excess(ahead) > self.excess(here):
                return self._trough(behind, here, ahead)
            behind, here = here, ahead
        return here

    def _trough(self, behind: float, here: float, ahead: float) -> float:
        # A convex curve stays above its chords' extensions, which spares most searches.
        rise = max(self.excess(behind), self.excess(ahead)) - self.excess(here)
        if self.excess(here) < 2 * rise:
            bounds = sorted((behind, ahead))
            here = minimize_scalar(self.excess, bounds=bounds, method="bounded", options={"xatol": 2e-3}).x
        if self.excess(here) >= 0:
            raise Unsolved("no_equilibrium", NO_WAGE)
        return here

    def _guess(self, log_wage: float) -> np.ndarray:
        nearest = sorted(self.known, key=lambda known: abs(known - log_wage))[:2]
        guess = self.known[nearest[0]][0].copy() if nearest else START.copy()
        if len(nearest) == 2:
            guess += (self.known[nearest[1]][0] - guess) * (log_wage - nearest[0]) / (nearest[1] - nearest[0])
        guess[1] = log_wage
        return guess

    def _bracketed(self, trial: np.ndarray) -> np.ndarray:
        """Slow and sure: profit from free entry, inside a search for growth."""
        gaps = np.empty(3)

        def entry_loss(log_profit: float) -> float:
            trial[2] = log_profit
            gaps[:] = self.economy.gaps(trial)
            return -_or(gaps[FREE_ENTRY], math.inf)

        def index_gap(log_drift: float) -> float:
            trial[0], start = log_drift, trial[2]
            if falling_root(entry_loss, start, -2.0, start - 15, start + 15, self.TOLERANCE / 100) is None:
                trial[2] = start
                return math.inf
            return _or(gaps[INDEX], math.inf)

        if (
            falling_root(index_gap, np.clip(trial[0], *LOG_DRIFTS), -0.05, *LOG_DRIFTS, self.TOLERANCE)
            is None
        ):
            raise Unsolved(
                "not_converged", "at some wage no positive growth rate was found that fits free entry"
            )
        return trial

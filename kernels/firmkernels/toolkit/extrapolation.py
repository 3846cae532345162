"""Paths in continuous time, without the error of their steps.

Implicit steps are stable, but err in proportion to their length. So the path is solved again in ever shorter
ones, and its yearly results are extrapolated to a step of no length (Richardson 1911).
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from firmkernels.numerics.fake_news import Jacobian
from firmkernels.numerics.path_solver import solve_path
from firmkernels.numerics.paths import Trajectory, evaluate
from firmkernels.toolkit.episode import Episode

UNCHECKED = "no path was found in steps shorter than a year, so timing and welfare may be well over 1% off"
_STEPS_A_YEAR = (2, 4, 8, 16)
_MOST_NUMBERS = 16_000_000  # states times steps, of which a path keeps three arrays
_WINDOW = 24  # years
_MOST_SEARCHES = 4
_AIM, _ROUNDING = 0.01, 1e-7
_NEVER_NEGATIVE = ("entrants_path", "exit_rate_path")
# By the number of paths so far. With steps that halve, these cancel the error's first term, and then its second.
_WEIGHTS = {2: (-1, 2), 3: (1 / 3, -2, 8 / 3)}

Values = dict[str, Any]


def in_shorter_steps(
    yearly: Episode, path: Trajectory, tolerance: float
) -> Iterator[tuple[Episode, Trajectory]]:
    """Each starts from the last. They end early if one is not found, or would take too much memory."""
    for steps in _STEPS_A_YEAR:
        if steps > 2 and steps * yearly.years * yearly.new.mass.size > _MOST_NUMBERS:
            return
        episode = yearly.in_steps(steps)
        with np.errstate(all="ignore"):
            if episode.has_fixed_prices:
                path = evaluate(episode.problem(), episode.problem().at_rest())
                path.residuals = np.where(np.isfinite(path.outputs), 0.0, np.nan)  # no market has to clear
            else:
                path = _searched(yearly, episode, _in_halves(path.unknowns), tolerance)
        if not path.error <= tolerance:
            return
        yield episode, path


def at_no_step(yearly: Values, finer: Iterator[Values], old: Mapping[str, float]) -> tuple[Values, str]:
    """The results in the limit, and a warning. It takes from `finer` until the limit stands still."""
    found, best, warning = [yearly], yearly, UNCHECKED
    for values in finer:
        found = [*found[-2:], values]
        last, best = best, {name: _limit(name, [each[name] for each in found]) for name in yearly}
        doubtful = [name for name in best if _is_doubtful(name, best[name], last[name], old)]
        if not doubtful:
            return best, ""
        warning = f"time steps may leave an error of over 1% of the change in {', '.join(doubtful)}"
    return best, warning


def _limit(name: str, values: list[Any]) -> Any:
    limit = values[-1] + sum(
        weight * (each - values[-1]) for weight, each in zip(_WEIGHTS[len(values)], values, strict=True)
    )
    if name == "distribution_path":
        kept, states = np.maximum(limit, 0), tuple(range(1, limit.ndim))
        return kept * limit.sum(states, keepdims=True) / kept.sum(states, keepdims=True)
    if name in _NEVER_NEGATIVE:  # and where entry has stopped, it is exactly 0
        return np.where(values[-1] > 0, np.maximum(limit, 0), values[-1])
    return limit


def _is_doubtful(name: str, best: Any, last: Any, old: Mapping[str, float]) -> bool:
    """Each halving leaves a third of the error or less, even at a kink, so what is left is half of the last change."""
    if name == "distribution_path":  # a moving point of exit makes single nodes jump
        return False
    before = np.nan_to_num(old.get(name.removesuffix("_path"), 0.0))
    error, movement = (np.nan_to_num(np.abs(best - other)).max() for other in (last, before))
    return bool(error / 2 > _AIM * movement + _ROUNDING * (abs(before) or 1.0))


def _in_halves(rows: np.ndarray) -> np.ndarray:
    dates = np.arange(2 * len(rows)) / 2
    return np.column_stack([np.interp(dates, np.arange(len(rows)), column) for column in rows.T])


def _searched(yearly: Episode, episode: Episode, guess: np.ndarray, tolerance: float) -> Trajectory:
    """A search that stalls starts again, if it has learnt more of when entry stops."""
    for _ in range(_MOST_SEARCHES):
        stopped = guess[:, episode.count :] < 0
        jacobian = _InWindows(yearly, episode.steps, stopped.sum(axis=1) > 0)
        path = solve_path(episode.problem(), [jacobian], None, tolerance, guess=guess)
        guess = path.unknowns
        if path.error <= tolerance or np.array_equal(stopped, guess[:, episode.count :] < 0):
            break
    return path


class _InWindows(Jacobian):
    """Newton's step, nearly. The whole Jacobian of short steps would take gigabytes.

    That of a few years gives the effects nearby. Distant ones are smooth, so the yearly Jacobian gives those.
    """

    def __init__(self, yearly: Episode, steps: int, stopped: np.ndarray) -> None:
        by_year = stopped.reshape(-1, steps).sum(axis=1) == steps
        self._steps, self._whole = steps, _without_entry(yearly.jacobian(), by_year)
        self._yearly, self._short = _Windows(yearly, 1, by_year), _Windows(yearly, steps, stopped)

    def step(self, residuals: np.ndarray) -> np.ndarray:
        means = residuals.reshape(-1, self._steps, residuals.shape[1]).mean(axis=1)
        distant = self._whole.step(means) - self._yearly.step(means)
        return self._short.step(residuals) + distant.repeat(self._steps, axis=0)


class _Windows:
    """They overlap, and each gives the step in its middle half."""

    def __init__(self, yearly: Episode, steps: int, stopped: np.ndarray) -> None:
        years, margin = min(_WINDOW, yearly.years), _WINDOW // 4 * steps
        jacobian, width = Episode(yearly.new, yearly.new, years, {}, steps=steps).jacobian(), years * steps
        self._windows = []
        for first in range(0, len(stopped), 2 * margin):
            start = min(max(first - margin, 0), len(stopped) - width)
            whole, middle = slice(start, start + width), slice(first - start, first - start + 2 * margin)
            self._windows.append((_without_entry(jacobian, stopped[whole]), whole, middle))

    def step(self, residuals: np.ndarray) -> np.ndarray:
        return np.vstack([each.step(residuals[whole])[middle] for each, whole, middle in self._windows])


def _without_entry(jacobian: Jacobian, stopped: np.ndarray) -> Jacobian:
    """In a step in which entry has stopped, the last unknown moves nothing but its own equation."""
    if not stopped.any():
        return jacobian
    matrix = jacobian.matrix.copy()
    columns = (np.flatnonzero(stopped) + 1) * (len(matrix) // len(stopped)) - 1
    matrix[:, columns] = 0.0
    matrix[columns, columns] = -1.0
    return Jacobian(matrix)

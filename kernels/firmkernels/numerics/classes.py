"""Totals over classes of size and of age. Arrays of amounts are [age class, *states]."""

from collections.abc import Callable, Mapping

import numpy as np

from firmkernels.protocol import Point, Unsolved

YEARS_A_CLASS = 5  # young firms are under 5 years old, medium ones under 10, and the rest are old
_EDGES = ("small_from", "medium_from", "large_from")


def size_shares(size: np.ndarray, point: Point) -> np.ndarray:
    """The share of each state's firms in each size class, [class, *states].

    Firms are spread evenly between the midpoints along the last axis. Otherwise a whole node would change class at
    once, and that jump would pass for an effect.
    """
    edges = np.array([point[name] for name in _EDGES]).reshape(-1, *[1] * size.ndim)
    if (np.diff(edges, axis=0) <= 0).any():
        raise Unsolved("invalid", f"{', '.join(_EDGES)} must rise in that order")
    bounds = np.concatenate([size[..., :1], (size[..., 1:] + size[..., :-1]) / 2, size[..., -1:]], axis=-1)
    lower, width = np.minimum(bounds[..., 1:], bounds[..., :-1]), np.abs(np.diff(bounds))
    below = np.clip((edges - lower) / np.maximum(width, 1e-100), 0, 1)
    return np.diff(below, axis=0, prepend=0.0, append=1.0)


def age_groups(
    entrants: np.ndarray, a_year_on: Callable[[np.ndarray], np.ndarray], total: np.ndarray
) -> np.ndarray:
    """A stationary measure by age class, from following its entrants."""
    groups, cohort = np.zeros((3, *total.shape)), entrants
    for age in range(2 * YEARS_A_CLASS):
        cohort = a_year_on(cohort) if age else cohort
        groups[age // YEARS_A_CLASS] += cohort
    groups[-1] = total - groups.sum(axis=0)
    return groups


def by_class(amounts: Mapping[str, np.ndarray], shares: np.ndarray) -> dict[str, np.ndarray]:
    """`shares` are [size class, *states] or, where size differs by age, [size class, age class, *states]."""
    totals = {}
    for name, amount in amounts.items():
        totals[f"{name}_by_size"] = np.array([(share * amount).sum() for share in shares])
        totals[f"{name}_by_age"] = amount.reshape(len(amount), -1).sum(axis=1)
    return totals


def value_gains(before: np.ndarray, after: np.ndarray, shares: np.ndarray) -> dict[str, np.ndarray]:
    """From the total value of the same firms before the news and just after it."""
    old, new = (by_class({"value_gain": value}, shares) for value in (before, after))
    nothing = 1e-9 * np.abs(before).sum()
    return {name: new[name] / np.where(total > nothing, total, np.nan) - 1 for name, total in old.items()}

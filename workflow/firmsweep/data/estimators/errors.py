"""Classical, robust and clustered errors: their degrees of freedom, their factors, and what to say of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmkernels.estimators.least_squares import clustered, effect_count, not_singletons
from firmsweep.data.estimators.linear import Within, group_codes
from firmsweep.data.estimators.options import LinearOptions, OneWayOptions

_FEW_CLUSTERS = 30
_LARGE_FACTOR = 1.1  # on the standard errors


class LinearErrors:
    """Singletons carry no information, so they count neither as rows nor as clusters."""

    def __init__(self, data: Within, options: LinearOptions, terms: int) -> None:
        self.options, self._terms = options, terms
        shared = not_singletons(data.groups)
        self.rows, self.absorbed = int(shared.sum()), effect_count(data.groups)
        self.residual_freedom = len(shared) - self.absorbed - terms
        if self.residual_freedom < 1 or self.rows <= terms:
            raise InputError(f"{len(shared)} rows are too few for these regressors and effects")
        self._clusters = group_codes(data.rows, options.cluster)
        self._counts = _cluster_counts(self._clusters[shared], options.cluster)
        self._effects = _effects_across_clusters(data.groups[shared], self._clusters[shared])

    @property
    def is_classical(self) -> bool:
        return not self.options.cluster and self.options.errors == "classical"

    @property
    def freedom(self) -> int:
        """Of the t tests."""
        return min(self._counts.values()) - 1 if self._counts else self.residual_freedom

    def covariance(self, loadings: np.ndarray, residual: np.ndarray, more_terms: int = 0) -> np.ndarray:
        """Of loadings' residual. `more_terms` is how many more the regression has than the main one."""
        freedom = max(self.residual_freedom - more_terms, 1)
        if self.is_classical:
            return residual @ residual / freedom * (loadings.T @ loadings)
        influence = loadings * residual[:, None]
        plain = _multiway(influence, self._clusters) if self._counts else influence.T @ influence
        if self.options.small_sample:
            return self._small_sample_factor(more_terms) * plain
        return self.rows / freedom * plain if self.absorbed and not self._counts else plain

    def statistics(self) -> dict[str, float]:
        return {"n_obs_without_singletons": self.rows} | _cluster_statistics(self._counts)

    def notes(self) -> list[str]:
        options = self.options
        notes = [f"Effects absorbed: {', '.join(options.absorb)}."] if options.absorb else []
        notes += [f"Weighted by {options.weights}."] if options.weights else []
        if options.cluster:
            return [*notes, _cluster_note(options.cluster, options.small_sample)]
        kind = "HC1" if options.absorb or options.small_sample else "HC0"
        return [*notes, "Classical errors." if self.is_classical else f"Robust ({kind}) errors."]

    def warnings(self) -> list[str]:
        factor = self._small_sample_factor() ** 0.5
        if not self._counts or self.options.small_sample or factor < _LARGE_FACTOR:
            return _few_clusters(self._counts)
        advice = f"The errors have no small-sample factor, which would raise them by {factor - 1:.0%}"
        return [*_few_clusters(self._counts), f"{advice}: set small_sample: true."]

    def _small_sample_factor(self, more_terms: int = 0) -> float:
        """That of reghdfe and fixest: (N - 1) / (N - K) times G / (G - 1), for the fewest clusters G."""
        left = self.rows - self._terms - self._effects
        left = max((left if left > 0 else self.residual_freedom) - more_terms, 1)
        fewest = min(self._counts.values(), default=self.rows)
        return (self.rows - 1) / left * fewest / (fewest - 1)


@dataclass(frozen=True)
class OneWay:
    """The clusters of a likelihood estimator, if it has any."""

    codes: np.ndarray | None = None
    factor: float = 1.0  # on the covariance
    freedom: float = inf
    statistics: dict[str, float] = field(default_factory=dict)
    note: str = ""
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, rows: pd.DataFrame, options: OneWayOptions) -> "OneWay":
        if not options.cluster:
            return cls()
        codes = group_codes(rows, options.cluster)
        counts = _cluster_counts(codes, options.cluster)
        count, note = min(counts.values()), _cluster_note(options.cluster, options.small_sample)
        factor = count / (count - 1) if options.small_sample else 1.0
        return cls(codes[:, 0], factor, count - 1, _cluster_statistics(counts), note, _few_clusters(counts))


def _multiway(influence: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """V(a), or V(a) + V(b) - V(a and b) (Cameron, Gelbach and Miller 2011)."""
    ways = [clustered(influence, codes) for codes in clusters.T]
    if len(ways) == 1:
        return ways[0]
    return ways[0] + ways[1] - clustered(influence, pd.factorize((clusters[:, 0] << 32) + clusters[:, 1])[0])


def _effects_across_clusters(groups: np.ndarray, clusters: np.ndarray) -> int:
    """The effects that fixest counts: the constant, and the other levels of each set that is not nested."""
    across = (codes for codes in groups.T if not any(_is_nested(codes, way) for way in clusters.T))
    return bool(groups.shape[1]) + sum(int(np.count_nonzero(np.bincount(codes))) - 1 for codes in across)


def _is_nested(codes: np.ndarray, clusters: np.ndarray) -> bool:
    home = np.zeros(codes.max() + 1, int)
    home[codes] = clusters
    return bool((home[codes] == clusters).all())


def _cluster_counts(clusters: np.ndarray, names: Sequence[str]) -> dict[str, int]:
    counts = {
        name: np.count_nonzero(np.bincount(codes)) for name, codes in zip(names, clusters.T, strict=True)
    }
    for name in (name for name, count in counts.items() if count < 2):
        raise InputError(f"'{name}' has one value, so errors cannot be clustered by it")
    return {name: int(count) for name, count in counts.items()}


def _cluster_statistics(counts: dict[str, int]) -> dict[str, float]:
    return {"n_clusters": min(counts.values())} if counts else {}


def _cluster_note(names: Sequence[str], small_sample: bool) -> str:
    return f"Errors clustered by {' and '.join(names)}, with {'the' if small_sample else 'no'} small-sample factor."


def _few_clusters(counts: dict[str, int]) -> list[str]:
    return [
        f"There are only {count} clusters of {name}. With so few, errors tend to be too small and tests to reject "
        "too often."
        for name, count in counts.items()
        if count < _FEW_CLUSTERS
    ]

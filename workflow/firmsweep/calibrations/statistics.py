"""Moments and coefficients of a panel, measured in the same way on real, resampled and simulated firms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Statistic:
    name: str  # a panel moment, or a term of the regression
    regression: Any = None  # a study's RegressionSpec


def measure(frame: "pd.DataFrame", statistics: Mapping[str, Statistic]) -> dict[str, float]:
    """Each statistic's value. A regression runs once, however many of its terms are asked for."""
    from firmsweep.panels.moments import panel_moment

    values: dict[str, float] = {}
    fitted: dict[str, pd.Series] = {}
    for name, statistic in statistics.items():
        if statistic.regression is None:
            values[name] = float(panel_moment(frame, statistic.name))
            continue
        from firmsweep.regressions.api import coefficients

        key = repr(statistic.regression)
        if key not in fitted:
            fitted[key] = coefficients(frame, statistic.regression)
        values[name] = float(fitted[key][statistic.name])
    return values

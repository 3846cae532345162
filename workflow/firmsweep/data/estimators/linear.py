"""What the linear estimators share: weights, absorbing effects, and checking that coefficients are identified."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmkernels.estimators.least_squares import (
    NotAbsorbed,
    absorb,
    dependent_columns,
    effect_count,
    unexplained,
)
from firmsweep.data.estimators.sample import Sample

MAX_CELLS = 50_000_000  # rows times dummies
_SINGLE = 5e-7  # the relative error of a number kept in single precision, or written with seven digits
_WEAK = 10  # the first-stage F below which instruments are called weak (Staiger and Stock 1997)


@dataclass(frozen=True)
class Within:
    """A sample's complete rows, and its columns after `absorbed`."""

    rows: pd.DataFrame
    columns: pd.DataFrame
    groups: np.ndarray
    weights: np.ndarray  # of mean 1

    @classmethod
    def of(
        cls, rows: pd.DataFrame, numbers: list[str], effects: Sequence[str], weight: str | None
    ) -> "Within":
        groups = group_codes(rows, effects)
        weights = (rows[weight] / rows[weight].mean()).to_numpy() if weight else np.ones(len(rows))
        return cls(rows, absorbed(rows[numbers], groups, weights), groups, weights)

    def by_row(self, weighted: np.ndarray) -> pd.Series:
        return pd.Series(weighted / np.sqrt(self.weights), self.rows.index)


def weighted_rows(
    sample: Sample, numbers: Sequence[str], labels: Sequence[str], weight: str | None
) -> pd.DataFrame:
    """The complete rows that have a positive weight."""
    if weight is None:
        return sample.complete(numbers, labels)
    rows = sample.complete([*numbers, weight], labels)
    if negative := int((rows[weight] < 0).sum()):
        raise InputError(
            f"the weight '{weight}' is negative in {negative:,} row(s): leave them out with keep"
        )
    if not rows[weight].any():
        raise InputError(f"the weight '{weight}' is zero in every row")
    return rows[rows[weight] > 0]


def group_codes(rows: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    codes = [pd.factorize(rows[name])[0] for name in names]
    return np.array(codes, dtype=np.int64).reshape(len(names), len(rows)).T


def absorbed(columns: pd.DataFrame, groups: np.ndarray, weights: np.ndarray | None = None) -> pd.DataFrame:
    """`columns` with the groups' effects projected out or, without groups, with `const` in front.

    Each row is multiplied by the root of its weight, so that plain least squares on the result is weighted.
    """
    weights = np.ones(len(columns)) if weights is None else weights
    if groups.shape[1] == 0:
        values, names = np.column_stack([np.ones(len(columns)), columns]), ["const", *columns]
    else:
        try:
            values, names = absorb(columns.to_numpy(), groups, weights), list(columns)
        except NotAbsorbed:
            raise InputError(
                "the absorbed effects did not converge: too few rows connect their groups"
            ) from None
    return pd.DataFrame(values * np.sqrt(weights)[:, None], columns.index, names)


def collinear(columns: pd.DataFrame, before: pd.DataFrame | None = None) -> list[str]:
    """The columns that earlier ones explain. `before` holds them with their effects still in."""
    originals = (columns[name] if before is None or name not in before else before[name] for name in columns)
    noise = np.array([_rounding(column.to_numpy(float)) for column in originals])
    return [columns.columns[place] for place in dependent_columns(columns.to_numpy(), noise)]


def require_independent(columns: pd.DataFrame, before: pd.DataFrame | None = None) -> None:
    if len(columns) <= columns.shape[1]:
        raise InputError(f"{len(columns)} rows are too few for {columns.shape[1]} coefficients")
    for name in collinear(columns, before):
        raise not_identified(name)


def not_identified(name: str) -> InputError:
    return InputError(
        f"'{name}' is collinear with the other regressors, the constant or the absorbed effects, "
        "so its coefficient is not identified: leave it out"
    )


def _rounding(values: np.ndarray) -> float:
    """The error that storage may have left in a column. Stata's default is single precision."""
    size, spread = np.sqrt(values @ values / len(values)), values.std()
    others = values[values != 0]
    some = others[:: max(1, len(others) // 50)].tolist()
    if all(value.is_integer() for value in some):
        return max(1e-7 * spread, 1e-12 * size)
    is_short = all(
        value in (float(f"{value:.9g}"), float(np.float32(min(value, 1e38)))) for value in map(abs, some)
    )
    # A column with all its digits may still have been computed from short ones.
    return _SINGLE * size if is_short else max(_SINGLE * spread, 1e-12 * size)


def residual_freedom(rows: int, terms: int, groups: np.ndarray) -> int:
    freedom = rows - terms - effect_count(groups)
    if freedom < 1:
        raise InputError(f"{rows} rows are too few for these regressors and effects")
    return freedom


def first_stage_f(
    exogenous: pd.DataFrame,
    endogenous: pd.DataFrame,
    excluded: pd.DataFrame,
    rows: pd.DataFrame,
    groups: np.ndarray,
) -> float:
    """The smallest classical F of the excluded instruments, once they are found to identify the equation."""
    instruments = exogenous.join(excluded)
    require_independent(instruments, rows)
    full, restricted = (
        unexplained(endogenous.to_numpy(), given.to_numpy()) for given in (instruments, exogenous)
    )
    require_independent(exogenous.join(endogenous - full), rows)
    freedom = residual_freedom(len(rows), instruments.shape[1], groups)
    with np.errstate(divide="ignore"):
        ratios = (restricted**2).sum(axis=0) / (full**2).sum(axis=0)
    return float((ratios.min() - 1) * freedom / excluded.shape[1])


def weak_instruments(statistic: float) -> list[str]:
    return [f"The instruments are weak: the first-stage F is {statistic:.1f}."] if statistic < _WEAK else []

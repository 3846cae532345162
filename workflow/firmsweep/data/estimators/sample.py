"""What an estimator is given, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from firmkernels.errors import InputError, unknown
from firmsweep.data.estimators.options import Regression, estimator_code
from firmsweep.data.formulas.evaluate import derived


@dataclass(frozen=True)
class Sample:
    frame: pd.DataFrame  # after `derive` and `keep`, with its blanks
    firm: str | None = "firm"
    year: str | None = "year"
    chosen: np.ndarray | None = None  # a further filter, which `columns` applies; it spares a copy of `frame`

    def columns(self, numbers: Sequence[str], labels: Sequence[str] = ()) -> pd.DataFrame:
        """These columns with the firm and year: `numbers` as floats, with infinite ones blank."""
        names = list(dict.fromkeys([*numbers, *labels, *filter(None, (self.firm, self.year))]))
        for name in names:
            if name not in self.frame:
                raise unknown("column", name, map(str, self.frame.columns))
            if self.frame[name].ndim > 1:
                raise InputError(f"more than one column is named '{name}'")
        rows = self.frame[names]
        rows = (rows if self.chosen is None else rows[self.chosen]).reset_index(drop=True)
        return rows.assign(**{name: _floats(rows[name]) for name in numbers})

    def complete(self, numbers: Sequence[str], labels: Sequence[str] = ()) -> pd.DataFrame:
        """`columns`, in the rows that have them all."""
        rows = self.columns(numbers, labels)
        used = list(dict.fromkeys([*numbers, *labels]))
        complete = rows.dropna(subset=used).reset_index(drop=True)
        if rows.empty:
            raise InputError("the sample has no rows")
        if complete.empty:
            counts = ", ".join(f"{name} in {count:,}" for name, count in rows[used].count().items())
            raise InputError(f"none of the {len(rows):,} rows has every variable: there is {counts}")
        return complete

    def firm_column(self, user: str) -> str:
        if self.firm is None:
            raise InputError(f"{user} needs the name of the firm column")
        return self.firm

    def counts(self, rows: pd.DataFrame) -> dict[str, float]:
        return {"n_obs": len(rows)} | ({"n_firms": rows[self.firm].nunique()} if self.firm else {})


@dataclass(frozen=True)
class Estimate:
    """The result of `firmsweep.estimate`. Its statistics and details are also attributes, as in `n_obs`."""

    coef: pd.Series
    covariance: pd.DataFrame
    statistics: dict[str, float] = field(default_factory=dict)
    details: dict[str, pd.Series] = field(default_factory=dict)  # each index's name is a dimension's
    notes: list[str] = field(default_factory=list)  # how it was computed
    warnings: list[str] = field(default_factory=list)  # why it must be read with care

    def __post_init__(self) -> None:
        if negative := list(self.coef.index[np.diag(self.covariance) < 0]):
            self.warnings.append(
                f"The variance of {', '.join(negative)} is negative, so its standard error is blank. "
                "Two-way clustering can do this with few clusters, and so can a two-step correction."
            )

    @property
    def se(self) -> pd.Series:
        variance = pd.Series(np.diag(self.covariance), self.coef.index, name="se")
        return variance.where(variance >= 0) ** 0.5

    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"coef": self.coef, "se": self.se})

    def __getattr__(self, name: str) -> float | pd.Series:
        for group in ("statistics", "details"):
            if name in vars(self).get(group, {}):
                return vars(self)[group][name]
        raise AttributeError(f"this estimate has no '{name}'")

    def __repr__(self) -> str:
        statistics = ", ".join(f"{name} = {value:.7g}" for name, value in self.statistics.items())
        return "\n".join([self.table().to_string(), statistics, *self.notes, *self.warnings])


def by_term(terms: Sequence[str], coef: object, covariance: object) -> tuple[pd.Series, pd.DataFrame]:
    """The first two fields of an Estimate, from plain arrays."""
    index = pd.Index(terms, name="term")
    return pd.Series(np.asarray(coef), index, name="coef"), pd.DataFrame(np.asarray(covariance), index, index)


def _floats(column: pd.Series) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(column):
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        if len(text := column[numbers.isna() & column.notna()]):
            raise InputError(f"the column '{column.name}' must hold numbers, but holds {text.iloc[0]!r}")
        column = numbers
    values = column.astype(float)
    return values.where(np.isfinite(values))


def study_sample(frame: pd.DataFrame, spec: Regression) -> Sample:
    return Sample(derived(frame, spec.derive, spec.keep))


def coefficients(frame: pd.DataFrame, spec: Regression) -> pd.Series:
    """A study's regression on another sample of its panel. Each copy of a firm needs its own `firm`."""
    return estimator_code(spec.estimator).fit(study_sample(frame, spec), spec.options()).coef

"""What an estimator is given, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
import pandas as pd

from firmkernels.errors import InputError, unknown


@dataclass(frozen=True)
class Sample:
    frame: pd.DataFrame  # after `derive`, with its blanks
    firm: str | None = "firm"
    year: str | None = "year"
    chosen: np.ndarray | None = None  # the rows to `keep`, which `columns` picks

    def columns(self, numbers: Sequence[str], labels: Sequence[str] = ()) -> pd.DataFrame:
        """These columns with the firm and year, indexed by position. `numbers` are floats, blank if infinite."""
        names = list(dict.fromkeys([*numbers, *labels, *filter(None, (self.firm, self.year))]))
        for name in names:
            if name not in self.frame:
                raise unknown("column", name, map(str, self.frame.columns))
            if self.frame[name].ndim > 1:
                raise InputError(f"more than one column is named '{name}'")
        rows = self.frame[names].reset_index(drop=True)
        rows = rows if self.chosen is None else rows[self.chosen]
        return rows.assign(**{name: _floats(rows[name]) for name in numbers})

    def complete(self, numbers: Sequence[str], labels: Sequence[str] = ()) -> pd.DataFrame:
        """`columns`, in the rows that have them all."""
        rows = self.columns(numbers, labels)
        used = list(dict.fromkeys([*numbers, *labels]))
        complete = rows.dropna(subset=used)
        if rows.empty:
            raise InputError("the sample has no rows")
        if complete.empty:
            counts = ", ".join(f"{name} in {count:,}" for name, count in rows[used].count().items())
            raise InputError(f"none of the {len(rows):,} rows has every variable: there is {counts}")
        return complete

    def without_empty_text(self) -> "Sample":
        """Stata and SAS hold a missing string as "", which pandas keeps. It must not form a group."""
        frame = self.frame.copy(deep=False)
        for place, (_, column) in enumerate(self.frame.items()):
            if column.dtype.kind == "O" and (empty := column.isin([""])).any():
                frame.isetitem(place, column.mask(empty).array)
        return replace(self, frame=frame)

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
    """The coefficients, by term."""
    covariance: pd.DataFrame
    """Their covariance."""
    statistics: dict[str, float] = field(default_factory=dict)
    """The estimator's numbers by name, such as `n_obs` and `r2`."""
    details: dict[str, pd.Series] = field(default_factory=dict)
    """Its further arrays. Each index's name is a dimension's."""
    notes: list[str] = field(default_factory=list)
    """How it was computed."""
    warnings: list[str] = field(default_factory=list)
    """Why it must be read with care."""
    freedom: float = inf
    """Degrees of freedom of the t distribution behind p-values and intervals; infinite for the normal."""
    residuals: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    """Along the frame's index, and blank in rows that were not used."""

    def __post_init__(self) -> None:
        if negative := list(self.coef.index[np.diag(self.covariance) < 0]):
            warning = (
                f"The variance of {', '.join(negative)} is negative, so its standard error is blank. "
                "Two-way clustering can do this with few clusters, and so can a two-step correction."
            )
            if warning not in self.warnings:
                self.warnings.insert(0, warning)

    @property
    def se(self) -> pd.Series:
        """The standard errors."""
        variance = pd.Series(np.diag(self.covariance), self.coef.index, name="se")
        return variance.where(variance >= 0) ** 0.5

    @property
    def t(self) -> pd.Series:
        """Each coefficient over its standard error."""
        return (self.coef / self.se.where(self.se > 0)).rename("t")

    @property
    def p_value(self) -> pd.Series:
        """The p-value of the two-sided test that a coefficient is zero."""
        from scipy.special import stdtr

        return (2 * stdtr(self.freedom, -self.t.abs())).rename("p_value")

    def confidence_interval(self, level: float = 0.95) -> pd.DataFrame:
        """The `lower` and `upper` end of each coefficient's interval."""
        from scipy.special import ndtri, stdtrit

        if not 0 < level < 1:
            raise InputError(f"level must be a share such as 0.95, not {level}")
        share = (1 + level) / 2
        reach = self.se * (ndtri(share) if self.freedom == inf else stdtrit(self.freedom, share))
        return pd.DataFrame({"lower": self.coef - reach, "upper": self.coef + reach})

    def table(self) -> pd.DataFrame:
        """`coef` and `se`, side by side."""
        return pd.DataFrame({"coef": self.coef, "se": self.se})

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """`table`, with `t`, `p_value`, and the interval's `lower` and `upper` ends."""
        return self.table().join([self.t, self.p_value, self.confidence_interval(level)])

    def __getattr__(self, name: str) -> float | pd.Series:
        for group in ("statistics", "details"):
            if name in vars(self).get(group, {}):
                return vars(self)[group][name]
        raise AttributeError(f"this estimate has no '{name}'")

    def __repr__(self) -> str:
        statistics = ", ".join(f"{name} = {value:.7g}" for name, value in self.statistics.items())
        return "\n".join([self.summary().to_string(), statistics, *self.notes, *self.warnings])


def by_term(terms: Sequence[str], coef: object, covariance: object) -> tuple[pd.Series, pd.DataFrame]:
    """The first two fields of an Estimate, from plain arrays."""
    index = pd.Index(terms, name="term")
    return pd.Series(np.asarray(coef), index, name="coef"), pd.DataFrame(np.asarray(covariance), index, index)


def chi_squared_p(statistic: float, degrees: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(degrees, statistic)) if degrees else np.nan


def _floats(column: pd.Series) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(column):
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        if len(text := column[numbers.isna() & column.notna()]):
            raise InputError(
                f"the column '{column.name}' must hold numbers, but holds {text.iloc[0]!r}. "
                f"Among regressors, i.{column.name} makes it a factor"
            )
        column = numbers
    values = column.astype(float)
    return values.where(np.isfinite(values))

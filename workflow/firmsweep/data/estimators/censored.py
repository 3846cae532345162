"""What the likelihood estimators share: their columns, and saying why a search failed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmkernels.estimators.censored import NoMaximum, sides
from firmsweep.data.estimators import linear
from firmsweep.data.estimators.options import CensoredOptions
from firmsweep.data.estimators.sample import Sample


@dataclass(frozen=True)
class Censored:
    rows: pd.DataFrame
    y: np.ndarray
    x: pd.DataFrame  # the constant, x, the firm means and the dummies
    statistics: dict[str, float]
    notes: list[str]
    warnings: list[str]
    between: np.ndarray  # marks the rows that are not censored

    def residuals(self, x: pd.DataFrame, coef: np.ndarray) -> pd.Series:
        """Of the latent outcome, where it is seen."""
        return (self.y - x @ coef)[self.between]


def censored_sample(
    sample: Sample, options: CensoredOptions, numbers: Sequence[str] = (), labels: Sequence[str] = ()
) -> Censored:
    firm = [sample.firm_column("mundlak")] if options.mundlak else []
    rows = sample.complete(
        [options.y, *options.x, *options.mundlak, *numbers], [*options.dummies, *firm, *labels]
    )
    parts = [pd.Series(1.0, rows.index, name="const"), rows[options.x]]
    if options.mundlak:
        parts.append(rows[options.mundlak].groupby(rows[firm[0]]).transform("mean").add_prefix("mean_"))
    x = pd.concat([*parts, *(_dummies(rows[name]) for name in options.dummies)], axis=1)
    names = pd.Index([*x, *dict.fromkeys(numbers)])
    if names.has_duplicates:
        raise InputError(f"'{names[names.duplicated()][0]}' is added for you: leave it out, or rename it")
    linear.require_independent(x)

    y, (left, right) = rows[options.y].to_numpy(), options.limits
    side = sides(y, left, right)
    limits = f"{options.y} is censored at {left:g} and {right:g}"
    if side.all():
        raise InputError(f"{limits}, and no row lies between: set left and right")
    try:
        linear.require_independent(x.assign(**{options.y: np.clip(y, left, right)}))
    except InputError:
        raise InputError(
            f"the regressors explain {options.y} exactly, so there is no error to model"
        ) from None
    counts = sample.counts(rows) | {"n_left": int((side < 0).sum()), "n_right": int((side > 0).sum())}
    beyond = int(((y < left) | (y > right)).sum())
    warnings = [f"{beyond:,} rows lie beyond the limits, and count as censored: {limits}."] if beyond else []
    return Censored(rows, y, x, counts, [f"{limits}."], warnings, side == 0)


@contextmanager
def converging(model: str, terms: Sequence[str]) -> Iterator[None]:
    try:
        yield
    except NoMaximum as error:
        if error.column is None or error.column >= len(terms):
            cause = "too few rows are uncensored, or the regressors and effects fit them exactly"
        else:
            cause = (
                f"the coefficient of '{terms[error.column]}' keeps moving. It may predict the outcome perfectly, "
                "as a dummy does whose rows are all at one limit: leave it or those rows out"
            )
        raise InputError(f"the {model} has not converged: {cause}") from None


def _dummies(column: pd.Series) -> pd.DataFrame:
    codes, values = pd.factorize(column, sort=True)
    if len(values) * len(column) > linear.MAX_CELLS:
        raise InputError(
            f"'{column.name}' has {len(values):,} values: rows times dummies may be {linear.MAX_CELLS:,} at most"
        )
    names = [f"{column.name}_{str(value).removesuffix('.0')}" for value in values[1:]]
    return pd.DataFrame(codes[:, None] == np.arange(1, len(values)), column.index, names, float)

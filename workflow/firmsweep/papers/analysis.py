"""An analysis makes one of a paper's tables or figures: how it is declared, what it is given, and its layout."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from firmkernels.errors import InputError
from firmkernels.exhibits import Plot, Published, Series, Table
from firmkernels.replication import half_unit
from firmsweep.data.estimators.fitting import fit
from firmsweep.data.estimators.options import estimator_options
from firmsweep.data.estimators.sample import Estimate, Sample
from firmsweep.data.formulas.evaluate import Evaluator
from firmsweep.data.formulas.grammar import columns_in
from firmsweep.data.panel import About

F = TypeVar("F", bound=Callable[..., Any])

COUNT_AND_FIT = {"Observations": "n_obs", "R²": "r2"}


@dataclass
class Data:
    frame: pd.DataFrame
    about: About
    notes: list[str] = field(default_factory=list)  # added to the exhibit's

    def has(self, columns: Iterable[str]) -> bool:
        return all(name in self.frame for name in columns)

    def where(self, formula: str) -> pd.DataFrame:
        return self.frame[Evaluator(self.frame).is_true(formula)]

    def fit(self, estimator: str, keep: str = "1", **keys: Any) -> Estimate | None:
        """An estimate on the rows to `keep`, or None, with a note, where the panel cannot give one."""
        options = estimator_options(estimator, keys)
        if not self.has([*options.columns(), *columns_in(keep)]):
            return None  # the stage says what is lacking, from the analysis's `wants`
        sample = Sample(self.frame, chosen=Evaluator(self.frame).is_true(keep))
        try:
            result = fit(estimator, sample, options)
        except InputError as error:
            self.notes.append(f"No estimate for {options.y}: {error}.")
            return None
        self.notes += result.warnings
        return result


def analysis(needs: Sequence[str], wants: Sequence[str] = ()) -> Callable[[F], F]:
    """Marks a function from Data to an Exhibit with the columns that it `needs` to run at all, and those that
    it `wants`, without which some cells stay blank.
    """

    def marked(function: F) -> F:
        vars(function).update(needs=tuple(needs), wants=tuple(wants))
        return function

    return marked


def regression_table(
    title: str,
    columns: Mapping[str, Estimate | None],
    terms: Mapping[str, str],
    statistics: Mapping[str, str] = COUNT_AND_FIT,
    note: str = "",
) -> Table:
    """A column for each estimate. `terms` and `statistics` give each row's label, and its name in an Estimate."""
    rows = [row for label in terms for row in (label, f"{label} (s.e.)")] + list(statistics)

    def cells(result: Estimate | None) -> list[float]:
        if result is None:
            return [np.nan] * len(rows)
        pairs = [values.get(term, np.nan) for term in terms.values() for values in (result.coef, result.se)]
        return pairs + [result.statistics.get(name, np.nan) for name in statistics.values()]

    return Table(title, rows, list(columns), np.array(list(map(cells, columns.values()))).T, note)


def stacked(title: str, parts: Sequence[Table], note: str = "") -> Table:
    """Tables with the same columns, one below the other. Each one's title, if any, opens its rows' labels."""
    rows = [f"{part.title}: {row}" if part.title else row for part in parts for row in part.rows]
    return Table(title, rows, parts[0].columns, np.vstack([np.asarray(part.values) for part in parts]), note)


def beside(table: Table, paper: Mapping[str, str], reason: str = "") -> list[Published]:
    """`paper` holds rows as printed, such as "1.29 _ 1.10", where `_` is an empty cell. Blank cells are skipped."""
    figures = []
    for row, printed in paper.items():
        ours = np.asarray(table.values)[list(table.rows).index(row)]
        for column, text, value in zip(table.columns, printed.split(), ours, strict=True):
            if text != "_" and np.isfinite(value):
                rounding = half_unit(text)
                figures.append(
                    Published(f"{row}; {column}", float(text), float(value), rounding, reason=reason)
                )
    return figures


def binned_plot(title: str, x_label: str, y_label: str, bins: Estimate | None) -> list[Plot]:
    """The plot of a `binscatter`, or no plot."""
    if bins is None:
        return []
    x, y = (bins.details[name].to_numpy() for name in ("x_mean", "y_mean"))
    weights = bins.details["count"].to_numpy()
    fitted = np.average(y, weights=weights) + bins.statistics["slope"] * (x - np.average(x, weights=weights))
    return [
        Plot(title, x_label, y_label, [Series("Bin means", x, y, "points"), Series("Fitted line", x, fitted)])
    ]

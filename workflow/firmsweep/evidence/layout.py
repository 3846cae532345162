"""Estimates laid out as a paper's tables, and the paper's numbers beside them."""

from collections.abc import Mapping, Sequence

import numpy as np

from firmkernels.exhibits import Plot, Published, Series, Table
from firmsweep.regressions.sample import Estimate

COUNT_AND_FIT = {"Observations": "n_obs", "R²": "r2"}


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
                rounding = 0.5 * 10.0 ** -len(text.partition(".")[2])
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

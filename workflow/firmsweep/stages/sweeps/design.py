"""From a sweep's `grid`, `sample` or `points` to the points themselves."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from firmkernels.errors import InputError
from firmkernels.protocol import Model, Parameter
from firmsweep.core.ranges import Sampling
from firmsweep.core.spec import at
from firmsweep.engine.draws import values_at
from firmsweep.engine.points import Points
from firmsweep.stages.sweeps.spec import SweepSpec

LABEL_COLUMNS = ("point", "name", "scenario", "label")
NOTE_COLUMNS = ("note", "remark", "comment", "description")


@dataclass(frozen=True)
class Design:
    points: Points
    labels: np.ndarray | None = None  # the coordinate of `point`, where there is no grid


def design(spec: SweepSpec, base: Mapping[str, Any]) -> Design:
    model, labels = spec.declaration(), None
    if spec.grid:
        factors = {name: {name: np.array(values)} for name, values in spec.axes().items()}
    elif spec.sample:
        labels, factors = np.arange(spec.sample.count), {"point": sampled_points(spec.sample, model)}
    else:
        labels, columns = listed_points(spec.points, model, base)
        factors = {"point": columns}
    return Design(Points(base, factors), labels)


def sampled_points(sample: Sampling, model: Model) -> dict[str, np.ndarray]:
    from scipy.stats import qmc

    # Sorted, so that reordering the ranges gives the same points.
    names = sorted(sample.ranges)
    sampler = qmc.Sobol if sample.method == "sobol" else qmc.LatinHypercube
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="The balance properties of Sobol")
        shares = sampler(len(names), rng=sample.seed).random(sample.count)
    return {
        name: values_at(model.parameter(name), span, shares[:, names.index(name)])
        for name, span in sample.ranges.items()
    }


def listed_points(
    points: Path | Mapping[str, Mapping[str, Any]], model: Model, base: Mapping[str, Any]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Labels and columns of a table or of named scenarios. What a point leaves out is the base's."""
    if isinstance(points, Path):
        from firmsweep.io.readers.read import read_table

        table = read_table(points, lambda header: _is_text(header, model))
        with at(points):
            return _table_points(table, model, base)
    if hasattr(points, "columns"):
        return _frame_points(points, model, base)
    scenarios = []
    for name, changes in points.items():
        with at(name):
            scenarios.append(model.checked(changes))
    names = list(dict.fromkeys(name for changes in scenarios for name in changes)) or list(base)[:1]
    columns = {name: np.array([changes.get(name, base[name]) for changes in scenarios]) for name in names}
    return np.array(list(points), dtype=object if isinstance(next(iter(points)), str) else int), columns


def _frame_points(frame: Any, model: Model, base: Mapping[str, Any]) -> tuple[np.ndarray, dict[str, Any]]:
    """An index that is named after parameters holds their values, and any other holds labels."""
    if all(model.spelled(name) in model.inputs for name in frame.index.names):
        return _table_points(frame.reset_index(), model, base)
    if frame.index.is_unique and not {str(name).lower() for name in frame.columns} & {*LABEL_COLUMNS}:
        frame = frame.assign(
            point=frame.index if frame.index.dtype.kind in "iu" else list(map(str, frame.index))
        )
    return _table_points(frame.reset_index(drop=True), model, base)


def _table_points(table: Any, model: Model, base: Mapping[str, Any]) -> tuple[np.ndarray, dict[str, Any]]:
    labels, columns = np.arange(len(table)), {}
    is_labelled = any(header.lower() in LABEL_COLUMNS and _is_text(header, model) for header in table)
    for header, cells in table.items():
        name = str(header).strip()
        name = model.spelled(name if model.spelled(name) in model.inputs else name.lower())
        if not name:  # labels with no header, unless a headed column has them
            if not is_labelled and not _is_old_index(cells):
                labels = _labels(cells, "the first column")
        elif _is_text(header, model):
            labels = _labels(cells, f"the column '{header}'") if name in LABEL_COLUMNS else labels
        elif name in columns:
            raise InputError(f"two columns are named {name}")
        else:
            columns[name] = _checked_column(model.parameter(name), cells, base[name])
    if table.empty or not columns:
        raise InputError("the table needs a header row of parameter names, and a row for each point")
    return labels, columns


def _is_text(header: str, model: Model) -> bool:
    """Whether a column holds labels or notes."""
    name = header.lower()
    return (name in LABEL_COLUMNS or name.removesuffix("s") in NOTE_COLUMNS) and name not in model.inputs


def _is_old_index(cells: Any) -> bool:
    """The index of tables that pandas has joined repeats its numbers."""
    return bool(cells.str.fullmatch("[0-9]+").all() and cells.duplicated().any())


def _labels(cells: Any, place: str) -> np.ndarray:
    """As they are written. Whole numbers, such as years, are integers."""
    if cells.isna().any() or cells.duplicated().any():
        raise InputError(f"every row needs a label of its own in {place}")
    if cells.iloc[-1].lower() in ("total", "sum"):
        raise InputError(f"the last row, '{cells.iloc[-1]}', looks like a total: remove or rename it")
    are_whole = cells.str.fullmatch("0|-?[1-9][0-9]{0,17}").all()
    return cells.astype(int).to_numpy() if are_whole else cells.to_numpy(object)


def _checked_column(parameter: Parameter, cells: Any, blank: Any) -> np.ndarray:
    codes, distinct = cells.factorize()  # a blank cell gets code -1, the last of `values`
    values = []
    for code, cell in enumerate(distinct):
        try:
            values.append(parameter.check(cell.strip() if isinstance(cell, str) else cell))
        except InputError as error:
            raise InputError(f"data row {np.argmax(codes == code) + 1}: {error}") from None
    return np.array([*values, blank])[codes]

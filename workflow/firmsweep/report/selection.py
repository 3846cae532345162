"""The numbers that a figure or a table of the study asks for, with the words that must go with them."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from firmkernels.errors import InputError, respelled
from firmsweep.core.spec import Study, at
from firmsweep.io.captions import (
    assignments,
    is_difference,
    listing,
    percent_unit,
    sentences,
    value_text,
    with_unit,
)
from firmsweep.report.choices import check_size, choose, places_of
from firmsweep.report.sources import open_source
from firmsweep.report.spec import Chosen, TableSpec

_MOST_VALUES = 2_000_000
_PER_CENT = {"1": "%", "1/year": "% a year"}
_POINTS = {"1": "percentage points", "1/year": "points a year"}


class Selection:
    def __init__(self, spec: Chosen, study: Study) -> None:
        source = open_source(study, *spec.source, for_table=isinstance(spec, TableSpec))
        self.spec, self.shape = spec, source.shape()
        self.choice = choice = choose(spec, self.shape)
        self.data = source.data.assign_coords({axis: source.data[axis] for axis in self.shape.axes})
        with at("slice"):
            for name, wanted in choice.slice.items():
                places_of(name, wanted, source.data[name].to_numpy().tolist())
                try:
                    places = places_of(name, wanted, self.data[name].to_numpy().tolist())
                except InputError:
                    raise InputError(f"no point has all of these values of {listing(choice.slice)}") from None
                self.data = self.data.isel({self.data[name].dims[0]: places})
        if (size := max(self.data[name].size for name in choice.results)) > _MOST_VALUES:
            raise InputError(f"this has {size:,} values, and the limit is {_MOST_VALUES:,}: take a `slice`")
        check_size(choice, {name: len(self.values_of(name)) for name in choice.shown})
        self._labels = {
            respelled(name, {*choice.results, *choice.shown}): text for name, text in spec.labels.items()
        }
        note, self.warnings = source.caveats(self.data, choice.results)
        axes = {str(axis) for name in choice.results for axis in self.data[name].dims}
        self.held = {
            name: self.values_of(name)[0]
            for name in (*self.shape.axes, *self.shape.parameters)
            if self.data[name].dims[0] in axes and name not in choice.shown and len(self.values_of(name)) == 1
        }
        if isinstance(self.held.get("point"), str):  # the note defines a named point
            self.held = {
                name: value for name, value in self.held.items() if name not in self.shape.parameters
            }
        others = [
            name
            for name, axis in self.shape.parameters.items()
            if axis in axes
            and axis not in choice.shown
            and name not in choice.shown
            and len(self.values_of(name)) > 1
        ]
        self.is_scatter = bool(others)
        renamed = (f"{text} is {name}" for name, text in self._labels.items() if name in choice.results)
        self.note = sentences(
            f"At {assignments({self.name_of(name): value for name, value in self.held.items()})}"
            * bool(self.held),
            f"The points also differ in {listing(others)}" * bool(others),
            *renamed,
            note,
        )

    def values_of(self, name: str) -> list[Any]:
        """The distinct values of an axis or a parameter, in the order of the study or of the slice."""
        return list(pd.unique(self.data[name].to_numpy().ravel()).tolist())

    def frame(self, result: str, unique: bool) -> pd.DataFrame:
        """A row for each number: a column for all that is shown, and `_value`, `_failed`, `_warned` and any band."""
        values, factor = self.data[result], 100 if self._is_scaled(result) else 1
        columns = {name: self.data[name] for name in self.choice.shown} | {"_value": factor * values}
        columns |= {
            end: factor * self.data[result + end] for end in ("_lower", "_upper") if result + end in self.data
        }
        for column, name, fine in (("_failed", "status", "ok"), ("_warned", "warning", "")):
            texts = self.data.get(f"{result}_{name}", self.data.get(name))
            applies = (
                texts is not None and {*texts.dims} <= {*values.dims} and result not in self.shape.parameters
            )
            columns[column] = xr.DataArray(texts != fine if applies else False)
        frame = pd.DataFrame({name: _spread(column, values) for name, column in columns.items()})
        shown = self.choice.shown
        if unique and (repeats := frame.duplicated(shown) if shown else pd.Series(frame.index > 0)).any():
            where = assignments(
                frame.loc[repeats, shown].head(1).to_dict("records")[0] if shown else self.held
            )
            raise InputError(f"several points have {where}: tell them apart by `point`, or take a `slice`")
        return frame

    def _is_scaled(self, name: str) -> bool:
        return self.spec.percent and name in self.choice.results

    def name_of(self, name: str) -> str:
        return self._labels.get(name) or str(self.data[name].attrs.get("title", name))

    def unit_of(self, name: str) -> str:
        about = self.data[name].attrs
        unit = about.get("units", "1")
        if not self._is_scaled(name):
            return str(unit)
        units = _POINTS if is_difference(name, about) else _PER_CENT
        return percent_unit(name, about) or units.get(unit, f"hundredths of {unit}")

    def label_of(self, name: str) -> str:
        return with_unit(self.name_of(name), self.unit_of(name))

    def value_label(self, value: Any) -> str:
        return self._labels.get(value, value) if isinstance(value, str) else value_text(value, digits=12)

    def key_of(self, name: str, value: Any) -> str:
        """Names, such as those of models and classes, speak for themselves."""
        speaks = isinstance(value, str) and (name in ("point", "model", "case") or name.endswith("_class"))
        return self.value_label(value) if speaks else f"{self.name_of(name)} = {self.value_label(value)}"


def _spread(column: xr.DataArray, over: xr.DataArray) -> np.ndarray:
    return np.ravel(
        column.variable.to_base_variable().set_dims(dict(over.sizes)).transpose(*over.dims).to_numpy()
    )

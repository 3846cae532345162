"""Selecting from a store by value, range and result, reading only the chunks that are needed."""

import math
import operator
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from firmkernels.errors import InputError, respelled, unknown
from firmkernels.protocol import STATUSES

_BLOCK_ROWS = 500_000
_ORDERINGS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Condition:
    name: str
    relation: str
    text: str

    @classmethod
    def parse(cls, word: str) -> "Condition":
        if not (match := re.fullmatch(r"\s*([\w.]+)\s*(<=|>=|!=|==?|<|>)\s*(.*?)\s*", word)):
            raise InputError(f"expected NAME=VALUE, NAME=A,B, NAME=LOW:HIGH or NAME>VALUE, not '{word}'")
        return cls(match[1], match[2].replace("==", "="), match[3])

    def holds(self, values: np.ndarray, on_axis: bool = False) -> np.ndarray:
        """On an axis, a value that is absent is a mistake, not an empty answer."""
        if self.relation in _ORDERINGS:
            return np.asarray(_ORDERINGS[self.relation](self._numeric(values), self._number(self.text)))
        if ":" in self.text and values.dtype.kind in "iuf":
            low, high = self.text.split(":", 1)
            found = (values >= self._number(low or "-inf")) & (values <= self._number(high or "inf"))
        else:
            texts = (
                [self.text]
                if values.dtype.kind in "OUT" and (values == self.text).any()
                else self.text.split(",")
            )
            found = np.logical_or.reduce([self._equals(values, text.strip(), on_axis) for text in texts])
        return np.asarray(~found if self.relation == "!=" else found)

    def _equals(self, values: np.ndarray, text: str, on_axis: bool) -> np.ndarray:
        if values.dtype.kind in "OUT":
            if on_axis and not (values == text).any():
                raise unknown(f"value of {self.name}", text, np.unique(values).tolist())
            return np.asarray(values == text)
        number = self._number(text)
        found = np.isclose(values.astype(float), number, rtol=1e-12, atol=0)
        if on_axis and not found.any():
            distinct = np.unique(values)
            nearest = np.sort(distinct[np.argsort(np.abs(distinct.astype(float) - number))[:2]])
            raise InputError(
                f"{self.name} = {text} is not on the axis; the nearest are {' and '.join(map(str, nearest))}"
            )
        return found

    def _numeric(self, values: np.ndarray) -> np.ndarray:
        if values.dtype.kind in "OUT":
            raise InputError(f"{self.name} is text, and cannot be compared with {self.relation}")
        return values

    def _number(self, text: str) -> float:
        try:
            return _TRUTH[text.lower()] if text.lower() in _TRUTH else float(text)
        except ValueError:
            raise InputError(f"{self.name} takes a number, not '{text}'") from None


class Query:
    def __init__(self, dataset: xr.Dataset, where: Sequence[str], names: Sequence[str]) -> None:
        self.filters: list[Condition] = []
        dataset, of_trials = _with_trials(dataset)
        for condition in map(Condition.parse, where):
            dataset = self._narrowed(dataset, condition)
        self.dataset = dataset
        self.names = [self._known(name) for name in names] or _default_names(dataset)
        if "allowed" in dataset and "allowed" not in self.names and {*self.names} & {*of_trials}:
            self.names.append("allowed")  # or the best trial could pass for the search's answer

    def warning_names(self) -> list[str]:
        """The variables that hold the warnings of these rows, and were not asked for."""
        dims = {dim for name in self.names for dim in self.dataset[name].dims}
        texts = (name for name in ("warning", "remark") if name in self.dataset and name not in self.names)
        return [name for name in texts if {*self.dataset[name].dims} <= dims]

    def frames(self, also: Sequence[str] = ()) -> Iterator[pd.DataFrame]:
        """The rows that pass, a block at a time."""
        shown = list(dict.fromkeys([*self.names, *also]))
        needed = self.dataset[list(dict.fromkeys([*shown, *(condition.name for condition in self.filters)]))]
        order = [
            dim
            for dim in dict.fromkeys([*needed.attrs.get("design_dims", []), *needed.dims])
            if dim in needed.dims
        ]
        needed = needed.assign_coords({dim: needed[dim] for dim in order})  # blocks keep their positions
        for block in _blocks(needed, order):
            frame = (
                block.to_dataframe(order).reset_index()
                if order
                else pd.DataFrame([{k: v.item() for k, v in block.items()}])
            )
            for condition in self.filters:
                frame = frame[condition.holds(frame[condition.name].to_numpy())]
            yield frame[list(dict.fromkeys([*order, *needed.coords, *shown]))]

    def best(self, name: str, highest: bool, also: Sequence[str] = ()) -> pd.DataFrame:
        """The row with the highest or lowest `name`. Failed points are NaN, and never win."""
        name = self._known(name)
        if self.dataset[name].dtype.kind not in "iuf":
            raise InputError(f"{name} is not a number")
        leaders = (
            frame.dropna(subset=name).sort_values(name, ascending=not highest, kind="stable").head(1)
            for frame in self.frames([name, *also])
        )
        return pd.concat(leaders).sort_values(name, ascending=not highest, kind="stable").head(1)

    def _known(self, name: str) -> str:
        name = respelled(name, self.dataset.variables)
        if name not in self.dataset.variables:
            raise unknown("variable", name, map(str, self.dataset.variables))
        return name

    def _narrowed(self, dataset: xr.Dataset, condition: Condition) -> xr.Dataset:
        name = respelled(condition.name, [*map(str, dataset.variables), *dataset.attrs])
        condition = replace(condition, name=name)
        is_result = name in dataset.data_vars or (
            name in dataset and name in dataset.attrs.get("results", ())
        )
        if not is_result and (name in dataset.coords or name in dataset.dims):
            chosen = np.flatnonzero(
                condition.holds(dataset[name].to_numpy(), on_axis=condition.relation == "=")
            )
            if not chosen.size:
                values = dataset[name].to_numpy()
                raise InputError(
                    f"no {name} is {condition.relation} {condition.text}; it runs from {values.min()} to {values.max()}"
                )
            return dataset.assign_coords({name: dataset[name]}).isel({dataset[name].dims[0]: chosen})
        if is_result:
            if name == "status" and "design_dims" in dataset.attrs:
                condition.holds(np.array(STATUSES), on_axis=True)  # names a misspelt one
            self.filters.append(condition)
        elif name not in dataset.attrs.get("base_point", {}):
            raise unknown("axis or variable", name, map(str, [*dataset.dims, *dataset.variables]))
        elif not condition.holds(np.array([dataset.attrs[name]]))[0]:
            raise InputError(
                f"{name} is not an axis of this sweep: it is {dataset.attrs[name]} at every point"
            )
        return dataset


def _with_trials(dataset: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """A search's store with a variable for each instrument and each result of its trials, and their names."""
    if dataset.attrs.get("kind") != "searches" or "curve" not in dataset:
        return dataset, []
    columns = {
        str(name): dataset[variable].sel({dim: name}, drop=True)
        for variable, dim in (("curve", "result"), ("tried", "instrument"))
        for name in (dataset[dim].to_numpy() if variable in dataset else ())
        if name not in dataset.variables
    }
    return dataset.assign(columns), list(columns)


def _default_names(dataset: xr.Dataset) -> list[str]:
    """A sweep's scalar results, a search's aim and limits, or else what shares the store's main dimensions."""
    if about := dataset.attrs.get("search"):
        limited = (
            str(limit).split()[0] for limit in dataset.coords.get("limit", xr.DataArray([])).to_numpy()
        )
        wanted = [
            *(about["lever"].split(", ") if "tried" in dataset else ()),
            about["result"],
            *limited,
            "status",
        ]
        return [name for name in dict.fromkeys(wanted) if name in dataset]
    names = [str(name) for name in dataset.attrs.get("results", dataset.data_vars) if name in dataset]
    if not names:
        raise InputError(f"choose one with --group: {', '.join(dataset.attrs.get('exhibits', []))}")
    main = next((name for name in ("status", "estimate", "coef") if name in names), names[0])
    return [name for name in names if dataset[name].dims == dataset[main].dims]


def _blocks(dataset: xr.Dataset, order: Sequence[Any]) -> Iterator[xr.Dataset]:
    rows = math.prod(dataset.sizes[dim] for dim in order)
    if rows <= _BLOCK_ROWS:
        yield dataset
        return
    dim = next(dim for dim in order if dataset.sizes[dim] > 1)
    step = max(1, _BLOCK_ROWS * dataset.sizes[dim] // rows)
    for start in range(0, dataset.sizes[dim], step):
        yield from _blocks(dataset.isel({dim: slice(start, start + step)}), order)

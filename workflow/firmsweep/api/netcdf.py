"""Saving our Datasets as netCDF, which has no nested attributes.

A subclass of Dataset could do this without touching xarray, but `xarray.testing` would then refuse to compare it
with a store. So `to_netcdf` is wrapped, and acts only on a Dataset that has our attributes.
"""

import json
from functools import cache, wraps
from numbers import Number
from typing import Any

import numpy as np
import xarray as xr


@cache
def let_ours_be_saved() -> None:
    save = xr.Dataset.to_netcdf

    @wraps(save)
    def to_netcdf(dataset: xr.Dataset, *args: Any, **keys: Any) -> Any:
        is_ours = "code_hash" in dataset.attrs and not {"model", "kind"}.isdisjoint(dataset.attrs)
        return save(_flattened(dataset) if is_ours else dataset, *args, **keys)

    xr.Dataset.to_netcdf = to_netcdf  # type: ignore[method-assign, assignment]


def _flattened(dataset: xr.Dataset) -> xr.Dataset:
    """Lists, mappings and flags among the attributes become JSON."""
    plain = dataset.drop_encoding()
    plain.attrs = {
        name: value
        if isinstance(value, str | Number | np.ndarray) and not isinstance(value, bool)
        else json.dumps(value)
        for name, value in dataset.attrs.items()
    }
    for name, variable in list(plain.variables.items()):
        if variable.dtype.kind in "OT":
            plain[name] = (variable.dims, np.array(variable.to_numpy().tolist(), str), variable.attrs)
    return plain

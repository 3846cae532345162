"""Labelling datasets, from a model's declaration or from a table of variables."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from firmkernels.protocol import Model, Result

if TYPE_CHECKING:
    import xarray as xr


def array_coordinates(model: Model, sizes: Mapping[Any, int]) -> dict[str, Any]:
    coordinates: dict[str, Any] = {
        dim: (dim, np.array(labels)) for dim, labels in model.labels.items() if sizes.get(dim) == len(labels)
    }
    if "year" in sizes:
        coordinates["year"] = ("year", np.arange(sizes["year"]), {"long_name": "years since the news"})
    return coordinates


def attributes_of(result: Result) -> dict[str, str]:
    reason = {"undefined": result.undefined} if result.undefined else {}
    return {"long_name": result.description, "units": result.unit, **reason}


def described(variables: Mapping[str, tuple[Any, Any, str]], coordinates: Mapping[str, Any]) -> "xr.Dataset":
    """A dataset from each variable's dimensions, values and meaning."""
    import xarray as xr

    labelled = {
        name: (dims, data, {"long_name": meaning}) for name, (dims, data, meaning) in variables.items()
    }
    return xr.Dataset(labelled, coordinates)

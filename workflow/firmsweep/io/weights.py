"""Trained arrays in Zarr."""

import hashlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from firmkernels.errors import InputError
from firmsweep.io.stores import open_store, write_store


def write_weights(arrays: Mapping[str, Any], path: Path, attributes: Mapping[str, Any]) -> None:
    digest, dataset = hashlib.sha256(), xr.Dataset()
    for name in sorted(arrays):
        values = np.asarray(arrays[name], dtype=float)
        digest.update(f"{name}{values.shape}".encode() + values.tobytes())
        dataset[name] = ([f"{name}_{axis}" for axis in range(values.ndim)], values)
    write_store(dataset.assign_attrs(attributes, weights_hash=digest.hexdigest()[:16]), path)


def weights_hash(path: Path) -> str:
    attributes = open_store(path).attrs
    if "weights_hash" not in attributes:
        raise InputError(f"{path} is not a trained network")
    return str(attributes["weights_hash"])


def read_weights(path: Path) -> dict[str, np.ndarray]:
    return _read(path.absolute(), weights_hash(path))


@lru_cache(maxsize=4)
def _read(path: Path, _content: str) -> dict[str, np.ndarray]:
    return {str(name): values.to_numpy() for name, values in open_store(path).items()}

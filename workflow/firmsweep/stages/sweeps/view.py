"""A sweep's store as a reader sees it."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from firmsweep.io.captions import percent_unit, with_unit
from firmsweep.io.stores import open_store

_HEADLINES = ("welfare_gain", "growth_effect", "output_effect", "growth", "output")
_MOST_POINTS_HELD = 100_000
_ROUNDING_ERROR = 1e-9


class SweepView:
    def __init__(self, path: Path) -> None:
        self.store = open_store(path)
        if self.store["status"].size <= _MOST_POINTS_HELD:
            for name in (name for name in ("status", "warning", *_HEADLINES) if name in self.store):
                self.store[name].load()  # each is read many times
        self.dims: list[str] = self.store.attrs["design_dims"]
        self.is_grid = self.dims != ["point"]
        names = self.store.attrs["results"]
        plain = [n for n in names if not (n.endswith(("_lower", "_upper")) and n[:-6] in names)]
        numeric = [name for name in plain if self.store[name].dtype.kind == "f"]
        scalars = [name for name in numeric if self.store[name].ndim == len(self.dims)]
        sample = self.thinned(2000, 50)
        known = [name for name in _HEADLINES if name in scalars and sample[name].notnull().any()]
        telling = [name for name in known if _tells(name, sample[name])]
        self.scalars = list(dict.fromkeys([*(telling or known), *scalars]))
        self.arrays = [name for name in numeric if name not in scalars]
        varied = [str(name) for name, values in self.store.coords.items() if values.dims == ("point",)]
        self.parameters = self.dims if self.is_grid else [name for name in varied if name != "point"]
        if not self.is_grid and self.store["point"].dtype.kind in "OUT":
            self.parameters.insert(0, "point")

    def thinned(self, most_points: int, longest_axis: int) -> xr.Dataset:
        """Evenly spread positions along each axis, with both ends kept."""
        lengths = [min(self.store.sizes[dim], longest_axis) for dim in self.dims]
        while math.prod(lengths) > max(most_points, 1):
            longest = int(np.argmax(lengths))
            lengths[longest] -= max(1, lengths[longest] // 10)
        return self.store.isel(
            {dim: evenly_spaced(self.store.sizes[dim], n) for dim, n in zip(self.dims, lengths, strict=True)}
        )

    def label(self, name: Any) -> str:
        return with_unit(str(name), self.store[name].attrs.get("units", "1"))

    def readable(self, name: str) -> tuple[int, str]:
        """A factor for a result, and the unit that it then has: per cent where that is known to make sense."""
        unit = percent_unit(name, self.store[name].attrs)
        return (100, unit) if unit else (1, self.store[name].attrs.get("units", "1"))

    def naming(self) -> list[str]:
        """The coordinates that say which point is meant."""
        return self.dims if self.is_grid else ["point"] if "point" in self.parameters else self.parameters


def _tells(name: str, values: xr.DataArray) -> bool:
    """An effect is news unless it is zero, and a level only if it moves."""
    size = abs(values).max() if name.endswith(("_gain", "_effect")) else values.max() - values.min()
    return bool(size > _ROUNDING_ERROR)


def evenly_spaced(length: int, count: int) -> np.ndarray:
    return np.unique(np.linspace(0, length - 1, min(count, length)).round().astype(int))

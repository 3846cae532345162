"""Exhibits in Zarr: a group each, with numbers in arrays and the layout in an attribute."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from firmkernels.exhibits import Exhibit, Figure, Plot, Published, Series, Surface, Table
from firmsweep.io.stores import open_store, write_store

_ARRAY_FIELDS = ("x", "y", "z", "lower", "upper")


def write_exhibits(exhibits: Mapping[str, Exhibit], path: Path, attributes: Mapping[str, Any]) -> None:
    """`xarray.open_zarr(path, group=NAME)` then gives an exhibit's `table_0`, `table_1` and so on."""
    root = xr.Dataset(attrs={**attributes, "exhibits": list(exhibits)})
    write_store(root, path, {name: _as_dataset(exhibit) for name, exhibit in exhibits.items()})


def read_exhibits(path: Path) -> dict[str, Exhibit]:
    return {name: _as_exhibit(open_store(path, name).load()) for name in open_store(path).attrs["exhibits"]}


def _as_dataset(exhibit: Exhibit) -> xr.Dataset:
    dataset = xr.Dataset()
    layout = asdict(exhibit)
    for number, table in enumerate(layout.pop("tables")):
        name = f"table_{number}"
        values = np.asarray(table["values"], dtype=float).reshape(len(table["rows"]), len(table["columns"]))
        labels = [
            (f"{name}_{side}", [str(label) for label in table[f"{side}s"]]) for side in ("row", "column")
        ]
        dataset[name] = xr.DataArray(
            values, labels, attrs={"long_name": table["title"], "note": table["note"]}
        )
    # All curves share one array, since a file for each would make a store slow to write and to read.
    numbers: list[np.ndarray] = [np.empty(0)]
    for plot in (plot for figure in layout["figures"] for plot in figure["plots"]):
        for drawn in filter(None, (*plot["series"], plot["surface"])):
            for field in (field for field in _ARRAY_FIELDS if drawn.get(field) is not None):
                values = np.asarray(drawn[field], dtype=float)
                drawn[field] = {"start": sum(map(len, numbers)), "shape": values.shape}
                numbers.append(values.ravel())
    dataset["figure_values"] = ("figure_value", np.concatenate(numbers))
    return dataset.assign_attrs(layout, tables=len(exhibit.tables))


def _as_exhibit(dataset: xr.Dataset) -> Exhibit:
    numbers = dataset["figure_values"].to_numpy()

    def array(start: int, shape: list[int]) -> np.ndarray:
        return numbers[start : start + int(np.prod(shape))].reshape(shape)

    def filled(drawn: dict[str, Any]) -> dict[str, Any]:
        return {
            key: array(**value) if key in _ARRAY_FIELDS and value else value for key, value in drawn.items()
        }

    def plot(fields: dict[str, Any]) -> Plot:
        series = [Series(**filled(one)) for one in fields["series"]]
        surface = Surface(**filled(fields["surface"])) if fields["surface"] else None
        return replace(Plot(**fields), series=series, surface=surface)

    def table(values: xr.DataArray) -> Table:
        rows, columns = (values[dim].to_numpy().tolist() for dim in values.dims)
        return Table(values.attrs["long_name"], rows, columns, values.to_numpy(), values.attrs["note"])

    layout = dataset.attrs
    return Exhibit(
        layout["title"],
        [table(dataset[f"table_{number}"]) for number in range(layout["tables"])],
        [Figure(**figure | {"plots": list(map(plot, figure["plots"]))}) for figure in layout["figures"]],
        [Published(**fields) for fields in layout["published"]],
        layout["notes"],
    )

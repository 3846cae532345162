"""Zarr stores that plain `xarray.open_zarr` opens without a warning."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import zarr

from firmkernels.errors import InputError
from firmsweep.io.atomic import replacing
from firmsweep.io.contents import list_files, lost_files

if TYPE_CHECKING:  # a sweep writes its store without xarray, which takes half a second to import
    import xarray as xr

FORMAT_VERSION = 1
_RECORDED_PACKAGES = ("firmsweep", "numpy", "numba", "scipy", "pandas", "xarray", "zarr")


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in _RECORDED_PACKAGES}


def provenance(kind: str, code_hash: str) -> dict[str, Any]:
    """The attributes that every store carries."""
    return {"format_version": FORMAT_VERSION, "kind": kind, "code_hash": code_hash, "versions": _versions()}


def write_store(dataset: xr.Dataset, path: Path, groups: Mapping[str, xr.Dataset] | None = None) -> None:
    """Write a dataset that fits in memory, and any named groups below it. Give it `provenance` first."""
    with drafting_store(path) as draft:
        write_group(dataset, draft)
        for name, group in (groups or {}).items():
            write_group(group, draft, name)


@contextmanager
def drafting_store(path: Path) -> Iterator[Path]:
    """Yield a folder to fill; it is then consolidated and renamed to `path`."""
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Consolidated metadata is currently not part")
        yield draft
        zarr.consolidate_metadata(draft)
        list_files(draft)


def write_group(dataset: xr.Dataset, folder: Path, group: str | None = None) -> None:
    dataset = dataset.drop_encoding().copy()
    dataset.attrs = as_json(dataset.attrs)
    encoding = {}
    for name, variable in list(dataset.variables.items()):
        if variable.dtype.kind in "OUT":  # fixed-width text has no stable Zarr type
            dataset[name] = (variable.dims, variable.to_numpy().astype(object), variable.attrs)
            encoding[name] = {"dtype": str} if variable.size == 0 else {}
    dataset.to_zarr(folder, group=group, mode="a", zarr_format=3, consolidated=False, encoding=encoding)


def open_store(path: Path, group: str | None = None) -> xr.Dataset:
    """Open a store lazily, without Dask: indexing reads only the chunks that it touches."""
    import xarray as xr

    if not (path / "zarr.json").is_file():
        raise InputError(f"{path} is not a finished Zarr store")
    if lost := lost_files(path):
        raise InputError(
            f"{path} is damaged: {len(lost):,} of its files are lost or cut, such as {lost[0]}. "
            "`snakemake` rebuilds a study's stores, and reuses their finished points"
        )
    dataset = xr.open_dataset(path, engine="zarr", group=group, chunks=None, decode_timedelta=False)
    if dataset.attrs.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer firmsweep: upgrade to read it")
    return dataset


def check_replaceable(path: Path) -> None:
    """Writing a store replaces what is at its path, which must never be a user's other files."""
    if path.exists() and not (path / "zarr.json").is_file() and (path.is_file() or any(path.iterdir())):
        raise InputError(f"{path} exists and is not a Zarr store, so it will not be replaced")


def as_json(attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return dict(json.loads(json.dumps(dict(attributes), default=plain)))

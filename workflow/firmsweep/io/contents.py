"""A store's list of its own files, by which a lost or cut chunk is noticed. Zarr would read it as NaN.

The list is in the store's top `zarr.json`, without which nothing opens. This module imports nothing heavy.
"""

import json
from pathlib import Path

# xarray hides attributes that start with _nc, so a user's copy of part of a store does not inherit this list.
_KEY = "_nc_firmsweep_files"


def list_files(store: Path) -> None:
    """The last step in writing a store."""
    top = store / "zarr.json"
    metadata = json.loads(top.read_text())
    files = (file for file in sorted(store.rglob("*")) if file.is_file())
    files = (
        file for file in files if file.suffix != ".partial"
    )  # of a task that is running for a second time
    # Metadata may be edited, so only its presence counts.
    sizes = {
        file.relative_to(store).as_posix(): 0 if file.name == top.name else file.stat().st_size
        for file in files
    }
    metadata["attributes"][_KEY] = sizes
    top.write_text(json.dumps(metadata, indent=2))


def lost_files(store: Path) -> list[str]:
    """Those that are gone, or not of the size that was written. Stores of the first release list none."""
    try:
        sizes = json.loads((store / "zarr.json").read_bytes())["attributes"].get(_KEY, {})
    except (OSError, ValueError, KeyError):
        return ["zarr.json"]
    return [name for name, size in sizes.items() if not _has_size(store / name, size)]


def _has_size(file: Path, size: int) -> bool:
    try:
        return file.stat().st_size == size if size else file.stat().st_size > 0
    except OSError:
        return False

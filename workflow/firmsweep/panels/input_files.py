"""The files beside a panel, such as deflators and patents: declaring them, and finding the user's."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from firmkernels.errors import InputError, unknown
from firmsweep.panels.plugins import load, names_in

INPUTS = "firmsweep.panels.inputs"
_SUFFIXES = r"(\.(csv|tsv|txt|xlsx?|dta|sas7bdat|parquet))?(\.(gz|zip))?"


@dataclass(frozen=True)
class Input:
    name: str
    meaning: str
    read: Callable[..., Any]  # (path, name) -> what recipes use
    simulate: Callable[..., Any] | None  # (world, name) -> a DataFrame in the real file's layout
    stems: tuple[str, ...] = ()  # patterns of other file names that it has in a folder, the best first


@cache
def known_inputs() -> dict[str, Input]:
    modules = (load(INPUTS, name, "input") for name in names_in(INPUTS))
    return {item.name: item for module in modules for item in module.INPUTS}


def locate(inputs: Path | Mapping[str, Path] | None) -> dict[str, Path]:
    """Each input's file, from a mapping or from a folder in which the files have their usual names."""
    if not isinstance(inputs, Path):
        for name in inputs or {}:
            if name not in known_inputs():
                raise unknown("input", name, known_inputs())
        return dict(inputs or {})
    if not inputs.is_dir():
        raise InputError(f"there is no folder {inputs} (paths start at {Path.cwd()})")
    files = sorted(file for file in inputs.iterdir() if file.is_file())
    return {name: file for name, item in known_inputs().items() if (file := named(item, files))}


def named(item: Input, files: list[Path]) -> Path | None:
    for stem in (item.name, *item.stems):
        found = [file for file in files if re.fullmatch(f"(?:{stem}){_SUFFIXES}", file.name, re.IGNORECASE)]
        if len(found) > 1:
            raise InputError(f"both {found[0]} and {found[1]} could be the input {item.name}: move one away")
        if found:
            return found[0]
    return None

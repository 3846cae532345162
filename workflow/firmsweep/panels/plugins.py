"""Finding a recipe, an estimator or an analysis by the name of its module."""

import importlib
import pkgutil
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from firmkernels.errors import InputError, unknown

M = TypeVar("M", bound=BaseModel)


def names_in(package: str) -> list[str]:
    """The modules of a package, without importing them. Those that start with `_` are shared helpers."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return sorted(module.name for module in found if not module.name.startswith("_"))


def load(package: str, name: str, kind: str) -> ModuleType:
    if name not in names_in(package):
        raise unknown(kind, name, names_in(package))
    return importlib.import_module(f"{package}.{name}")


def source_files(module: ModuleType) -> list[Path]:
    """The file of a module, or all those of a package."""
    file = Path(str(module.__file__))
    return sorted(file.parent.rglob("*.py")) if file.name == "__init__.py" else [file]


def validated(model: type[M], values: Mapping[str, Any], kind: str) -> M:
    """`model(**values)`, with the first mistake worded as an InputError."""
    for key in values:
        if key not in model.model_fields:
            raise unknown(kind, key, model.model_fields)
    try:
        return model(**values)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        cause = "this key is required" if first["type"] == "missing" else first["msg"]
        raise InputError(f"{place}: " * bool(place) + cause.removeprefix("Value error, ")) from None

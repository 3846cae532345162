"""Calling a user's plain functions, so that a mistake in one is reported at its line."""

import linecache
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from firmkernels.errors import InputError, unknown


class Named:
    """Values as attributes, as `s`, `x`, `p` and `total` are."""

    def __init__(self, kind: str, values: Mapping[str, Any], /) -> None:
        self.__dict__.update(values, _kind=kind)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise unknown(self._kind, name, (each for each in vars(self) if each != "_kind"))


def record(values: Mapping[str, Any]) -> Any:
    """The numbers among `values`, as compiled code takes them."""
    kinds = {bool: "?", int: "i8"}
    numbers = {name: value for name, value in values.items() if not isinstance(value, str)}
    layout = np.dtype([(name, kinds.get(type(value), "f8")) for name, value in numbers.items()], align=True)
    return np.array([tuple(numbers.values())], layout)[0]


def called(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        raise mistake(function, error) from None


def mistake(function: Callable[..., Any], error: Exception) -> InputError:
    """The error, at the last line of the function's own file that it passed through."""
    file = getattr(getattr(function, "__code__", None), "co_filename", "")
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return pointing_at(function, cause, lines[-1] if lines else None)


def pointing_at(function: Any, cause: str, line: int | None = None) -> InputError:
    if not hasattr(function, "__code__"):
        return InputError(cause)
    file, line = function.__code__.co_filename, line or function.__code__.co_firstlineno
    text = linecache.getline(file, line).strip()
    return InputError(f"{Path(file).name}, line {line}: {cause}" + (f"\n    {text}" if text else ""))

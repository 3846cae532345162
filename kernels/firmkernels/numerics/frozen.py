"""What numba freezes into a kernel: its code, the globals that it reads, and the same for all that it calls.

A user's constants may come from a data file, or from a module that no import statement reveals.
"""

import dis
import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = ("builtins", "math", "numba", "numpy", "scipy")


def frozen_digest(function: FunctionType) -> str:
    text = "\n".join(_described(function, (), set()))
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


def _described(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[str]:
    """`names` are those that the calling code uses, which may be attributes of `value`."""
    value = getattr(value, "py_func", value) if callable(value) else value
    if isinstance(value, FunctionType | ModuleType):
        module = value.__name__ if isinstance(value, ModuleType) else str(value.__module__)
        yield value.__name__
        if module.partition(".")[0] not in _LIBRARIES and (value, names) not in seen:
            seen.add((value, names))
            yield from (
                _members(vars(value), names, seen) if isinstance(value, ModuleType) else _body(value, seen)
            )
    elif isinstance(value, np.ndarray | np.generic):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, tuple):
        yield repr(getattr(value, "_fields", len(value)))
        for item in value:
            yield from _described(item, names, seen)
    elif isinstance(value, bool | int | float | complex | str | bytes):
        yield repr(value)
    else:
        yield repr(list(value.__members__.items())) if hasattr(value, "__members__") else type(value).__name__


def _body(function: FunctionType, seen: set[Any]) -> Iterator[str]:
    yield from _described(function.__defaults__, (), seen)
    if function.__module__.startswith("firmkernels."):  # its constants are in code that is hashed already
        yield function.__qualname__
        return
    steps = list(_steps(function.__code__))
    yield repr(steps)
    names = tuple(dict.fromkeys(argument for _, argument in steps if isinstance(argument, str)))
    yield from _members(function.__globals__, names, seen)
    for cell in function.__closure__ or ():
        yield from _described(cell.cell_contents, names, seen)


def _members(space: dict[str, Any], names: tuple[str, ...], seen: set[Any]) -> Iterator[str]:
    for name in names:
        if name in space:
            yield name
            yield from _described(space[name], names, seen)


def _steps(code: CodeType) -> Iterator[tuple[str, Any]]:
    """The instructions, without line numbers or a docstring."""
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from _steps(step.argval)
        else:
            yield (
                step.opname,
                sorted(map(repr, step.argval)) if isinstance(step.argval, frozenset) else step.argval,
            )

"""Compiling the search around a user's `period`.

The loop is written once and copied for each model, with `period` among the copy's globals. Every copy is named
after a digest of all that is compiled into it. The name keys the cache on disk, and it keeps two models' machine
code apart in one process, where numba links by name.
"""

import dis
import hashlib
import re
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType
from typing import Any

import numba

from firmkernels.errors import InputError
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.frozen import frozen_digest
from firmkernels.protocol import Point
from firmkernels.toolkit import loops
from firmkernels.toolkit.calling import pointing_at
from firmkernels.toolkit.declaration import Economy, Period

# `frozen_digest` reads the whole of a function unless it lies in one of this package's modules, and numba must
# be able to import the module of whatever it loads.
_HOME = "firmkernels"
_LIBRARIES = ("numba", "numpy", "scipy")
_inlined = numba.njit(forceinline=True, error_model="numpy")
_searches: dict[str, Callable[..., bool]] = {}


def search_of(economy: Economy, point: Point) -> Callable[..., bool]:
    """`loops.decide` for this economy, as its code and the constants that it reads now stand."""
    totals = economy.total_names
    function: Any = getattr(economy.period, "py_func", economy.period)
    names = [*economy.shocks, *(item.name for item in economy.unknowns), *point]
    key = _digest(function, f"{totals} {economy.grid_name} {names}")
    if key not in _searches:
        period = _compiled(function, _packing(totals, key), key, {})
        if not economy.grid:
            period = _inlined(_copy(loops.without_choice, key, period=period))
        _searches[key] = kernel(_copy(loops.decide, key, period=period))
    return _searches[key]


def explained(function: Any, error: Exception) -> InputError:
    """numba's complaint in one line, at the line of the user's that it names."""
    function = getattr(function, "py_func", function)
    if isinstance(error, KeyError):
        uses = (step for step in dis.get_instructions(function) if step.argval == error.args[0])
        line = next((step.positions.lineno for step in uses if step.positions), None)
        return pointing_at(function, f"{error} is no state, unknown or numerical parameter", line)
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    place = re.search(
        rf'File "[^"]*{re.escape(function.__code__.co_filename.split("/")[-1])}", line (\d+)', text
    )
    reasons = (
        line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")
    )
    cause = (
        "this cannot be compiled. Use only numbers, `math` and NumPy's scalar functions, and return a Period "
        f"on every branch ({next(reasons, type(error).__name__)[:120]})"
    )
    return pointing_at(function, cause, int(place[1]) if place else None)


def _copy(function: Any, key: str, **replaced: Any) -> Any:
    copy = FunctionType(
        function.__code__,
        {**function.__globals__, **replaced},
        f"{function.__name__}_{key}",
        function.__defaults__,
        function.__closure__,
    )
    copy.__qualname__ = copy.__name__
    return copy


def _compiled(function: FunctionType, packing: Any, key: str, done: dict[FunctionType, Any]) -> Any:
    """With the plain functions that it calls compiled too."""
    if function not in done:
        copy = _copy(function, f"{len(done)}_{key}", __name__=_HOME)
        done[function] = _inlined(copy)
        for name, helper in _helpers(function):
            copy.__globals__[name] = packing if helper is Period else _compiled(helper, packing, key, done)
    return done[function]


def _packing(totals: tuple[str, ...], key: str) -> Any:
    """`Period` as compiled code sees it: a tuple of floats, in the order of the declared totals."""
    names = ("leave", *totals)
    space: dict[str, Any] = {"__name__": _HOME}
    arguments = ", ".join(f"{name}=0.0" for name in names)
    floats = ", ".join(f"1.0 * {name}" for name in ("payoff", *names))
    exec(f"def Period_{key}(payoff, {arguments}): return ({floats})", space)
    return _inlined(space[f"Period_{key}"])


def _digest(function: FunctionType, context: str) -> str:
    parts, found = [context], [function]
    for each in found:
        found += [helper for _, helper in _helpers(each) if helper not in (Period, *found)]
        parts.append(frozen_digest(_copy(each, "", __name__=_HOME)))
        # That digest reads instructions, which in Python 3.11 do not show the names of keyword arguments.
        for code in _codes(each.__code__):
            keywords = [item for item in code.co_consts if isinstance(item, tuple)]
            parts.append(repr((keywords, code.co_varnames, code.co_code)))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]


def _helpers(function: FunctionType) -> Iterator[tuple[str, Any]]:
    for name in dict.fromkeys(name for code in _codes(function.__code__) for name in code.co_names):
        value = function.__globals__.get(name)
        value = getattr(value, "py_func", value) if callable(value) else value
        if isinstance(value, FunctionType) and str(value.__module__).partition(".")[0] not in _LIBRARIES:
            yield name, value


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)

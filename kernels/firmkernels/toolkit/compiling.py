"""Compiling the loop over states around a user's `period` or `flow`.

The loop is written once and copied for each model, with `period` among the copy's globals. Every copy is named
after a digest of all that is compiled into it. The name keys the cache on disk, and it keeps two models' machine
code apart in one process, where numba links by name.
"""

import dis
import hashlib
import math
import re
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType
from typing import Any

import numba

from firmkernels.errors import InputError
from firmkernels.numerics.compile import kernel
from firmkernels.numerics.frozen import frozen_digest
from firmkernels.protocol import Point
from firmkernels.toolkit import flow_loops, loops
from firmkernels.toolkit.calling import pointing_at
from firmkernels.toolkit.declaration import Economy, Flow, Jump, Period

# `frozen_digest` reads the whole of a function unless it lies in one of this package's modules, and numba must
# be able to import the module of whatever it loads.
_HOME = "firmkernels"
_LIBRARIES = ("numba", "numpy", "scipy")
_inlined = numba.njit(forceinline=True, error_model="numpy")
_loops: dict[str, Callable[..., bool]] = {}
_RETURNED = (Period, Flow, Jump)


def loop_of(economy: Economy, point: Point) -> Callable[..., bool]:
    """`loops.decide` or `flow_loops.tabulate`, as this economy's code and the constants that it reads now stand."""
    function: Any = economy.function
    jumps = [item.name for item in economy.jumps]
    names = [*economy.shocks, *economy.price_names, *point]
    key = _digest(function, f"{economy.kind} {economy.given_names} {jumps} {economy.grid_name} {names}")
    if key not in _loops:
        period = _compiled(function, key, _packings(economy, key))
        if not (economy.grid or economy.is_continuous):
            period = _inlined(_copy(loops.without_choice, key, period=period))
        loop = flow_loops.tabulate if economy.is_continuous else loops.decide
        _loops[key] = kernel(_copy(loop, key, period=period))
    return _loops[key]


def explained(economy: Economy, error: Exception) -> InputError:
    """numba's complaint in one line, at the line of the user's that it names."""
    function: Any = economy.function
    if isinstance(error, KeyError):
        cause = f"{error} is no state, unknown or numerical parameter"
        for each in _with_helpers(function):
            for step in dis.get_instructions(each):
                if step.argval == error.args[0] and step.opname == "LOAD_ATTR" and step.positions:
                    return pointing_at(each, cause, step.positions.lineno)
        return pointing_at(function, cause)
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    place = re.search(
        rf'File "[^"]*{re.escape(function.__code__.co_filename.split("/")[-1])}", line (\d+)', text
    )
    reasons = (
        line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")
    )
    cause = (
        "this cannot be compiled. Use only numbers, `math` and NumPy's scalar functions, and return a "
        f"{economy.kind} on every branch ({next(reasons, type(error).__name__)[:120]})"
    )
    dotted = re.search(r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'", text)
    if dotted and _is_helper(getattr(sys.modules.get(dotted[2]), dotted[1], None)):
        cause = f"a helper must be called by its own name: write `from {dotted[2]} import {dotted[1]}`"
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


def _compiled(function: FunctionType, key: str, done: dict[Any, Any]) -> Any:
    """With the plain functions that it calls compiled too."""
    if function not in done:
        copy = _copy(function, f"{len(done)}_{key}", __name__=_HOME)
        done[function] = _inlined(copy)
        for name, helper in _helpers(function):
            copy.__globals__[name] = _compiled(helper, key, done)
    return done[function]


def _packings(economy: Economy, key: str) -> dict[Any, Any]:
    """`Period`, or `Flow` and `Jump`, as compiled code sees them: tuples of floats, in the declared order."""

    def packing(name: str, arguments: list[str], numbers: list[str]) -> Any:
        space: dict[str, Any] = {"__name__": _HOME, "inf": math.inf}
        floats = ", ".join(f"1.0 * {number}" for number in numbers)
        exec(f"def {name}_{key}({', '.join(arguments)}): return ({floats})", space)
        return _inlined(space[f"{name}_{key}"])

    jumps, fields = [item.name for item in economy.jumps], flow_loops.JUMP._fields
    plain = ["leave", "drift"] if economy.is_continuous else ["leave"]
    plain += [name for name in economy.given_names if name not in jumps]
    never = tuple(map(float, Jump()))
    arguments = ["payoff", *(f"{name}=0.0" for name in plain), *(f"{name}={never}" for name in jumps)]
    numbers = ["payoff", *plain, *(f"{name}[{i}]" for name in jumps for i in range(len(fields)))]
    return {
        Flow if economy.is_continuous else Period: packing(economy.kind, arguments, numbers),
        Jump: packing(
            "Jump", [f"{name}={value}" for name, value in zip(fields, never, strict=True)], [*fields]
        ),
    }


def _with_helpers(function: FunctionType) -> list[FunctionType]:
    found = [function]
    for each in found:
        found += [helper for _, helper in _helpers(each) if helper not in (*_RETURNED, *found)]
    return found


def _digest(function: FunctionType, context: str) -> str:
    parts = [context]
    for each in _with_helpers(function):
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
        if _is_helper(value):
            yield name, value


def _is_helper(value: Any) -> bool:
    return isinstance(value, FunctionType) and str(value.__module__).partition(".")[0] not in _LIBRARIES


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)

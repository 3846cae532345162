"""Checking what a figure or a table asks for against what its source holds.

Every axis of a result must be shown or held at a value: nothing is ever averaged over, or picked, for the user.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from firmkernels.errors import InputError, respelled, unknown
from firmsweep.core.spec import Study, at
from firmsweep.io.captions import value_text
from firmsweep.report.shapes import Shape, planned_shape
from firmsweep.report.spec import CHOSEN_SECTIONS, Chosen, FigureSpec, TableSpec

MOST_COLOURS, MOST_PANELS, MOST_CELLS = 16, 12, 10_000
_OWN_TABLES = ("provenance", "scoreboard")


@dataclass
class Choice:
    """A checked request, in the source's own spelling."""

    results: list[str]
    roles: dict[str, list[str]]  # what each key shows, such as {"x": ["subsidy"], "colour": []}
    slice: dict[str, list[Any]]

    @property
    def shown(self) -> list[str]:
        return [name for names in self.roles.values() for name in names]


def check_chosen(study: Study) -> None:
    for section in CHOSEN_SECTIONS:
        for name, spec in study.section(section).items():
            with at(section, name):
                if section == "tables" and name in _OWN_TABLES:
                    raise InputError("the report has a table of its own with this name: choose another")
                for regression in getattr(spec, "regressions", ()):
                    study.spec("regressions", regression)
                if not getattr(spec, "regressions", ()):
                    source_section, source = spec.source
                    choose(spec, planned_shape(study, source_section, source, section == "tables"))


def choose(spec: Chosen, shape: Shape) -> Choice:
    choice = _of_figure(spec, shape) if isinstance(spec, FigureSpec) else _of_table(spec, shape)
    for name in (name for name in choice.shown if choice.shown.count(name) > 1):
        raise InputError(f"{name} is shown twice")
    _check_slice(choice, shape)
    for result in choice.results:
        _check_axes(result, choice, shape)
    _check_labels(spec.labels, choice, shape)
    check_size(choice, {name: _count(name, choice, shape) for name in choice.shown})
    return choice


def _check_labels(labels: Mapping[str, str], choice: Choice, shape: Shape) -> None:
    axes = [shape.axes.get(name, ()) for name in choice.shown]
    if None in axes:  # their values, which may be among the labels, are not known yet
        return
    values = (value for axis in axes for value in axis or () if isinstance(value, str))
    names = {*choice.results, *choice.shown, *choice.slice, *values}
    for name in (name for name in labels if respelled(name, names) not in names):
        with at("labels"):
            raise unknown("name", name, sorted(names))


def _of_figure(spec: FigureSpec, shape: Shape) -> Choice:
    axes = {*shape.axes, *shape.parameters}
    is_map = respelled(spec.y[0], axes) in axes
    if is_map and (len(spec.y) > 1 or not spec.colour):
        raise InputError(f"y: {spec.y[0]} is an axis. Give a result, or for a heat map give one as `colour`")
    with at("colour" if is_map else "y"):
        results = [_result(name, shape) for name in ([spec.colour or ""] if is_map else spec.y)]
    roles: Any = {
        "x": [spec.x],
        **({"y": spec.y} if is_map else {"colour": [spec.colour]}),
        "facet": [spec.facet],
    }
    return Choice(results, _roles(roles, shape), _spelled(spec.slice, shape))


def _of_table(spec: Chosen, shape: Shape) -> Choice:
    assert isinstance(spec, TableSpec)
    with at("values"):
        results = [name if name in shape.parameters else _result(name, shape) for name in spec.values]
    columns = spec.columns
    if any("case" in shape.results.get(name, ()) for name in results) and spec.search:
        columns = columns + ["case"] * ("case" not in (*spec.rows, *columns, *spec.slice))
    roles = _roles({"rows": spec.rows, "columns": columns}, shape)
    return Choice(list(dict.fromkeys(results)), roles, _spelled(spec.slice, shape))


def _result(name: str, shape: Shape) -> str:
    name = respelled(name, {*shape.results, *shape.absent})
    if name in shape.results:
        return name
    if name in shape.absent:
        raise InputError(f"{name} is stored only with {shape.absent[name]}")
    if name in shape.axes or name in shape.parameters:
        raise InputError(f"{name} is {'an axis' if name in shape.axes else 'a parameter'}, and not a result")
    raise unknown("result", name, shape.results)


def _axis(name: str, shape: Shape, or_result: bool = False) -> str:
    axes = [*shape.axes, *shape.parameters]
    name = respelled(name, {*axes, *shape.results})
    if name in axes or (or_result and name in shape.results and _along(name, shape)):
        return name
    if name in shape.results:
        raise InputError(f"{name} is a result, and not an axis. The axes are {', '.join(axes)}")
    raise unknown("axis", name, axes)


def _roles(roles: Mapping[str, Sequence[str | None]], shape: Shape) -> dict[str, list[str]]:
    checked = {}
    for key, names in roles.items():
        with at(key):
            checked[key] = [_axis(name, shape, key == "x" and "y" not in roles) for name in names if name]
    return checked


def _spelled(held: Mapping[str, list[Any]], shape: Shape) -> dict[str, list[Any]]:
    with at("slice"):
        return {_axis(name, shape): values for name, values in held.items()}


def _along(name: str, shape: Shape) -> str | None:
    """The axis that showing `name` spreads out. A result stands for its nodes, or for a list of points."""
    if name in shape.axes or name in shape.parameters:
        return shape.parameters.get(name, name)
    last = shape.results[name][-1]
    if last in shape.parameters.values() or shape.axes[last] is None:
        return last
    return next((axis for axis in shape.results[name][:1] if axis == "trial" and last == "model"), None)


def _check_slice(choice: Choice, shape: Shape) -> None:
    used = {axis for name in choice.results for axis in _axes_of(name, shape)}
    with at("slice"):
        for name, wanted in choice.slice.items():
            if _along(name, shape) not in used:
                raise InputError(f"{choice.results[0]} does not run along {name}")
            if len(wanted) > 1 and name not in choice.shown:
                raise InputError(f"{name} has several values, so it must also be shown. Or give it just one")
            if (values := shape.axes.get(name)) is not None:
                places_of(name, wanted, values)


def _axes_of(name: str, shape: Shape) -> tuple[str, ...]:
    return shape.results.get(name) or (shape.parameters[name],)


def _check_axes(result: str, choice: Choice, shape: Shape) -> None:
    axes = _axes_of(result, shape)
    for name in choice.shown:
        if not {*shape.results.get(name, [_along(name, shape) or ""])} <= {*axes}:
            raise InputError(f"{result} does not run along {name}: its axes are {', '.join(axes)}")
    named, free = {*choice.shown, *choice.slice}, []
    across = [_along(name, shape) for name in choice.roles.get("x", ())]
    for axis in axes:
        # In a scatter each point is drawn. Elsewhere a point needs its label, or all of its parameters.
        if axis not in named and axis not in across and _count(axis, choice, shape) != 1:
            own = [name for name, along in shape.parameters.items() if along == axis]
            free += [name for name in own if name not in named] if named & {*own} else [axis]
    if free:
        keys = " or ".join(
            f"`{key}`" for key, names in choice.roles.items() if not names or "x" not in choice.roles
        )
        example = (shape.axes.get(free[0]) or ["VALUE"])[0]
        raise InputError(
            f"{result} also varies with {' and '.join(free)}. "
            + (f"Show {'it' if len(free) == 1 else 'each'} with {keys}, or hold" if keys else "Hold")
            + f" it at a value, as in `slice: {{{free[0]}: {value_text(example, 12)}}}`"
        )


def _count(name: str, choice: Choice, shape: Shape) -> int:
    """0 if it is not known yet."""
    return len(choice.slice.get(name) or shape.axes.get(name) or ())


def check_size(choice: Choice, counts: Mapping[str, int]) -> None:
    def count(*keys: str) -> int:
        return math.prod(max(counts[name], 1) for key in keys for name in choice.roles.get(key, ()))

    limits = {"cells": (len(choice.results) * count("rows", "columns"), MOST_CELLS)}
    if "x" in choice.roles:
        limits = {
            "colours": (count("colour"), MOST_COLOURS),
            "panels": (len(choice.results) * count("facet"), MOST_PANELS),
        }
    for what, (number, most) in limits.items():
        if number > most:
            raise InputError(
                f"this needs {number:,} {what}, and the limit is {most:,}: list fewer values under `slice`"
            )


def places_of(name: str, wanted: Sequence[Any], values: Sequence[Any]) -> list[int]:
    """Where on an axis the wanted values are, in the order in which they were asked for."""
    places = []
    for one in wanted:
        found = [place for place, value in enumerate(values) if _is_same(one, value)]
        if not found:
            raise _not_on_axis(name, one, values)
        places += found
    return list(dict.fromkeys(places))


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _is_same(wanted: Any, value: Any) -> bool:
    if isinstance(value, str | bool):
        return str(wanted) == str(value) or (isinstance(value, bool) and str(wanted).title() == str(value))
    return not isinstance(wanted, bool) and math.isclose(_number(wanted), value, rel_tol=1e-9)


def _not_on_axis(name: str, wanted: Any, values: Sequence[Any]) -> InputError:
    distinct = list(dict.fromkeys(values))
    if isinstance(distinct[0], str | bool) or math.isnan(_number(wanted)):
        return unknown(f"value of {name}", wanted, map(str, distinct))
    nearest = sorted(sorted(distinct, key=lambda value: abs(value - _number(wanted)))[:2])
    return InputError(
        f"{name} = {wanted} is not on the axis; the nearest: {' and '.join(f'{v:.12g}' for v in nearest)}"
    )
